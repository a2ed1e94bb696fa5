"""Xu and Wang (2025): an SEI model with logistic growth and quadratic noise."""

from collections.abc import Mapping

import numpy as np

from epilib.model.example import Example
from epilib.model.model import Model
from epilib.model.symbols import Array
from epilib.papers._printed import defined, named

__all__ = ["examples", "model", "thresholds"]

title = "SEI with logistic growth and quadratic noise"

model = Model(
    """
    dS = [r*S*(1 - S/K) - beta*S*I/(1 + m*S)]*dt + S*(sigma11 + sigma12*S)*dB1
    dE = [beta*S*I/(1 + m*S) - (alpha + mu)*E]*dt + E*(sigma21 + sigma22*E)*dB2
    dI = (alpha*E - mu*I)*dt + I*(sigma31 + sigma32*I)*dB3
    """,
    infected=["E", "I"],
    name="xu2025",
)

meanings = {
    "r": "intrinsic growth rate of the host",
    "K": "carrying capacity",
    "beta": "transmission coefficient",
    "mu": "death rate of the exposed and the infectious",
    "alpha": "rate at which the exposed become infectious",
    "m": "saturation of the incidence in S",
    "sigma11": "linear noise on S",
    "sigma12": "quadratic noise on S",
    "sigma21": "linear noise on E",
    "sigma22": "quadratic noise on E",
    "sigma31": "linear noise on I",
    "sigma32": "quadratic noise on I",
    "S": "susceptible",
    "E": "exposed",
    "I": "infectious",
}

_PARAMETERS = [name for name in meanings if name in model.parameters]
_VALUES = {
    "5.1": (0.45, 1.4, 0.9, 0.2, 0.3, 1.2, 0.1, 0.01, 0.2, 0.01, 0.2, 0.05),
    "5.2": (0.5, 0.8, 0.85, 0.15, 0.2, 1.2, 0.6, 0.02, 0.2, 1.0, 0.2, 1.0),
    "5.3": (0.5, 0.8, 0.85, 0.2, 0.2, 1.2, 0.6, 0.02, 0.2, 1.0, 0.2, 1.0),
}
examples = {
    name: Example(
        model,
        dict(zip(_PARAMETERS, values, strict=True)),
        {"S": 0.6, "E": 0.6, "I": 0.8},
        name,
        assumed=("t_end", "dt"),
    )
    for name, values in _VALUES.items()
}

instructive = {"sigma11": 0.8}
sliders = {"beta": (0.1, 2.0), "sigma11": (0.0, 1.0), "sigma31": (0.0, 1.2), "sigma32": (0.0, 2.0)}
caveats = {
    "R0E": "Theorem 4.2 is contradicted: R0E < 0 does not imply extinction, as the quadratic noise "
    "that it counts on vanishes when the infection is rare."
}


@np.errstate(all="ignore")
def thresholds(params: Mapping[str, float]) -> dict[str, float]:
    """R0, R0S of Theorem 3.3 (persistence above 1) and R0E of Theorem 4.2 (extinction below 0)."""
    p = named(model, params)
    h = p.K / (1 + p.m * p.K)
    R0 = p.alpha * p.beta * h / (p.mu * (p.alpha + p.mu))

    host = 1 - (p.sigma11**2 + p.sigma12 * (2 * p.sigma11 + p.K * p.sigma12) * p.K) / (2 * p.r)
    losses = (p.mu + p.sigma31**2 / 2) * (p.alpha + p.mu + p.sigma21**2 / 2)
    R0S = p.alpha * p.beta * h / losses * host**3

    eta = p.mu / h
    noise = min(p.sigma22**2, p.sigma32**2) / 4
    R0E = R0 * eta * _mean_distance(params, h) + h * (R0 - 1) * eta * (R0 > 1) - noise
    return defined(R0=R0, R0S=R0S, R0E=R0E)


def _extinction_promised(params: Mapping[str, float]) -> bool:
    """The hypothesis of Theorem 4.2."""
    return thresholds(params)["R0E"] < 0


def _persistence_promised(params: Mapping[str, float]) -> bool:
    """The hypotheses of Theorem 3.3. R0S > 1 implies the other one, (σ11 + σ12 K)² < 2r."""
    return thresholds(params)["R0S"] > 1


def _log_density(params: Mapping[str, float], z: Array) -> Array:
    """The logarithm of Lemma 4.1's density, up to a constant.

    The printed exponent is taken less its value at z = 0, so that it loses no digits for a small
    σ12 and holds at σ12 = 0. At σ11 = 0 the density is the limit of the printed one.
    """
    p = named(model, params)
    if p.sigma11 == 0:
        return -4 * np.log(z) + p.r / p.sigma12**2 * (2 / (p.K * z) - 1 / z**2)
    k, u = 2 * p.r / p.sigma11**2, p.sigma12 * z / p.sigma11
    return (k - 2) * np.log(z) - (k + 2) * np.log1p(u) - k * (z / p.K + u) / (1 + u)


def _mean_distance(params: Mapping[str, float], level: float) -> float:
    """The mean of |z − level| under Lemma 4.1's density, which exists only if 2r > σ11²."""
    p = named(model, params)
    power = 2 * p.r / p.sigma11**2 - 1
    if not (power > 0 and p.K > 0):
        return np.nan
    if np.isinf(power) and p.sigma12 == 0:
        return abs(p.K - level)
    # Even steps in s, for log z = log K + width · sinh s, resolve the peak and both slow tails.
    width = min(1, np.abs(p.sigma11 + p.sigma12 * p.K) / np.sqrt(2 * p.r))
    s = np.linspace(-np.arcsinh(600 / width), np.arcsinh(60 / width), 8001)
    z = p.K * np.exp(width * np.sinh(s))
    log_mass = _log_density(params, z) + np.log(z)
    mass = np.exp(log_mass - log_mass.max())
    weight = mass * width * np.cosh(s)
    below = mass[0] / power  # under the grid the density is a pure power of z
    total = np.trapezoid(weight, x=s) + below
    return float((np.trapezoid(weight * np.abs(z - level), x=s) + below * level) / total)
