"""`invasion_rate`: the growth exponent of a rare infection, by the most exact route that exists."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from epilib.analysis import spectrum
from epilib.analysis.block import Block, blocks
from epilib.analysis.density import Density
from epilib.analysis.host import host_of
from epilib.analysis.lyapunov import simulated_exponent
from epilib.analysis.process import process_at
from epilib.errors import UndefinedError
from epilib.model.model import Model
from epilib.model.symbols import Array
from epilib.model.values import positive, whole


class Rate(NamedTuple):
    """An invasion rate. `stderr` is 0 where it comes from a formula or a quadrature."""

    value: float
    stderr: float


def invasion_rate(
    model: Model,
    params: Mapping[str, float],
    *,
    tol: float = 5e-4,
    seed: int = 0,
    threads: int | None = None,
    initial: Mapping[str, float] | None = None,
) -> Rate:
    """The growth exponent of a rare infection, lim (1/t) log I(t), as `.value` and `.stderr`.

    It is the top Lyapunov exponent of the infected states, linearised along the disease-free
    process. It is local: a negative rate does not say that a large outbreak ends.

    Args:
        tol: The standard error to aim for, where only simulation gives the rate. The work is
            bounded, so `stderr` can come out larger: always read it.
        seed: Of that simulation. The result does not depend on `threads`.
        initial: Where the disease-free states form a continuum, its uninfected states choose one.
    """
    host, values = host_of(model, params, "the invasion rate")
    tol, seed = positive(tol, "tol"), whole(seed, "seed", least=0)
    threads = None if threads is None else whole(threads, "threads")
    point = host.equilibrium(values, initial)
    process = process_at(host, point, values)
    parts = blocks(process, point, values)
    laws = {  # each also shows that its state survives the noise
        x: process.density(x, point, values) for x in process.random if process.drivers([x]) == [x]
    }
    rates = []
    for block in parts:
        if not block.drivers:
            value = _constant_exponent(block, point, values)
        elif block.size == len(block.drivers) == 1:
            value = _average_exponent(block, laws[block.drivers[0]], point, values)
        else:
            value = None
        if value is None:
            rates.append(Rate(*simulated_exponent(block, point, values, tol, seed, threads)))
        else:
            rates.append(Rate(float(value), 0.0))
    top = max(rates)
    rivals = [rate for rate in rates if rate.value + 3 * rate.stderr >= top.value]
    return Rate(top.value, max(rate.stderr for rate in rivals))


def _constant_exponent(block: Block, point: Array, values: Array) -> float | None:
    """The exponent for constant matrices, if it has a formula."""
    a, b, past = block.matrices(point, values)
    diagonal = np.diagonal(b, axis1=1, axis2=2)
    if np.count_nonzero(b) > np.count_nonzero(diagonal):
        return None
    ito = (diagonal**2).sum(axis=0) / 2
    if np.allclose(diagonal, diagonal[:, :1], rtol=1e-9, atol=1e-9 * abs(a).max() ** 0.5):
        lags = block.process.host.model._lags(*values)[block.delays]
        return spectrum.abscissa(a, list(zip(lags, past, strict=True))) - ito[0]
    if block.size > 2 or min(a[0, 1], a[1, 0]) <= 0:
        return None
    # The ratio x = z₂/z₁ is a diffusion of its own, and log z₁ grows at a₁₁ + a₁₂ x − ½ Σ b₁².
    spread = np.linalg.norm(diagonal[:, 1] - diagonal[:, 0])
    gap = a[1, 1] - ito[1] - a[0, 0] + ito[0]
    size = np.hypot(gap, 2 * np.sqrt(a[0, 1] * a[1, 0]))
    mode = (gap + size) / (2 * a[0, 1]) if gap > 0 else 2 * a[1, 0] / (size - gap)

    def coefficients(x: Array) -> Array:
        return np.array([a[1, 0] + (gap + spread**2 / 2 - a[0, 1] * x) * x, spread * x])

    return a[0, 0] - ito[0] + a[0, 1] * Density("the ratio", coefficients, mode).mean()


def _average_exponent(block: Block, law: Density, point: Array, values: Array) -> float:
    """The mean of A − ½ Σ Bₖ² under the law of the one random state."""

    def growth(x: Array) -> Array:
        a, b, _ = block.matrices(block.process.moved(point, block.drivers, [x]), values)
        return a[0, 0] - (b[:, 0, 0] ** 2).sum(axis=0) / 2

    if not np.isfinite(value := law._average(growth)):
        raise UndefinedError(
            f"The growth rate of a rare infection has no finite mean over the law of {law.state}, "
            f"whose tail is too heavy. Lower the noise of {law.state}."
        )
    return value
