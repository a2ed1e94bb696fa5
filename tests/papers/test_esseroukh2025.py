from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import epilib
from epilib.papers import esseroukh2025 as paper

NAMES = ("r", "K", "mu", "lambda", "beta", "delta", "sigma1", "sigma2")
START = paper.examples["3"].initial
THIRD = paper.examples["3"].params
EDGE = dict(zip(NAMES, (0.2, 2, 0.1, 0.4, 0.60125, 0.1, 0.45, 0.2), strict=True))


def drawn(seed):
    rng = np.random.default_rng(seed)
    p = {name: x * np.exp(rng.uniform(-1, 1)) for name, x in paper.examples["2b"].params.items()}
    return p | {"r": p["mu"] * rng.uniform(1.2, 6)}


any_params = st.integers(0, 10**6).map(drawn)


def unpack(p):
    return (p[name] for name in NAMES)


def drift(x, p):
    (S, I, R), (r, K, mu, lam, beta, delta, _, _) = x, unpack(p)
    new, relapses = beta * S * I, delta * R * I
    births = r * S * (1 - S / K)
    return np.array(
        [births - mu * S - new, new + relapses - (mu + lam) * I, lam * I - mu * R - relapses]
    )


def phi(S, R, p):
    """The drift of log I."""
    _, _, mu, lam, beta, delta, s1, s2 = unpack(p)
    return beta * S + delta * R - mu - lam - (s1 * S) ** 2 / 2 - (s2 * R) ** 2 / 2


def levels(p):
    """The top of the region Δ, and the host without the disease."""
    return p["r"] * p["K"] / (4 * p["mu"]), p["K"] * (1 - p["mu"] / p["r"])


def surplus(p):
    """The constant of the paper's (21), which is positive just where R > 1."""
    (r, K, mu, lam, beta, _, s1, s2), (M, _) = unpack(p), levels(p)
    return r - mu - lam + (beta - r / K) * M - (s1**2 + s2**2) * M**2 / 2


@pytest.mark.parametrize(
    ("example", "name", "value", "rate"),
    [
        ("1a", "R_delta", 1.00007, -0.2312),
        ("1b", "R_beta", 1.00006, -0.04112),
        ("2a", "R_delta", 0.84986, -0.30302),
        ("2b", "R_beta", 0.81605, -0.14302),
        ("3", "R", 1.15076, -0.0208),
    ],
)
def test_reference_values(example, name, value, rate):
    p = paper.examples[example].params
    assert paper.thresholds(p)[name] == pytest.approx(value, abs=5e-6)
    assert epilib.invasion_rate(paper.model, p).value == pytest.approx(rate, abs=5e-6)


@given(any_params)
def test_thresholds_away_from_the_examples(p):
    found, (M, _) = paper.thresholds(p), levels(p)
    assert 1 - 1 / found["R_delta"] == pytest.approx(phi(0, M, p) / (p["delta"] * M))
    assert 1 - 1 / found["R_beta"] == pytest.approx(phi(M, 0, p) / (p["beta"] * M))
    assert 1 - 1 / found["R"] == pytest.approx(surplus(p) / (p["beta"] * M + p["r"]))


@pytest.mark.parametrize("seed", range(4))
def test_the_invasion_rate_and_r0_are_exact(seed):
    p = drawn(seed)
    host = levels(p)[1]
    assert epilib.invasion_rate(paper.model, p).value == pytest.approx(phi(host, 0, p))
    assert epilib.r0(paper.model, p) == pytest.approx(p["beta"] * host / (p["mu"] + p["lambda"]))


@pytest.mark.parametrize(
    ("example", "changes", "extinction", "persistence"),
    [
        ("1a", {}, False, False),  # the rounded δ leaves R_delta just above 1
        ("1a", {"delta": 0.5882 / 1.2}, True, False),
        ("2a", {}, True, False),
        ("2a", {"beta": 0.3}, False, False),
        ("2a", {"beta": 0.12}, False, False),
        ("2b", {}, True, False),
        ("2b", {"delta": 0.26}, False, False),
        ("2b", {"delta": 0.06}, False, False),
        ("2b", {"r": 0.09}, False, False),
        ("3", {}, False, True),
        ("3", {"beta": 0.19}, False, False),
        ("3", {"lambda": 0.2}, False, False),
        ("3", {"delta": 0.1}, True, True),  # Theorems 3 and 4 contradict each other
    ],
)
def test_each_hypothesis_counts(example, changes, extinction, persistence):
    p = paper.examples[example].params | changes
    assert paper._extinction_promised(p) is extinction
    assert paper._persistence_promised(p) is persistence


@given(any_params)
def test_where_extinction_is_promised_log_i_drifts_down_all_over_the_region(p):
    p |= {"lambda": 3 * p["lambda"]}
    assume(paper._extinction_promised(p))
    S, share = np.meshgrid(np.linspace(0, levels(p)[0], 40), np.linspace(0, 1, 40))
    assert phi(S, share * (levels(p)[0] - S), p).max() <= 0


def test_one_step_is_milsteins_as_the_chapter_writes_it():
    p, h = drawn(1), 0.04
    dB = np.random.default_rng(1).normal(0, h**0.5, (2, 20))
    a, b = p["sigma1"] * dB[0], p["sigma2"] * dB[1]
    q1, q2 = (a**2 - p["sigma1"] ** 2 * h) / 2, (b**2 - p["sigma2"] ** 2 * h) / 2
    S, I, R = x = np.array([[*START.values()]] * 20).T
    new = S * I * (a + (S - I) * q1 + R * a * b / 2)
    relapses = R * I * (b + (R - I) * q2 + S * a * b / 2)
    expected = x + drift(x, p) * h + [-new, new + relapses, -relapses]
    run = epilib.simulate(paper.model, p, START, h, h, noise=dB.T[:, None])
    np.testing.assert_allclose(run.isel(time=-1).to_dataarray(), expected, rtol=1e-12)
    assert run.attrs["strong_order"] == 0.5


def test_the_printed_correction_has_an_error_of_the_order_of_the_step():
    """Against the exact flow of the first noise, which is logistic in I at a fixed S + I."""
    (S, I, _), sigma = START.values(), 0.15
    z = np.random.default_rng(1).standard_normal(1000)

    def error(factor, h):
        w = sigma * h**0.5 * z
        exact = (S + I) / (1 + S / I * np.exp(-(S + I) * w)) - S * I * (S - I) * sigma**2 * h / 2
        return np.abs(I + S * I * (w + factor * (w**2 - sigma**2 * h) / 2) - exact).mean()

    orders = [np.log10(error(factor, 1e-2) / error(factor, 1e-3)) for factor in (1, S - I)]
    assert orders == pytest.approx([1, 1.5], abs=0.05)


def by_numpy(p, start, t_end, h, paths):
    """Euler steps on log S, log I and R, with none of epilib: (S, I, R) at each whole time.

    For a rare infection the step is exact, so it adds no drift of its own to log I.
    """
    rng, (r, K, mu, lam, beta, delta, s1, s2) = np.random.default_rng(5), unpack(p)
    (S, I, R), saved = np.array([start] * paths).T, []
    for _ in range(t_end):
        for a, b in rng.normal(0, h**0.5, (round(1 / h), 2, paths)) * [[s1], [s2]]:
            S, I, R = (
                S * np.exp((r * (1 - S / K) - mu - beta * I - (s1 * I) ** 2 / 2) * h - I * a),
                I * np.exp(phi(S, R, p) * h + S * a + R * b),
                R + (lam * I - mu * R - delta * R * I) * h - R * I * b,
            )
        saved.append((S, I, R))
    return np.array(saved).transpose(1, 0, 2)


def test_the_edge_of_theorem_2_meets_c2_in_exact_arithmetic():
    p = {name: Fraction(str(x)) for name, x in EDGE.items()}
    assert levels(p) == (1, 1) and phi(1, 0, p) == 0
    assert p["beta"] - p["delta"] >= p["sigma1"] ** 2 and p["delta"] >= p["sigma2"] ** 2
    assert paper._extinction_promised(EDGE)


def test_on_the_edge_of_theorem_2_half_the_paths_return_by_a_second_route():
    _, I, _ = by_numpy(EDGE, (0.5, 0.3, 0.1), 4000, 0.125, 400)
    for T in (500, 1000, 2000):
        share = (I[T : 2 * T].max(axis=0) > 0.01).mean()
        assert abs(share - 0.5) < 4 * 0.5 / np.sqrt(400)


@given(any_params)
def test_off_that_edge_c2_gives_the_chapters_bound_on_the_drift(p):
    p |= {"beta": p["beta"] / paper.thresholds(p)["R_beta"]}
    assume(paper._extinction_promised(p))
    M = levels(p)[0]
    S, share = np.meshgrid(np.linspace(0, M, 40), np.linspace(0, 1, 40))
    assert (phi(S, share * (M - S), p) <= 1e-12 - (p["sigma1"] * (M - S)) ** 2 / 2).all()


def test_example_3_dies_out_under_its_floors_by_a_second_route():
    floor = surplus(THIRD) / (THIRD["mu"] + THIRD["lambda"] + THIRD["beta"])
    assert floor == pytest.approx(0.178, abs=5e-4)
    S, I, R = by_numpy(THIRD, [*START.values()], 2000, 0.125, 200)
    for until, expected, rounding in [(200, 0.11, 5e-3), (2000, 0.014, 5e-4)]:
        means = I[:until].mean(axis=0)
        assert abs(means.mean() - expected) < 4 * means.std() / np.sqrt(200) + rounding
    assert I.mean(axis=0).max() < floor and R.mean(axis=0).max() < floor * 0.1 / 0.46
    assert S[-1] == pytest.approx(16 / 15, abs=1e-6)


def test_the_printed_r_of_example_3_is_the_formula_without_its_factor():
    without = 0.3 * (0.18 * 1.6 + 0.4) / (0.4 * (0.2 + (0.15**2 + 0.1**2) / 2 + 0.09 / 0.4))
    unscaled = THIRD | {"sigma1": 0.15 / 1.2, "sigma2": 0.1 / 1.2}
    assert paper.thresholds(unscaled)["R"] == pytest.approx(without)
    assert round(without, 4) == 1.1694


@given(any_params)
def test_with_the_death_rate_restored_the_inequality_21_holds_all_over_the_region(p):
    """The drift of log S + log I + I is at least surplus − μ − (μ + λ + β) I."""
    p |= {"beta": min(p["beta"], p["r"] / p["K"])}
    shares = np.random.default_rng(0).dirichlet([0.3] * 4, 2000).T[:3]
    S, I, R = x = levels(p)[0] * shares
    dS, dI, _ = drift(x, p)
    total = dS / S - (p["sigma1"] * I) ** 2 / 2 + phi(S, R, p) + dI
    assert (total >= surplus(p) - p["mu"] - (p["mu"] + p["lambda"] + p["beta"]) * I - 1e-12).all()


@pytest.mark.parametrize(("factor", "leaves"), [(1, False), (THIRD["beta"], True)])
def test_only_the_literal_drift_of_the_printed_scheme_leaves_the_region(factor, leaves):
    def rates(t, x):
        return drift(x, THIRD) + np.array([0, 0, THIRD["delta"] * (1 - factor) * x[1] * x[2]])

    def top(t, x):
        return sum(x) - levels(THIRD)[0]

    top.terminal = True  # beyond it the literal drift grows without bound
    solution = solve_ivp(rates, (0, 200), [*START.values()], rtol=1e-8, events=top)
    assert bool(solution.t_events[0].size) is leaves
