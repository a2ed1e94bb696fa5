"""The random increments against their law, read off the paths of a Brownian motion."""

import numpy as np
import pytest
from engine_models import BROWNIAN, ORIGIN, assert_mean, final
from scipy import stats

from epilib import Model, simulate


def normals(paths, steps, seed):
    """Over (noise, path, step)."""
    run = simulate(BROWNIAN, {}, ORIGIN, steps, 1, paths, seed, save_every=1)
    return np.diff(run.to_dataarray().values)


@pytest.fixture(scope="module")
def z():
    return normals(1000, 1000, seed=1)


def test_moments(z):
    square = z * z
    for sample, expected in [(z, 0), (square, 1), (square * z, 0), (square * square, 3)]:
        assert_mean(sample, expected)


def test_the_whole_law(z):
    counts = np.bincount((stats.norm.cdf(z.ravel()) * 1000).astype(int))
    assert 1e-4 < stats.chisquare(counts).pvalue < 1 - 1e-4


def test_both_tails_out_to_five_standard_deviations():
    levels = np.array([3, 3.5, 4, 4.5, 5])
    far = np.concatenate([x[abs(x) > 3] for x in (normals(1000, 1000, s) for s in range(20))])
    expected = 6e7 * stats.norm.sf(levels)
    for side in (far, -far):
        counts = (side[:, None] > levels).sum(axis=0)
        assert (abs(counts - expected) < 4 * np.sqrt(expected)).all(), (counts, expected)


@pytest.mark.parametrize(
    ("axis", "lag"), [(0, 1), (0, 2), (1, 1), (1, 2), (1, 64), (2, 1), (2, 2), (2, 3), (2, 4)]
)
def test_noises_paths_and_steps_are_independent(z, axis, lag):
    rows = np.moveaxis(z, axis, 0)
    a, b = rows[:-lag], rows[lag:]
    assert_mean(a * b, 0)
    assert_mean((a * a - 1) * (b * b - 1), 0)


def test_the_first_draws_of_neighbouring_paths_and_seeds_are_independent():
    a, b = (normals(50_000, 1, seed)[0, :, 0] for seed in (0, 1))
    assert stats.kstest(a, "norm").pvalue > 1e-4
    for product in (a * b, a[1:] * b[:-1], a[:-1] * b[1:], a[1:] * a[:-1]):
        assert_mean(product, 0)


def test_the_bridge_gives_brownian_increments_inside_a_halved_step():
    """Z's loss forces a step of 1 into 64 parts or more. A, the area under X, then has variance
    1/3 and covariance 1/2 with X, less a bias of at most 1/128."""
    model = Model("dX = dB; dA = X*dt; dZ = -6*Z*dt", signed=["X", "A"])
    X, A, _ = final(simulate(model, {}, {"X": 0, "A": 0, "Z": 1}, 1, 1, paths=40_000, seed=1))
    assert_mean(X * X, 1)
    assert_mean(X * A, 1 / 2, bias=1 / 128)
    assert_mean((A - X / 2) ** 2, 1 / 12, bias=1e-4)
