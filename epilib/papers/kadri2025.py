"""Kadri et al. (2025): a delayed SIR model, Crowley–Martin incidence and saturated treatment."""

from collections.abc import Mapping

import numpy as np

from epilib.model.example import Example
from epilib.model.model import Model
from epilib.papers._printed import defined, named

__all__ = ["examples", "model", "thresholds"]

title = "Delayed SIR with Crowley–Martin incidence and limited treatment"

model = Model(
    """
    G = gamma*S*I/((1 + alpha1*S)*(1 + alpha2*I))
    H = a*I/(1 + b*I)
    dS = [Lambda - G - upsilon*S + delta0*exp(-upsilon*iota)*I(t - iota)]*dt + eta1*S*dW1
    dI = [G - (upsilon + delta + lambda)*I - H]*dt + eta2*I*dW2
    dR = [H + delta*I - upsilon*R - delta0*exp(-upsilon*iota)*I(t - iota)]*dt + eta3*R*dW3
    """,
    infected=["I"],
    name="kadri2025",
)

meanings = {
    "Lambda": "birth rate",
    "gamma": "contact rate",
    "upsilon": "natural death rate",
    "iota": "duration of immunity: the delay",
    "alpha1": "saturation of the incidence in S",
    "alpha2": "saturation of the incidence in I",
    "delta": "recovery rate",
    "delta0": "rate of recovery with passing immunity, at most δ",
    "a": "cure rate of the treatment",
    "b": "saturation of the treatment",
    "lambda": "death rate from the disease",
    "eta1": "noise on S",
    "eta2": "noise on I",
    "eta3": "noise on R",
    "S": "susceptible",
    "I": "infected",
    "R": "recovered",
}

_PARAMETERS = [name for name in meanings if name in model.parameters]
_VALUES = {
    "1": (15, 0.014, 0.03, 1, 0.21, 0.21, 0.25, 0.023, 0.3, 0.1, 0.03, 0.12, 0.25, 0.05),
    "2": (
        *(35, 0.659, 0.096, 0, 0.029, 0.4897, 0.0458, 0.0081, 0.1, 0.001, 0.02),
        *(0.0399, 0.0573, 0.029),
    ),
    # Example 3 varies the delay and the noise. These are Figure 4's noise and its longest delay.
    "3": (15, 0.2, 0.3, 1, 0.1, 0.1, 0.25, 0.23, 0.3, 1, 0.4, 0.02, 0.02, 0.02),
}
_STARTS = {"1": (2.5, 5.5, 1.7), "2": (5.8, 6.5, 3.3), "3": (2.5, 0.5, 5.7)}
examples = {
    name: Example(
        model,
        dict(zip(_PARAMETERS, map(float, values), strict=True)),
        dict(zip(model.states, _STARTS[name], strict=True)),
        name,
        assumed=("t_end", "dt", "history"),
    )
    for name, values in _VALUES.items()
}

instructive = {"gamma": 0.2}
sliders = {"gamma": (0.01, 1.0), "iota": (0.0, 5.0), "a": (0.0, 1.0), "eta2": (0.0, 1.2)}
caveats = {
    "R0_bar": "Theorem 3 is contradicted: R0_bar > 1 does not imply persistence, as it leaves out "
    "the birth rate Lambda and the saturation alpha1."
}


@np.errstate(all="ignore")
def thresholds(params: Mapping[str, float]) -> dict[str, float]:
    """R0 of Theorem 2 (extinction below 1) and R0_bar of Theorem 3 (persistence above 1).

    The paper's R0 holds the noise on I, and is not the basic reproduction number of `epilib.r0`.
    """
    p = named(model, params)
    losses = p.upsilon + p.lambda_ + p.delta + p.eta2**2 / 2
    R0 = p.gamma / (p.alpha1 * losses)
    R0_bar = p.gamma / ((p.upsilon + p.eta1**2 / 2) * (losses + p.a))
    return defined(R0=R0, R0_bar=R0_bar)


def _extinction_promised(params: Mapping[str, float]) -> bool:
    """The hypothesis of Theorem 2, with the δ ≥ δ0 that the paper assumes throughout."""
    return params["delta"] >= params["delta0"] and thresholds(params)["R0"] < 1


def _persistence_promised(params: Mapping[str, float]) -> bool:
    """The hypothesis of Theorem 3, with the δ ≥ δ0 that the paper assumes throughout."""
    return params["delta"] >= params["delta0"] and thresholds(params)["R0_bar"] > 1


def _condition_11(params: Mapping[str, float]) -> float:
    """The left side of (11). Theorem 4 asks that it be above 1."""
    p = named(model, params)
    N = p.Lambda / p.upsilon
    u, v = 1 + p.alpha1 * N, 1 + p.alpha2 * N
    ratios = (
        p.upsilon * p.alpha1 * p.alpha2 / p.gamma,
        p.gamma / (u * v * p.delta0 * N),
        p.alpha2 * p.gamma / (p.a * u * v**2),
        p.delta / p.delta0,
    )
    return float(min(ratios))
