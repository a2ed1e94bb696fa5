"""Esseroukh et al. (2025): an SIRI model with logistic growth, relapse on contact, noisy rates."""

from collections.abc import Mapping

import numpy as np

from epilib.model.example import Example
from epilib.model.model import Model
from epilib.papers._printed import defined, named

__all__ = ["examples", "model", "thresholds"]

title = "SIRI with nonlinear relapse and noisy rates"

model = Model(
    """
    dS = [r*S*(1 - S/K) - mu*S - beta*S*I]*dt - sigma1*S*I*dB1
    dI = [-(mu + lambda)*I + beta*S*I + delta*R*I]*dt + sigma1*S*I*dB1 + sigma2*R*I*dB2
    dR = [-mu*R + lambda*I - delta*R*I]*dt - sigma2*R*I*dB2
    """,
    infected=["I"],
    name="esseroukh2025",
)

meanings = {
    "r": "intrinsic growth rate of the host",
    "K": "carrying capacity",
    "mu": "death rate",
    "lambda": "recovery rate",
    "beta": "transmission coefficient",
    "delta": "relapse coefficient",
    "sigma1": "noise on transmission",
    "sigma2": "noise on relapse",
    "S": "susceptible",
    "I": "infected",
    "R": "recovered",
}

_PARAMETERS = [name for name in meanings if name in model.parameters]
_VALUES = {
    "1a": (0.3, 1.6, 0.1, 0.4, 0.3, 0.4902, 0.3, 0.35),
    "1b": (0.3, 1.6, 0.1, 0.4, 0.5382, 0.1, 0.45, 0.2),
    "2a": (0.3, 1.6, 0.1, 0.4, 0.25, 0.4, 0.35, 0.3),
    "2b": (0.3, 1.6, 0.1, 0.4, 0.4, 0.2, 0.35, 0.25),
    "3": (0.3, 1.6, 0.1, 0.1, 0.18, 0.3, 0.15, 0.1),
}
examples = {
    name: Example(
        model,
        dict(zip(_PARAMETERS, values, strict=True)),
        {"S": 0.7, "I": 0.3, "R": 0.1},
        name,
        t_end=1000.0 if name == "3" else 100.0,
        assumed=("t_end", "dt", *(model.states if name.startswith("2") else ())),
    )
    for name, values in _VALUES.items()
}

instructive = {"beta": 0.7}
sliders = {"beta": (0.05, 1.2), "delta": (0.0, 1.5), "sigma1": (0.0, 1.0), "sigma2": (0.0, 1.0)}
caveats = {
    "R_beta": "Theorem 2 is contradicted on one edge: with R_beta = 1 and r = 2 mu the disease "
    "keeps coming back. It holds elsewhere.",
    "R": "Theorem 4 is contradicted: R > 1 does not imply persistence, as its proof drops the "
    "death rate of the susceptibles.",
}


@np.errstate(all="ignore")
def thresholds(params: Mapping[str, float]) -> dict[str, float]:
    """R_delta and R_beta of Theorems 2 and 3 (extinction at or below 1), and R of Theorem 4
    (persistence above 1). Each theorem has further hypotheses."""
    p, M = named(model, params), _ceiling(params)
    losses = p.mu + p.lambda_
    noise = M**2 * (p.sigma1**2 + p.sigma2**2) / 2
    return defined(
        R_delta=p.delta * M / (losses + (p.sigma2 * M) ** 2 / 2),
        R_beta=p.beta * M / (losses + (p.sigma1 * M) ** 2 / 2),
        R=p.r * (p.beta * p.K + 4 * p.mu) / (4 * p.mu * (losses + noise + p.r**2 / (4 * p.mu))),
    )


@np.errstate(all="ignore")
def _ceiling(params: Mapping[str, float]) -> float:
    """rK/4μ, the bound on S + I + R in the paper's region Δ."""
    p = named(model, params)
    return p.r * p.K / (4 * p.mu)


@np.errstate(all="ignore")
def _slack(params: Mapping[str, float]) -> dict[str, float]:
    """By threshold, the room left in the tighter of the two inequalities that (C1) to (C4) add."""
    p, M = named(model, params), _ceiling(params)
    return defined(
        R_delta=min(p.delta - p.beta - p.sigma2**2 * M, p.beta - p.sigma1**2),
        R_beta=min(p.beta - p.delta - p.sigma1**2 * M, p.delta - p.sigma2**2),
    )


def _extinction_promised(params: Mapping[str, float]) -> bool:
    """Whether one of (C1) to (C4) holds, so that Theorem 2 or 3 applies to a start in Δ."""
    p, values = named(model, params), thresholds(params)
    met = (room >= 0 and values[name] <= 1 + 1e-12 for name, room in _slack(params).items())
    return bool(p.r > p.mu and any(met))


def _persistence_promised(params: Mapping[str, float]) -> bool:
    """Whether Theorem 4 applies to a start in Δ."""
    p = named(model, params)
    return bool(p.r > p.mu and thresholds(params)["R"] > 1 and p.beta * p.K <= p.r)
