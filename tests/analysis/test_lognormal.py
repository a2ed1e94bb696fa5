import math

import numpy as np
import pytest
from analysis_models import (
    CLOSED_SIS,
    DELAY_PARAMS,
    LATENT_DELAY,
    NOISY_HOST,
    NOISY_HOST_PARAMS,
    PLAIN_PARAMS,
    SEASONAL,
)

from epilib import Model, UndefinedError, linear_noise, simulate


def test_it_is_exact_for_gompertz_growth_with_a_signed_driver():
    model = Model("dN = N*(x - a*log(N))*dt + s*N*dB1; dx = (m - x)*dt + dB2", signed=["x"])
    result = linear_noise(model, {"a": 2, "s": 0.6, "m": -1})
    assert dict(result.center) == pytest.approx({"N": math.exp(-1.18 / 2), "x": -1})
    np.testing.assert_allclose(result.covariance, [[0.09 + 1 / 12, 1 / 6], [1 / 6, 0.5]])
    assert list(result.covariance.index) == list(result.covariance.columns) == ["N", "x"]


def test_it_matches_a_long_run_under_small_shared_noise():
    params = NOISY_HOST_PARAMS | {"sigma": 0.02, "eta": 0.03}
    result = linear_noise(NOISY_HOST, params)
    run = simulate(NOISY_HOST, params, dict(result.center), 60, paths=4000, seed=1, save_every=60)
    logs = np.log([run.S[:, -1], run.I[:, -1]])
    q = result.covariance.to_numpy()
    stderr = np.sqrt((np.outer(q.diagonal(), q.diagonal()) + q**2) / 4000)
    assert (abs(np.cov(logs) - q) < 4 * stderr).all()


def test_a_conserved_total_leaves_one_free_state():
    params = {"beta": 1, "gamma": 0.3, "sigma": 0.4}
    with pytest.raises(UndefinedError, match="initial="):
        linear_noise(CLOSED_SIS, params)
    result = linear_noise(CLOSED_SIS, params, initial={"S": 0.9, "I": 0.1})
    s = (1 - math.sqrt(1 - 2 * 0.16 * 0.3)) / 0.16  # the root of βS − γ − σ²S²/2
    variance, ratio = 0.16 * s**2 / (2 * (1 - s) * (1 - 0.16 * s)), np.array([1 - 1 / s, 1])
    np.testing.assert_allclose(result.center, [s, 1 - s])
    np.testing.assert_allclose(result.covariance, variance * np.outer(ratio, ratio))


@pytest.mark.parametrize(
    ("model", "params", "reason"),
    [
        (NOISY_HOST, NOISY_HOST_PARAMS | {"beta": 0.1}, "no positive zero"),
        (LATENT_DELAY, DELAY_PARAMS, "delay in"),
        (SEASONAL, PLAIN_PARAMS | {"a": 0.1}, "depend on the time"),
        (Model("dX = X*(X - 1)*dt + 0.1*X*dB"), {}, "only unstable"),
        (Model("dX = (1 - X)*(X - 2)*(X - 3)*dt + 0.1*X*dB"), {}, "2 stable zeros"),
    ],
)
def test_errors_say_why(model, params, reason):
    with pytest.raises(UndefinedError, match=reason):
        linear_noise(model, params)
