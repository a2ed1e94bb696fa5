"""Ensembles against closed forms."""

import numpy as np
import pytest
from engine_models import (
    DELAYED,
    LINEAR,
    LINEAR_PARAMS,
    LINEAR_START,
    ROOT,
    SIS,
    SIS_PARAMS,
    SIS_START,
    assert_mean,
    final,
)
from scipy import stats

from epilib import Model, simulate


def ensemble(model, params, start, t_end, dt, paths=20_000, **keywords):
    return final(simulate(model, params, start, t_end, dt, paths, 1, save_every=t_end, **keywords))


@pytest.mark.parametrize("scheme", ["euler", "milstein", "positive"])
def test_correlated_geometric_brownian_motions(scheme):
    X, Y = ensemble(LINEAR, LINEAR_PARAMS, LINEAR_START, 1, 0.002, scheme=scheme)
    assert_mean(X, np.exp(0.3))
    assert_mean(Y, 2 * np.exp(-0.4))
    assert_mean(X * X, np.exp(0.6 + 0.36))
    assert_mean(X * Y, 2 * np.exp(-0.1 - 0.7 * 0.6 * 0.5))


def test_a_step_that_is_always_halved_keeps_the_law():
    """Steps of 1 become steps h of 1/64. The drift of log X is then off by O(σ⁴h) at most."""
    params = LINEAR_PARAMS | {"a": 0, "s": 1, "u": 2}
    X, _ = ensemble(LINEAR, params, LINEAR_START, 2, 1, paths=10_000)
    assert_mean(X, 1)
    assert_mean(np.log(X), -1, bias=2 / 64)
    assert_mean((np.log(X) + 1) ** 2, 2, bias=4 / 64)


def test_a_signed_ornstein_uhlenbeck_process_drives_a_growth_rate():
    model = Model("dβ = −β·dt + dW; dI = β·I·dt", signed=["beta"])
    beta, I = ensemble(model, {}, {"beta": -1, "I": 1}, 1, 0.002)
    q = np.exp(-1)
    assert_mean(beta, -q)
    assert_mean((beta + q) ** 2, (1 - q * q) / 2)
    assert_mean(np.log(I), q - 1)
    assert_mean((np.log(I) + 1 - q) ** 2, 1 - 2 * (1 - q) + (1 - q * q) / 2)


@pytest.mark.parametrize(("a", "start"), [(1, 0.5), (0.1, 0.5), (0.1, 0)])
def test_square_root_noise_that_stays_off_zero_or_is_led_back_in(a, start):
    """The Cox–Ingersoll–Ross process reaches zero if 2a < s²."""
    (X,) = ensemble(ROOT, {"a": a, "b": 1, "s": 1}, {"X": start}, 1, 0.005, paths=5000)
    q = np.exp(-1)
    law = stats.ncx2(4 * a, 4 * q / (1 - q) * start, scale=(1 - q) / 4)
    assert_mean(X, law.mean())
    assert_mean(X * X, law.moment(2))
    assert_mean(law.ppf(0.75) < X, 0.25)


def test_square_root_noise_is_absorbed_as_often_as_in_fellers_diffusion():
    run = simulate(ROOT, {"a": 0, "b": 0, "s": 1}, {"X": 0.5}, 1, 0.01, 20_000, 1, save_every=0.1)
    X = run.X.values
    assert_mean(X[:, -1], 0.5)
    assert_mean(X[:, -1] ** 2, 0.75)
    assert_mean(X[:, -1] == 0, np.exp(-1))
    assert (X[X[:, 5] == 0, 5:] == 0).all()


def test_a_share_with_square_root_noise_is_fixed_as_often_as_it_starts():
    """The Wright–Fisher diffusion, whose X·Y decays on average at the rate 1."""
    model = Model("dX = sqrt(X*Y)*dB; dY = -sqrt(X*Y)*dB")
    run = simulate(model, {}, {"X": 0.3, "Y": 0.7}, 20, 0.01, 4000, 1, save_every=1)
    assert_mean((run.X * run.Y).sel(time=1).values, 0.21 / np.e)
    assert_mean(run.Y.values[:, -1] == 0, 0.3)
    assert_mean(run.X.values[:, -1] == 0, 0.7)


def test_an_outbreak_with_demographic_noise_dies_out_early_or_takes_off():
    """Early on I is Feller's diffusion, which dies with the chance exp(-2(b - g)I/(b + g))."""
    model = Model(
        """
        cases = b*S*I/(S + I + R)
        dS = -cases*dt - sqrt(cases)*dB1
        dI = (cases - g*I)*dt + sqrt(cases)*dB1 - sqrt(g*I)*dB2
        dR = g*I*dt + sqrt(g*I)*dB2
        """,
        signed=["R"],
    )
    S, I, R = ensemble(model, {"b": 2, "g": 1}, {"S": 1e5, "I": 1, "R": 0}, 50, 0.02, paths=2000)
    np.testing.assert_allclose(S + I + R, 1e5 + 1, rtol=1e-12)
    assert_mean(R < 1e4, np.exp(-2 / 3))
    assert_mean(R[R > 1e4] / 1e5, 0.7968, bias=0.003)


@pytest.mark.parametrize("tau", [0, 0.5, 1.003])
def test_the_stationary_variance_of_a_delayed_process(tau):
    (X,) = ensemble(DELAYED, {"a": 1, "tau": tau, "s": 1}, {"X": 0}, 20, 0.005, paths=10_000)
    assert_mean(X, 0)
    assert_mean(X * X, (1 + np.sin(tau)) / (2 * np.cos(tau)))


def test_the_stationary_mean_of_an_sis_model_at_a_coarse_step():
    _, I = ensemble(SIS, SIS_PARAMS, SIS_START, 10, 0.1, paths=5000)
    assert_mean(I, 8 / 11)
