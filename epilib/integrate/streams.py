"""Random streams, one a path: xoshiro256++, and normals by Box–Muller without a call to libm.

A libm call would stop vectorisation, so the logarithm, sine and cosine are float32 polynomials,
good to about 1e-7. One 64-bit word gives two normals: 39 bits for the radius (so tails reach
7.4 standard deviations), 24 for the angle and one for a sign.
"""

import math

import numpy as np
from numpy import float32 as f32
from numpy import int32 as i32
from numpy import uint64 as u64
from numpy.typing import NDArray

from epilib.integrate.intrinsics import fma, jit
from epilib.model.symbols import Array

Words = NDArray[np.uint64]

# Taylor coefficients, highest first, in the square of the argument.
_ATANH = tuple(f32(1 / k) for k in (9, 7, 5, 3, 1))
_SINE = tuple(f32((-1) ** k / math.factorial(2 * k + 1)) for k in (5, 4, 3, 2, 1, 0))
_COSINE = tuple(f32((-1) ** k / math.factorial(2 * k)) for k in (6, 5, 4, 3, 2, 1, 0))
_ROOT_HALF = int(f32(math.sqrt(0.5)).view(i32))


def key(seed: int) -> Words:
    """Eight words from a seed of any size: four for the increments, and four for the bridges."""
    return np.random.SeedSequence(seed).generate_state(8, u64).astype(u64)


@jit
def seed_lanes(streams: Words, key: Words, first_path: int, lanes: int) -> None:
    """Fill each lane's column by SplitMix64, from the key and the path's number alone."""
    for row in range(len(key)):
        for lane in range(lanes):
            z = key[row] + u64(first_path + lane) * u64(0x9E3779B97F4A7C15)
            z = (z ^ (z >> u64(30))) * u64(0xBF58476D1CE4E5B9)
            z = (z ^ (z >> u64(27))) * u64(0x94D049BB133111EB)
            streams[row, lane] = z ^ (z >> u64(31))


@jit
def next_word(streams: Words, lane: int) -> u64:
    a, b, c, d = streams[0, lane], streams[1, lane], streams[2, lane], streams[3, lane]
    total = a + d
    word = ((total << u64(23)) | (total >> u64(41))) + a
    c ^= a
    d ^= b
    streams[0, lane] = a ^ d
    streams[1, lane] = b ^ c
    streams[2, lane] = c ^ (b << u64(17))
    streams[3, lane] = (d << u64(45)) | (d >> u64(19))
    return word


@jit
def _polynomial(x: f32, coefficients: tuple[f32, ...]) -> f32:
    value = coefficients[0]
    for coefficient in coefficients[1:]:
        value = fma(value, x, coefficient)
    return value


@jit
def radius(word: u64) -> f32:
    """sqrt(-2 log u) with a random sign. The bits go through int32, as AVX2 converts no int64."""
    high, low = i32(word >> u64(33)), i32((word >> u64(25)) & u64(255))
    u = fma(f32(high), 2.0**-31, fma(f32(low), 2.0**-39, 2.0**-40))
    bits = f32(u).view(i32)
    power = i32(i32(bits - _ROOT_HALF) >> 23)
    m = i32(bits - (power << 23)).view(f32)  # u = m 2^power, with m within a factor √2 of 1
    s = (m - f32(1)) / (m + f32(1))
    size = np.sqrt(fma(f32(power), -2 * math.log(2), f32(-4) * s * _polynomial(s * s, _ATANH)))
    return i32(f32(size).view(i32) ^ i32((word >> u64(24)) << u64(31))).view(f32)


@jit
def direction(word: u64) -> tuple[f32, f32]:
    """The cosine and sine of an angle between -π/2 and π/2."""
    angle = (f32(i32(word & u64(2**24 - 1)) - i32(2**23)) + f32(0.5)) * f32(math.pi / 2**24)
    return _polynomial(angle * angle, _COSINE), angle * _polynomial(angle * angle, _SINE)


@jit
def draw(
    streams: Words,
    lanes: int,
    rows: int,
    scale: float,
    words: Words,
    radii: NDArray[f32],
    out: Array,
) -> None:
    """Fill both rows of `out` with `rows` × `lanes` normals, times `scale`.

    The transform runs over a flat buffer, so it is vectorised along time where lanes are few.
    Its loops are short and apart, as the CPU overlaps their iterations better so.
    """
    for row in range(rows):
        for lane in range(lanes):
            words[u64(row * lanes + lane)] = next_word(streams, lane)
    for i in range(rows * lanes):
        radii[i] = radius(words[i])
    for i in range(rows * lanes):
        cosine, sine = direction(words[i])
        out[0, i] = scale * (radii[i] * cosine)
        out[1, i] = scale * (radii[i] * sine)
