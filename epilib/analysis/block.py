"""The infected states, linearised along the disease-free process: dz = A z dt + Σₖ Bₖ z dBₖ.

The matrices are block triangular, and the top exponent is the largest of the blocks' own. Two
strains are two blocks, and so are a stage and a later one that infects nobody.
"""

from functools import lru_cache

import numpy as np
import sympy as sp
from scipy.sparse.csgraph import connected_components

from epilib.analysis.equations import require_autonomous
from epilib.analysis.host import Function, Host, require_finite
from epilib.analysis.process import Process
from epilib.errors import UndefinedError
from epilib.model.symbols import Array


class Block:
    """Infected states that all feed one another. `drivers` are the random states they feel."""

    def __init__(self, process: Process, states: list[sp.Symbol]) -> None:
        self.process, self.size = process, len(states)
        host, equations = process.host, process.host.equations
        rows = [[equations.drift[z], *equations.noise[z]] for z in states]

        def slopes(by: list[sp.Symbol]) -> list[sp.Matrix]:
            columns = zip(*rows, strict=True)
            return [host.slopes(column, by).xreplace(process.absent) for column in columns]

        self.drift, *self.noise = slopes(states)
        self.delays: list[int] = []
        past, late_noise = [], []
        for k, (then, now) in enumerate(equations.present.items()):
            if now in states:
                drift, *noise = slopes([then if z == now else sp.Dummy() for z in states])
                late_noise += [e for matrix in noise for e in matrix if not e.is_zero]
                if not drift.is_zero_matrix:
                    self.delays.append(k)
                    past.append(drift)
        entries = [e for matrix in (self.drift, *self.noise, *past) for e in matrix]
        require_autonomous(entries, "the invasion rate")
        self.drivers = process.drivers(entries)
        noisy = self.drivers or any(not e.is_zero for matrix in self.noise for e in matrix)
        if late_noise or (noisy and self.delays):
            process.require_markov([e for row in rows for e in row], states)
        process.require_markov(entries, self.drivers)
        self._entries = host.function(entries)

    def matrices(self, states: Array | list[Array], values: Array) -> tuple[Array, Array, Array]:
        """A over (row, column, ...), and the Bₖ and the delayed Aₖ over (k, row, column, ...)."""
        flat = self._entries(states, values)
        stack = flat.reshape(-1, self.size, self.size, *flat.shape[1:])
        return stack[0], stack[1 : 1 + len(self.noise)], stack[1 + len(self.noise) :]


def blocks(process: Process, point: Array, values: Array) -> list[Block]:
    n = len(process.host.infected)
    checks = _checks(process.host)(point, values).reshape(-1, n, n + 1)
    if checks[1:, :, 0].any():
        raise UndefinedError(
            "The noise of an infected state does not vanish with the infection, so there is no "
            "disease-free state. Make that noise a multiple of the state, or set it to 0."
        )
    require_finite(checks[0], "drift")
    require_finite(checks[1:], "noise")
    return _blocks(process)


def _columns(host: Host) -> list[list[sp.Expr]]:
    """The infected states' drift, and each of their noises."""
    rows = [[host.equations.drift[z], *host.equations.noise[z]] for z in host.infected]
    return [list(column) for column in zip(*rows, strict=True)]


@lru_cache(256)
def _checks(host: Host) -> Function:
    """The value and then the slopes of each coefficient, with nobody infected."""
    flat = [e.xreplace(host.equations.present) for column in _columns(host) for e in column]
    require_autonomous(map(host.healthy, flat), "a disease-free state")
    return host.function(
        [part for e in flat for part in (host.healthy(e), *host.slopes([e], host.infected))]
    )


@lru_cache(256)
def _blocks(process: Process) -> list[Block]:
    host = process.host
    states, present = host.infected, host.equations.present
    feeds = np.zeros((len(states),) * 2, dtype=bool)
    for source in (*states, *(then for then, now in present.items() if now in states)):
        for column in _columns(host):
            slopes = host.slopes(column, [source]).xreplace(process.absent)
            feeds[:, states.index(present.get(source, source))] |= [not e.is_zero for e in slopes]
    count, labels = connected_components(feeds, connection="strong")
    return [Block(process, [states[i] for i in np.flatnonzero(labels == k)]) for k in range(count)]
