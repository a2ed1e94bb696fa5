"""The simulated invasion rate, on models that hide an exact answer from the formulas."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from epilib import Model, UndefinedError, critical_value, invasion_rate
from epilib.analysis import invasion

# Both stages grow at the same random rate, which adds its mean to the exponent of the rest.
STAGES = Model(
    """
    dS = r*S*(1 - S/K)*dt + sigma*S*dB
    dE = (beta*I - k*E + c*S*E)*dt + s1*E*dB1
    dI = (k*E - gamma*I + c*S*I)*dt + s2*I*dB2
    """,
    ["E", "I"],
)
PARAMS = {"r": 1, "K": 2, "sigma": 0.6, "beta": 0.6, "k": 0.4, "gamma": 0.5, "c": 0.1}
PARAMS |= {"s1": 0.5, "s2": 0.8}


def exact(params):
    rest = invasion_rate(STAGES, params | {"c": 0})
    assert rest.stderr == 0
    return rest.value + params["c"] * params["K"] * (1 - params["sigma"] ** 2 / (2 * params["r"]))


def agrees(rate, value, tol):
    assert 0 < rate.stderr <= tol
    assert abs(rate.value - value) < 4 * rate.stderr


@pytest.mark.parametrize(
    ("changes", "tol"),
    [
        ({}, 2e-4),
        ({"s1": 3, "s2": 2}, 1e-2),
        ({"sigma": 1.3, "c": 1}, 2e-3),
        ({"k": 40}, 2e-3),
        ({"K": 2e7, "c": 1e-8, "beta": 6e5, "k": 4e-7}, 1e-3),
        ({"r": 0.02, "sigma": 0.1}, 2e-3),
    ],
    ids=["precise", "large noise", "near extinction", "stiff", "odd units", "slow host"],
)
def test_two_stages_in_a_random_host(changes, tol):
    agrees(invasion_rate(STAGES, PARAMS | changes, tol=tol), exact(PARAMS | changes), tol)


def test_the_standard_error_is_the_spread_over_seeds():
    rates = np.array([invasion_rate(STAGES, PARAMS, tol=4e-3, seed=seed) for seed in range(60)])
    scores = (rates[:, 0] - exact(PARAMS)) / rates[:, 1]
    assert abs(scores.mean()) < 4 / math.sqrt(60)
    assert 1e-4 < stats.chi2.cdf((scores**2).sum(), 60) < 1 - 1e-4


def test_the_seed_alone_decides_the_result():
    one, two = (invasion_rate(STAGES, PARAMS, tol=4e-3, threads=n) for n in (1, 2))
    assert one == two != invasion_rate(STAGES, PARAMS, tol=4e-3, seed=1)


def test_when_the_work_runs_out_the_standard_error_says_so():
    params = PARAMS | {"s1": 8, "s2": 5}
    rate = invasion_rate(STAGES, params, tol=4e-3)
    assert rate.stderr > 4e-3
    assert abs(rate.value - exact(params)) < 4 * rate.stderr


def test_a_host_on_the_brink_is_refused():
    with pytest.raises(UndefinedError, match="dying out"):
        invasion_rate(STAGES, PARAMS | {"sigma": 1.4135}, tol=4e-3)


def test_noise_that_turns_the_direction_through_every_quadrant():
    """A noisy contact rate puts I into the noise of E. The angle's law gives the exponent."""
    model = Model("dE = (0.8*I - E)*dt + 1.5*I*dB; dI = (E - 0.5*I)*dt", ["E", "I"])
    a, b, n = np.array([[-1, 0.8], [1, -0.5]]), np.array([[0, 1.5], [0, 0]]), 255
    angle = np.pi * np.arange(n) / n
    along = np.array([np.cos(angle), np.sin(angle)])
    across = np.array([-np.sin(angle), np.cos(angle)])
    (grow, turn), (stretch, shake) = (
        [(v * (m @ along)).sum(0) for v in (along, across)] for m in (a, b)
    )
    d = np.fft.ifft(2j * np.fft.fftfreq(n, 1 / n)[:, None] * np.fft.fft(np.eye(n), axis=0), axis=0)
    forward = (d @ d).real * shake**2 / 2 - d.real * (turn - stretch * shake)
    law = np.linalg.svd(forward)[2][-1]
    value = law @ (grow + (shake**2 - stretch**2) / 2) / law.sum()
    agrees(invasion_rate(model, {}, tol=2e-3), value, 2e-3)


TWO_DRIVERS = Model(
    """
    dS = (r*S*(1 - S) + a*(V - S))*dt + sigma*S*dB1
    dV = a*(S - V)*dt
    dx = -x*dt + dB2
    dI = (abs(x)*S - 0.5)*I*dt + 0.3*I*dB1
    """,
    ["I"],
    signed=["x"],
)


def test_one_stage_under_two_random_states():
    contact = integrate.quad(lambda x: abs(x) * stats.norm.pdf(x, 0, 0.5**0.5), -9, 9)[0]
    rate = invasion_rate(TWO_DRIVERS, {"r": 1, "a": 0, "sigma": 0.5}, tol=1e-3)
    agrees(rate, contact * (1 - 0.125) - 0.5 - 0.045, 1e-3)


def test_noise_can_kill_a_host_of_two_states():
    with pytest.raises(UndefinedError, match="host dies out"):
        invasion_rate(TWO_DRIVERS, {"r": 0.1, "a": 1, "sigma": 2}, tol=4e-3)


def test_the_critical_value_of_a_simulated_rate():
    beta = critical_value(STAGES, PARAMS, "beta", tol=1e-3)
    assert abs(exact(PARAMS | {"beta": beta})) < 5e-3


LONG_LIVED = Model(
    """
    dS = mu*(1 - S)*dt + sigma*S*dB
    dE = (beta*S*I - k*E)*dt + shared*E*dB
    dI = (k*E - gamma*I)*dt
    """,
    ["E", "I"],
)
HUMAN = {"mu": 4e-5, "sigma": 0.002, "beta": 0.5, "k": 0.3, "gamma": 0.2, "shared": 0}


@pytest.mark.parametrize("sigma", [1e-6, 0.002, 0.01])
def test_a_host_that_lives_for_decades_is_averaged_over(sigma):
    ratio = 2 * HUMAN["mu"] / sigma**2
    law = stats.invgamma(1 + ratio, scale=ratio)
    value = integrate.quad(lambda q: math.sqrt(0.05**2 + 0.15 * law.ppf(q)) - 0.25, 0, 1)[0]
    rate = invasion_rate(LONG_LIVED, HUMAN | {"sigma": sigma})
    assert rate.value == pytest.approx(value, abs=1e-7)
    assert 0 < rate.stderr < 1e-5


def test_a_slow_host_with_noisy_stages():
    params = PARAMS | {"r": 1e-4, "sigma": 0.01}
    assert invasion_rate(STAGES, params).value == pytest.approx(exact(params), abs=1e-7)


def test_the_error_of_holding_a_host_still_is_about_the_one_given(monkeypatch):
    params = HUMAN | {"mu": 0.1, "sigma": 0.3}
    simulated = invasion_rate(LONG_LIVED, params, tol=2e-4)
    monkeypatch.setattr(invasion, "SLOW", math.inf)
    held = invasion_rate(LONG_LIVED, params, tol=1)
    assert 4 * simulated.stderr < abs(held.value - simulated.value) < held.stderr
    assert invasion_rate(LONG_LIVED, params, tol=2e-4) == simulated


def test_a_slow_host_that_shares_its_noise_is_refused():
    with pytest.raises(UndefinedError, match="lives far longer"):
        invasion_rate(LONG_LIVED, HUMAN | {"shared": 0.2}, tol=4e-3)
