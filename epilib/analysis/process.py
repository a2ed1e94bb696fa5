"""The disease-free process: which of the host's states stay random, and the law of a single one."""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import compress

import numpy as np
import sympy as sp

from epilib.analysis.density import Density
from epilib.analysis.equations import closure, names, require_autonomous
from epilib.analysis.host import Function, Host, host_of
from epilib.errors import UndefinedError
from epilib.model.model import Model
from epilib.model.symbols import Array


def disease_free_density(
    model: Model, params: Mapping[str, float], *, initial: Mapping[str, float] | None = None
) -> Density:
    """The stationary law of the one uninfected state that stays random without the disease.

    The result has `pdf`, `cdf`, `mean`, `var`, `std`, `expect` and `support`, as in `scipy.stats`,
    and `state`. States that the infection does not depend on are left out.
    """
    host, values = host_of(model, params)
    point = host.equilibrium(values, initial)
    process = process_at(host, point, values)
    if not process.random:
        raise UndefinedError(
            "Without the disease, no state that the infection depends on is random, so there is "
            "no density. See equilibria for where the host rests."
        )
    if len(process.random) > 1:
        raise UndefinedError(
            f"Without the disease, {names(process.random)} all stay random, and only the law of a "
            "single state has a formula. Simulate the model from a start with no infection."
        )
    return process.density(process.random[0], point, values)


class Process:
    """The host about its equilibrium. `drift` and `noise` lack the states that stay at zero."""

    def __init__(self, host: Host, empty: tuple[bool, ...], noisy: tuple[bool, ...]) -> None:
        self.host, equations = host, host.equations
        absent = set(compress(host.states, empty))
        while True:
            self.absent = equations.zeroing(absent)
            self.drift = {x: f.xreplace(self.absent) for x, f in host.drift.items()}
            self.noise = {x: [g.xreplace(self.absent) for g in host.noise[x]] for x in host.states}
            stirred = {x for x in absent if not all(e.is_zero for e in self._row(x))}
            if not stirred:
                break
            absent -= stirred
        self._reads = {x: equations.states_in(self._row(x)) for x in host.states}
        random = closure(
            compress(host.states, noisy), lambda y: {x for x in host.states if y in self._reads[x]}
        )
        self.random = [x for x in host.states if x in random]
        self._coefficients = {x: host.function(self._row(x)) for x in self.random}

    def drivers(self, expressions: Iterable[sp.Expr]) -> list[sp.Symbol]:
        """The random states that the expressions depend on, directly or not."""
        needed = closure(self.host.equations.states_in(expressions), self._reads.__getitem__)
        return [x for x in self.random if x in needed]

    def require_markov(self, expressions: Iterable[sp.Expr], random: Sequence[sp.Symbol]) -> None:
        """No state among `random` may be delayed, in the expressions or in the host's equations."""
        rows = [*expressions, *(e for x in random if x in self.drift for e in self._row(x))]
        present = self.host.equations.present
        if late := [s for s, x in present.items() if x in random and any(e.has(s) for e in rows)]:
            raise UndefinedError(
                f"The delay in {names(present[s] for s in late)} acts together with noise, which "
                "epilib cannot analyse. Set the delay or the noise to 0, or simulate the model."
            )

    def density(self, state: sp.Symbol, point: Array, values: Array) -> Density:
        """The law of a state that no other random state drives."""
        self.require_markov([], [state])
        centre = point[self.host.states.index(state)]

        def coefficients(x: Array) -> Array:
            return self._coefficients[state](self.moved(point, [state], [x]), values)

        return Density(state.name, coefficients, float(centre))

    def moved(self, point: Array, states: Sequence[sp.Symbol], to: Iterable[Array]) -> list[Array]:
        """The host's states: those of `point`, with some at other values."""
        changed = dict(zip(states, to, strict=True))
        return [changed.get(x, level) for x, level in zip(self.host.states, point, strict=True)]

    def _row(self, x: sp.Symbol) -> list[sp.Expr]:
        return [self.drift[x], *self.noise[x]]


_process = lru_cache(256)(Process)


def process_at(host: Host, point: Array, values: Array) -> Process:
    noise = _noise(host)(point, values).reshape(len(point), len(host.model.noises))
    noisy = ~(abs(noise) <= 1e-12 * abs(point[:, None])).all(axis=1)
    return _process(host, tuple(point == 0), tuple(np.ravel(noisy)))


@lru_cache(256)
def _noise(host: Host) -> Function:
    noise = [g for row in host.noise.values() for g in row]
    require_autonomous(noise, "a stationary law")
    return host.function(noise)
