/* The Milstein scheme for xu2025, a path at a time, with xoshiro256++ and a ziggurat of 256 layers. */

#include <math.h>
#include <stdint.h>

#define LAYERS 256
#define TAIL 3.6541528853610088   /* where the lowest layer's tail starts */
#define AREA 4.92867323399e-3     /* of each layer, under exp(-x^2/2) */

typedef struct { uint64_t a, b, c, d; } Stream;

static double edge[LAYERS + 1], height[LAYERS + 1];

static inline uint64_t rotate(uint64_t x, int k) { return (x << k) | (x >> (64 - k)); }

static inline uint64_t next(Stream *s) {
    uint64_t word = rotate(s->a + s->d, 23) + s->a, t = s->b << 17;
    s->c ^= s->a;
    s->d ^= s->b;
    s->b ^= s->c;
    s->a ^= s->d;
    s->c ^= t;
    s->d = rotate(s->d, 45);
    return word;
}

static uint64_t split_mix(uint64_t *state) {
    uint64_t z = *state += 0x9E3779B97F4A7C15;
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EB;
    return z ^ (z >> 31);
}

static inline double uniform(Stream *s) { return ((int64_t)(next(s) >> 12) + 0.5) * 0x1p-52; }

static void lay_out(void) {
    edge[0] = AREA / exp(-TAIL * TAIL / 2);
    edge[1] = TAIL;
    for (int i = 1; i < LAYERS - 1; i++)
        edge[i + 1] = sqrt(-2 * log(AREA / edge[i] + exp(-edge[i] * edge[i] / 2)));
    for (int i = 0; i <= LAYERS; i++) height[i] = exp(-edge[i] * edge[i] / 2);
}

static inline __attribute__((always_inline)) double normal(Stream *s) {
    for (;;) {
        uint64_t word = next(s);
        int i = word % LAYERS;
        double x = ((int64_t)word >> 11) * 0x1p-52 * edge[i];
        if (__builtin_expect(fabs(x) < edge[i + 1], 1)) return x;
        if (i == 0) {
            double beyond;
            do beyond = -log(uniform(s)) / TAIL;
            while (-2 * log(uniform(s)) < beyond * beyond);
            return copysign(TAIL + beyond, x);
        }
        if (height[i] + uniform(s) * (height[i + 1] - height[i]) < exp(-x * x / 2)) return x;
    }
}

/* One state's step, where its noise is x (linear + quadratic x). */
static inline double step(double x, double drift, double linear, double quadratic, double h, double w) {
    double share = linear + quadratic * x, slope = share + quadratic * x;
    return x + drift * h + x * share * (w + slope * 0.5 * (w * w - h));
}

/* p is r, K, beta, mu, alpha, m and the six sigmas. out is [state, path]. */
void simulate(const double *restrict p, const double *restrict start, double h, int64_t steps,
              int64_t paths, uint64_t seed, double *restrict out) {
    double r = p[0], crowding = p[0] / p[1], beta = p[2], mu = p[3], alpha = p[4], m = p[5];
    double root = sqrt(h);
    lay_out();
    Stream s = {split_mix(&seed), split_mix(&seed), split_mix(&seed), split_mix(&seed)};
    for (int64_t path = 0; path < paths; path++) {
        double S = start[0], E = start[1], I = start[2];
        for (int64_t k = 0; k < steps; k++) {
            double w1 = root * normal(&s), w2 = root * normal(&s), w3 = root * normal(&s);
            double infections = beta * S * I / (1 + m * S), onsets = alpha * E;
            S = step(S, S * (r - crowding * S) - infections, p[6], p[7], h, w1);
            E = step(E, infections - (alpha + mu) * E, p[8], p[9], h, w2);
            I = step(I, onsets - mu * I, p[10], p[11], h, w3);
        }
        out[path] = S, out[paths + path] = E, out[2 * paths + path] = I;
    }
}
