"""Each operation of a step gives NumPy's value, and the same bits in a vector as on its own."""

import numpy as np
import pytest

from epilib import Model, PathFailureWarning, simulate

TERMS = {
    "exp(X)": np.exp,
    "log(X)": np.log,
    "sin(X) - cos(X)/3": lambda x: np.sin(x) - np.cos(x) / 3,
    "tanh(X)": np.tanh,
    "X^7 + X^-3": lambda x: x**7 + x**-3,
    "sqrt(X)^3 + 1/sqrt(X)": lambda x: x**1.5 + x**-0.5,
    "X^0.3 + 2^X + X^X": lambda x: x**0.3 + 2**x + x**x,
    "abs(X - 1) + step(X - 1)": lambda x: abs(x - 1) + (x >= 1),
    "max(X, 1) + min(X, 0.7)": lambda x: np.maximum(x, 1) + np.minimum(x, 0.7),
    "exp(1)*sin(t)*X": lambda x: np.e * np.sin(1) * x,
}


def test_every_operation_in_every_lane():
    """The noise sets X in the first step, and the second adds each term to a state of its own."""
    lines = [f"dY{i} = step(t - 1)*({term})*dt" for i, term in enumerate(TERMS)]
    model = Model("\n".join(["dX = dB", *lines]), signed=[f"Y{i}" for i in range(len(TERMS))])
    start = dict.fromkeys(model.states, 0) | {"X": 1}
    noise = np.random.default_rng(0).uniform(-0.9, 3, (75, 2, 1)) * [[1], [0]]

    def final(noise):
        run = simulate(model, {}, start, 2, 1, scheme="euler", noise=noise, threads=1)
        return run.to_dataarray().values[..., -1]

    x, *terms = together = final(noise)
    np.testing.assert_allclose(terms, [f(x) for f in TERMS.values()], rtol=1e-14, atol=1e-15)
    np.testing.assert_array_equal(np.hstack([final(one[None]) for one in noise]), together)


@pytest.mark.parametrize("paths", [1, 3, 64, 75])
def test_a_failure_belongs_to_its_own_lane(paths):
    """The spare lanes beside the last path see its neighbours' noise, and must not count."""
    model = Model("dX = dB1 + dB2")
    for failing in {0, paths // 2, paths - 1}:
        noise = np.zeros((paths, 3, 2))
        noise[failing, 1, 1] = -2
        with pytest.warns(PathFailureWarning, match=f"1 of {paths} paths"):
            run = simulate(model, {}, {"X": 1}, 3, 1, scheme="euler", noise=noise, threads=1)
        expected = np.where(np.arange(paths) == failing, 2, np.nan)
        np.testing.assert_array_equal(run.failed_at, expected)
