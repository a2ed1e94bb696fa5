"""The `Model`: Itô equations, written once as text."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from epilib.errors import InputError, quote, suggest
from epilib.model import latex
from epilib.model.algebra import Algebra
from epilib.model.names import canonical
from epilib.model.symbols import TIME, Array, numeric, symbol
from epilib.model.syntax import parse
from epilib.model.values import by_name, complete


class Model:
    """A system dX = f(t, X) dt + g(t, X) dB of Itô equations, from the text that a paper prints.

    `infected` names the states that carry the infection, for the thresholds. `signed` names those
    that may be negative. `new_infections` maps an infected state to the part of its drift that is
    new infection, where the default rule of `r0` does not serve. `name` shows in messages.

    `states`, `parameters` and `noises` are tuples of names: the states in the order of their
    equations, and the rest as they first appear. `drift` is f and `diffusion` is g, as SymPy
    matrices with a row for each state.
    """

    def __init__(
        self,
        equations: str,
        infected: Iterable[str] = (),
        *,
        signed: Iterable[str] = (),
        new_infections: Mapping[str, str] | None = None,
        name: str = "",
    ) -> None:
        if not isinstance(equations, str):
            raise InputError(
                f"The equations must be text, not a {type(equations).__name__}. Give one string, "
                "with an equation on each line, or read a model file with epilib.load."
            )
        self.equations, self.name = equations, str(name or "")
        self._statements = parse(equations)
        algebra = Algebra(self._statements)
        self.states = tuple(algebra.states)
        self.parameters = tuple(algebra.parameters)
        self.noises = tuple(algebra.noises)
        self.infected = self._some_states(infected, "infected")
        self.signed = self._some_states(signed, "signed")
        self.drift = sp.ImmutableMatrix([form.get("dt", 0) for form in algebra.forms])
        self.diffusion = sp.ImmutableMatrix(
            len(self.states), len(self.noises), lambda i, k: algebra.forms[i].get(self.noises[k], 0)
        )
        gains = by_name(new_infections or {}, self.infected, "infected state", self._label)
        self.new_infections = {state: str(text) for state, text in gains.items()}
        self._gains = {
            state: self._gain(algebra, state, text) for state, text in self.new_infections.items()
        }
        used = sp.Tuple(*self.drift, *self.diffusion.values(), *self._gains.values()).free_symbols
        self._delays = tuple(delay for delay in algebra.delays.values() if delay.symbol in used)
        self._x = tuple(map(symbol, self.states))
        self._p = tuple(map(symbol, self.parameters))
        self._past = tuple(delay.symbol for delay in self._delays)

    def latex(self) -> str:
        """The equations for display mathematics, in the order and grouping that they were typed."""
        return latex.equations(self._statements)

    def _repr_latex_(self) -> str:
        return f"$$\n{self.latex()}\n$$"

    def __repr__(self) -> str:
        return f"<Model {self.name + ' ' if self.name else ''}of {', '.join(self.states)}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._recipe == other._recipe

    def __hash__(self) -> int:
        return hash(self.equations)

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_recipe, (self._recipe,)

    # The rest serves the package, and is no part of the public interface.

    @property
    def _recipe(self) -> dict[str, Any]:
        """The arguments that make this model again."""
        keys = ("equations", "infected", "signed", "new_infections", "name")
        return {key: getattr(self, key) for key in keys}

    @property
    def _label(self) -> str:
        return self.name or "The model"

    def _values(self, params: Mapping[str, float]) -> Array:
        """The parameters, checked and in order."""
        values = np.array(complete(params, self.parameters, "parameter", self._label))
        for part, value in zip(self._fragile, self._fragile_values(*values), strict=True):
            if np.isnan(value):
                given = [
                    f"{p} = {v:g}" for p, v in zip(self._p, values, strict=True) if part.has(p)
                ]
                raise InputError(
                    f"{quote(part)} is no real number with {', '.join(given)}. "
                    "Give values for which it is."
                )
        for delay, lag in zip(self._delays, self._lags(*values), strict=True):
            if not 0 <= lag < np.inf:
                raise InputError(
                    f"The delay {delay.lag} of {delay.state} is {lag:g}. "
                    "Give a delay that is not negative."
                )
        return values

    def _start(self, initial: Mapping[str, float]) -> Array:
        """The states, checked and in order."""
        values = complete(initial, self.states, "state", self._label)
        for state, value in zip(self.states, values, strict=True):
            if value < 0 and state not in self.signed:
                raise InputError(
                    f'The state "{state}" starts at {value:g}, but cannot be negative. '
                    "Start it at 0 or more, or list it in signed=[...]."
                )
        return np.array(values) + 0.0

    @cached_property
    def _fragile(self) -> list[sp.Expr]:
        """The roots and logarithms of parameters alone, such as sqrt(1 - rho^2)."""
        parts = sp.Tuple(*self.drift, *self.diffusion.values()).atoms(sp.Pow, sp.log)
        constant = (e for e in parts if e.free_symbols <= set(self._p))
        return sorted((e for e in constant if not (e.is_Pow and e.exp.is_Integer)), key=str)

    @cached_property
    def _fragile_values(self) -> Callable[..., Array]:
        return numeric(self._p, self._fragile)

    @cached_property
    def _lags(self) -> Callable[..., Array]:
        return numeric(self._p, [delay.lag for delay in self._delays])

    @cached_property
    def _rates(self) -> Callable[..., Array]:
        """The drift, given the time, the states, the delayed states and the parameters."""
        return numeric([TIME, *self._x, *self._past, *self._p], list(self.drift))

    def _some_states(self, names: Iterable[str] | None, role: str) -> tuple[str, ...]:
        if not isinstance(names, Iterable | None):
            raise InputError(f"{role} is {quote(names)}. Give a list of states.")
        if isinstance(names, str):
            names = names.replace(",", " ").split()
        chosen = [] if names is None else [canonical(str(name)) for name in names]
        for name in chosen:
            if name not in self.states:
                raise InputError(
                    f"{role} lists {quote(name)}, which is no state. {suggest(name, self.states)}"
                )
        return tuple(dict.fromkeys(chosen))

    def _gain(self, algebra: Algebra, state: str, text: str) -> sp.Expr:
        known = [*self.states, *self.parameters, *algebra.statements, "t", "pi"]
        try:
            statement, *more = parse(f"gain' = {text}")
            if more:
                raise InputError("give one expression, without =.")
            for node in statement.right.walk():
                if node.kind == "name" and node.text not in known:
                    raise InputError(
                        f"the equations have no {quote(node.text)}. {suggest(node.text, known)}"
                    )
            return algebra.expression(statement.right)
        except InputError as error:
            reason = str(error).split("of the equations: ")[-1]
            raise InputError(f"In new_infections of {state}: {reason}") from None


def _from_recipe(recipe: Mapping[str, Any]) -> Model:
    return Model(**recipe)
