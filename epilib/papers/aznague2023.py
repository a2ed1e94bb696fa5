"""Aznague et al. (2023): an SIRI model with logistic growth and saturated incidence."""

from collections.abc import Mapping

import numpy as np

from epilib.model.example import Example
from epilib.model.model import Model
from epilib.model.values import positive
from epilib.papers._printed import defined, named

__all__ = ["examples", "model", "thresholds"]

title = "SIRI with logistic growth and saturated incidence"

model = Model(
    """
    dS = [r*S*(1 - S/K) - mu*S - beta*S*I/(1 + alpha*S)]*dt + sigma1*S*dB1
    dI = [beta*S*I/(1 + alpha*S) - (mu + lambda)*I + gamma*R]*dt + sigma2*I*dB2
    dR = [lambda*I - (mu + gamma)*R]*dt + sigma3*R*dB3
    """,
    infected=["I", "R"],
    name="aznague2023",
)

meanings = {
    "r": "intrinsic growth rate of the host",
    "K": "carrying capacity",
    "mu": "death rate",
    "beta": "transmission coefficient",
    "alpha": "saturation of the incidence in S",
    "lambda": "recovery rate",
    "gamma": "relapse rate",
    "sigma1": "noise on S",
    "sigma2": "noise on I",
    "sigma3": "noise on R",
    "S": "susceptible",
    "I": "infectious",
    "R": "recovered, and liable to relapse",
}

_PARAMETERS = [name for name in meanings if name in model.parameters]
# The text gives no K. In Example 1 we take a round one at which v < 0, as the example says, and in
# Example 2 the least that its printed R0S allows.
_VALUES = {
    "1": (0.7, 0.2, 0.1, 0.4, 0.2, 0.035, 0.04, 0.4, 0.45, 0.4),
    "2": (0.7, 0.78, 0.1, 0.6, 0.2, 0.035, 0.04, 0.1, 0.2, 0.15),
}
examples = {
    name: Example(
        model,
        dict(zip(_PARAMETERS, values, strict=True)),
        {"S": 0.2, "I": 0.1, "R": 0.05},
        name,
        t_end=200.0,
        assumed=("K", "S", "I", "R", "t_end", "dt"),
    )
    for name, values in _VALUES.items()
}

instructive = {"K": 1.5}
sliders = {"K": (0.05, 3.0), "beta": (0.1, 1.5), "sigma1": (0.0, 1.0), "sigma2": (0.0, 1.2)}
caveats: dict[str, str] = {}


@np.errstate(all="ignore")
def thresholds(params: Mapping[str, float], c3: float | None = None) -> dict[str, float]:
    """R0, v of Theorem 2 (extinction below 0) and R0S of Theorem 3 (persistence above 1).

    Theorem 3 allows any `c3` above a bound. The default is that bound, where R0S is greatest; a
    smaller `c3` gives the formula's value, of which the theorem says nothing. v is not real once
    transmission alone outweighs μ + λ. All three need r > μ, which the paper assumes throughout.
    """
    p = named(model, params)
    c3 = _least_c3(params) if c3 is None else positive(c3, "c3")
    S0 = _host(params)
    gain = p.beta * S0 / (1 + p.alpha * S0)
    R0 = gain / (p.lambda_ + p.mu - p.lambda_ * p.gamma / (p.mu + p.gamma))

    loss_I, loss_R = p.mu + p.lambda_ - gain, p.mu + p.gamma
    root = np.sqrt(p.lambda_ * p.gamma / loss_R / loss_I) if loss_I > 0 else np.nan
    v = (
        (min if R0 <= 1 else max)(loss_I, loss_R) * (root - 1)
        + p.beta * p.K * p.sigma1 / (p.r * (1 + p.alpha * S0)) * np.sqrt((p.r - p.mu) / 2)
        - 1 / (2 * (p.sigma2**-2 + p.sigma3**-2))
    )

    relapse = p.lambda_ * p.gamma / (loss_R + p.sigma3**2 / 2)
    R0S = gain / (p.lambda_ + p.mu + p.sigma2**2 / 2 + c3 * S0 * p.sigma1**2 / 2 - relapse)
    return defined(R0=R0, v=v, R0S=R0S)


def _host(params: Mapping[str, float]) -> float:
    """S⁰, the level of the host without disease or noise, or NaN if it has none."""
    p = named(model, params)
    return p.K * (p.r - p.mu) / p.r if p.r > p.mu else np.nan


def _least_c3(params: Mapping[str, float]) -> float:
    """The bound that Theorem 3 puts under c3."""
    p, S0 = named(model, params), _host(params)
    return p.beta * p.K / p.r * (p.alpha + 1 / (S0 * (1 + p.alpha * S0) ** 2))


def _extinction_promised(params: Mapping[str, float]) -> bool:
    """The hypotheses of Theorem 2: r − μ > σ1²/2, and v real and negative."""
    p = named(model, params)
    return bool(p.r - p.mu > p.sigma1**2 / 2 and thresholds(params)["v"] < 0)


def _persistence_promised(params: Mapping[str, float]) -> bool:
    """The hypothesis of Theorem 3: some c3 above its bound gives R0S > 1."""
    return thresholds(params)["R0S"] > 1
