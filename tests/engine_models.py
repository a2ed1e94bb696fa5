"""The few models that the integrators' tests share, since each new one must be compiled."""

import numpy as np

from epilib import Model

BROWNIAN = Model("dX = dB1; dY = dB2; dZ = dB3", signed=["X", "Y", "Z"])
ORIGIN = {"X": 0, "Y": 0, "Z": 0}

# Two geometric Brownian motions, with correlated noises.
LINEAR = Model(
    """
    dX = a*X*dt + s*X*dB1
    dY = b*Y*dt + u*Y*(rho*dB1 + sqrt(1 - rho^2)*dB2)
    """
)
LINEAR_PARAMS = {"a": 0.3, "b": -0.4, "s": 0.6, "u": 0.5, "rho": -0.7}
LINEAR_START = {"X": 1.0, "Y": 2.0}

SIS = Model(
    """
    dS = (gamma*I - beta*S*I)*dt - sigma*S*I*dB
    dI = (beta*S*I - gamma*I)*dt + sigma*S*I*dB
    """
)
SIS_PARAMS = {"beta": 8, "gamma": 2, "sigma": 2}
SIS_START = {"S": 0.9, "I": 0.1}

ROOT = Model("dX = (a - b*X)*dt + s*sqrt(X)*dB")
DELAYED = Model("dX = -a*X(t - tau)*dt + s*dB", signed=["X"])


def increments(paths, steps, noises, t_end, seed=0):
    return np.random.default_rng(seed).normal(0, np.sqrt(t_end / steps), (paths, steps, noises))


def final(run):
    """Each state's values at the end, as plain arrays."""
    return [run[state].values[..., -1] for state in run.data_vars]


def assert_mean(sample, expected, bias=0.0):
    """Within four standard errors, and the scheme's `bias` where it has one."""
    error = np.std(sample, ddof=1) / np.sqrt(np.size(sample))
    assert abs(np.mean(sample) - expected) <= 4 * error + bias, (np.mean(sample), expected, error)
