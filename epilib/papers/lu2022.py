"""Lu et al. (2022): an SIR model with logistic growth and a noisy transmission rate.

The paper has no numerical work, so both examples are ours. It drops R, which feeds back on nothing.
"""

from collections.abc import Mapping

import numpy as np

from epilib.model.example import Example
from epilib.model.model import Model
from epilib.papers._printed import defined, named

__all__ = ["examples", "model", "thresholds"]

title = "SIR with logistic growth and noisy transmission"

model = Model(
    """
    dS = [r*S*(1 - S/K) - beta*S*I/(1 + alpha*S) + c*I - d*S]*dt - sigma*S*I/(1 + alpha*S)*dB
    dI = [beta*S*I/(1 + alpha*S) - (d + mu + c)*I]*dt + sigma*S*I/(1 + alpha*S)*dB
    """,
    infected=["I"],
    name="lu2022",
)

meanings = {
    "r": "intrinsic growth rate of the host",
    "K": "carrying capacity",
    "beta": "transmission coefficient",
    "alpha": "saturation of the incidence in S",
    "c": "rate of recovery back to S",
    "d": "natural death rate",
    "mu": "rate of removal",
    "sigma": "noise on the transmission coefficient",
    "S": "susceptible",
    "I": "infected",
}

_SHARED = {"r": 1.0, "K": 10.0, "beta": 0.3, "alpha": 0.5, "c": 0.05, "d": 0.1, "mu": 0.1}
examples = {
    name: Example(
        model,
        _SHARED | {"sigma": sigma},
        {"S": 8.0, "I": 1.0},
        name,
        t_end=200.0,
        assumed=(*meanings, "t_end", "dt"),
    )
    for name, sigma in {"extinction": 0.6, "persistence": 0.1}.items()
}

instructive = {"sigma": 0.3}
sliders = {"beta": (0.05, 0.6), "sigma": (0.0, 0.8), "alpha": (0.1, 1.5), "r": (0.15, 1.5)}
caveats = {
    "R0_bar": "Section 5 is contradicted: R0_bar > 1 is enough for persistence, but the disease "
    "can also persist below 1."
}


@np.errstate(all="ignore")
def thresholds(params: Mapping[str, float]) -> dict[str, float]:
    """R0, R0_bar of Theorem 3 (persistence above 1) and Theorem 2's bound (extinction below 0).

    R0 and R0_bar are NaN for r < d, where the host dies out and the formulas mean nothing.
    """
    p = named(model, params)
    S0 = p.K * (1 - p.d / p.r) if p.r >= p.d else np.nan
    losses = p.d + p.mu + p.c
    R0 = p.beta * S0 / (losses * (1 + p.alpha * S0))
    R0_bar = (1 - p.sigma**2 * S0 / (2 * p.beta)) * R0
    return defined(R0=R0, R0_bar=R0_bar, extinction_bound=p.beta**2 / (2 * p.sigma**2) - losses)


def _extinction_promised(params: Mapping[str, float]) -> bool:
    """The hypotheses of Theorem 2. It starts in the set Ψ, which is empty unless r > d."""
    return bool(thresholds(params)["extinction_bound"] < 0 and params["r"] > params["d"])


def _persistence_promised(params: Mapping[str, float]) -> bool:
    """The hypotheses of Theorem 3. R0_bar > 1 implies r > d, so Ψ is not empty."""
    return thresholds(params)["R0_bar"] > 1
