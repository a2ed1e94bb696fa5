import math

import numpy as np
import pytest
from analysis_models import (
    IMMIGRATION,
    IMMIGRATION_PARAMS,
    NOISY_HOST,
    NOISY_HOST_PARAMS,
    OU_CONTACT,
    OU_PARAMS,
    SIS,
    SIS_PARAMS,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from epilib import Model, UndefinedError, disease_free_density


def check(law, exact, rtol=1e-6):
    levels = np.array([1e-4, 0.05, 0.3, 0.5, 0.9, 0.9999])
    x = exact.ppf(levels)
    levels, x = levels[abs(x) > 1e-290], x[abs(x) > 1e-290]
    np.testing.assert_allclose(law.cdf(x), levels, rtol=10 * rtol)
    np.testing.assert_allclose(law.pdf(x), exact.pdf(x), rtol=rtol)
    assert law.mean() == pytest.approx(exact.mean(), rel=rtol, abs=1e-12 * exact.std())
    assert law.var() == pytest.approx(exact.var(), rel=10 * rtol)


@settings(max_examples=60)
@given(st.floats(-3, 9), st.floats(-4, 9))
def test_a_logistic_host_has_a_gamma_law_from_near_extinction_to_faint_noise(power, size):
    shape, capacity = 10**power, 10**size
    params = NOISY_HOST_PARAMS | {"sigma": math.sqrt(2 / (shape + 1)), "K": capacity}
    law, exact = (
        disease_free_density(NOISY_HOST, params),
        stats.gamma(shape, 0, capacity / (shape + 1)),
    )
    check(law, exact, rtol=1e-5)


def test_immigration_gives_an_inverse_gamma_law():
    law = disease_free_density(IMMIGRATION, IMMIGRATION_PARAMS)
    check(law, stats.invgamma(1 + 0.4 / 0.09, scale=6 / 0.09))
    assert (law.state, law.support()) == ("S", (0, math.inf))


def test_a_heavy_tail_keeps_its_mean_and_has_no_variance():
    law = disease_free_density(IMMIGRATION, IMMIGRATION_PARAMS | {"sigma": 6})
    assert law.mean() == pytest.approx(15, rel=1e-5)
    assert law.expect() == pytest.approx(15, rel=1e-5)
    assert law.var() == law.expect(lambda x: x**1.5) == math.inf


@pytest.mark.parametrize("m", [-0.7, 0, 40])
def test_an_ornstein_uhlenbeck_driver_is_normal(m):
    check(disease_free_density(OU_CONTACT, OU_PARAMS | {"m": m}), stats.norm(m, 0.6))


@pytest.mark.parametrize(
    ("text", "exact"),
    [
        ("dX = (3 - X)*dt + sqrt(X)*dB", stats.gamma(6, scale=0.5)),
        ("dX = (0.1 - X)*dt + sqrt(X)*dB", stats.gamma(0.2, scale=0.5)),
        ("dX = 4*(0.25 - X)*dt + sqrt(X*(1 - X))*dB", stats.beta(2, 6)),
        ("dX = (100 - X)*dt + 3*dB + 4*dW", stats.norm(100, 5 / math.sqrt(2))),
    ],
)
def test_other_kinds_of_noise(text, exact):
    check(disease_free_density(Model(text), {}), exact)


def test_the_methods_behave_as_in_scipy():
    law = disease_free_density(NOISY_HOST, NOISY_HOST_PARAMS)
    shape, scale = 2 / 0.36 - 1, 0.36
    exact = stats.gamma(shape, scale=scale)
    assert law.expect(math.log) == pytest.approx(special.digamma(shape) + math.log(scale))
    assert law.expect(lambda x: abs(x - 2)) == pytest.approx(exact.expect(lambda x: abs(x - 2)))
    assert law.expect(lambda x: x > 2) == pytest.approx(exact.sf(2))
    for bounds in ({"lb": 1}, {"ub": 1}, {"lb": 1, "ub": 2, "conditional": True}):
        assert law.expect(**bounds) == pytest.approx(exact.expect(**bounds))
    assert law.std() == pytest.approx(exact.std())
    assert isinstance(law.pdf(1), float)
    assert law.cdf(np.ones((2, 3))).shape == (2, 3)
    edges = [-math.inf, -1, 0, 1e300, math.inf, math.nan]
    np.testing.assert_allclose(law.pdf(edges), [0, 0, 0, 0, 0, math.nan])
    np.testing.assert_allclose(law.cdf(edges), [0, 0, 0, 1, 1, math.nan])


@pytest.mark.parametrize("sigma", [math.sqrt(2), 1.4143, 3, 100])
def test_noise_can_kill_the_host(sigma):
    with pytest.raises(UndefinedError, match="dies out"):
        disease_free_density(NOISY_HOST, NOISY_HOST_PARAMS | {"sigma": sigma})


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("dX = X*(1 - X)*dt + sqrt(X)*dB", "dies out"),
        ("dX = X*(1 - X)*dt + X^0.25*dB", "dies out"),
        ("dX = (1 - X)*dt + X*dB; dY = (X - Y)*dt", "X, Y all stay random"),
        ("dX = (1 - X(t - 1))*dt + X*dB", "delay in X"),
        ("dX = (1 - X)*dt + sin(t)*X*dB", "depend on the time"),
        ("dX = (1 - 3*X)*dt + (X - 1/3)*dB", "no density"),
    ],
)
def test_errors_say_why(text, reason):
    with pytest.raises(UndefinedError, match=reason):
        disease_free_density(Model(text), {})


def test_noise_in_the_contacts_leaves_the_host_at_rest():
    with pytest.raises(UndefinedError, match="no density"):
        disease_free_density(SIS, SIS_PARAMS)
