"""Syntax trees to SymPy: names resolved, and each equation split by its differentials."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import sympy as sp

from epilib.errors import InputError, quote, suggest
from epilib.model.symbols import TIME, Larger, Step, symbol
from epilib.model.syntax import MAX_NESTING, Node, Statement, fault, is_differential

MAX_STATES = 200
MAX_EXPONENT = 100
MAX_SYMBOLS = 50_000

_FUNCTIONS: dict[str, Callable[..., sp.Expr]] = {
    "exp": sp.exp,
    "log": sp.log,
    "sqrt": sp.sqrt,
    "sin": sp.sin,
    "cos": sp.cos,
    "tanh": sp.tanh,
    "abs": lambda x: Larger(x, -x),
    "min": lambda *xs: -reduce(Larger, [-x for x in xs]),
    "max": lambda *xs: reduce(Larger, xs),
    "step": Step,
}
_RESERVED = {"t", "dt", "pi", *_FUNCTIONS}
_COLUMNS = {"time", "path", "failed_at", "stable"}

Form = dict[str, sp.Expr]
"""An expression linear in the differentials: a coefficient for each, and for '' the rest."""


class Delay(NamedTuple):
    """`symbol` stands for the value that `state` had a time `lag` ago."""

    symbol: sp.Symbol
    state: str
    lag: sp.Expr


class Algebra:
    """The meaning of a list of statements: `forms` has each state's right-hand side."""

    def __init__(self, statements: list[Statement]) -> None:
        self.statements = _by_name(statements)
        self.states = [s.name for s in statements if s.kind != "definition"]
        self.delays: dict[tuple[str, sp.Expr], Delay] = {}
        self.symbols = self.depth = self.line = 0
        self.expanding: list[str] = []
        typed = [n.text for s in statements for n in s.right.walk() if n.kind in ("name", "call")]
        self._check_states(set(typed))
        free = [n for n in dict.fromkeys(typed) if n not in self.statements and n not in _RESERVED]
        self.noises = [name for name in free if is_differential(name)]
        self.parameters = [name for name in free if not is_differential(name)]
        forms = {s.name: self._statement(s) for s in statements}
        self.forms = [forms[state] for state in self.states]

    def expression(self, node: Node) -> sp.Expr:
        """The value of an expression without differentials, in the model's names."""
        return self._plain(node, sp.S.Zero)

    def _check_states(self, used: set[str]) -> None:
        for s in self.statements.values():
            rest = s.name[1:]
            meant_as_equation = len(rest) == 1 or rest[:1].isupper() or rest in used
            unused = s.kind == "definition" and s.name not in used
            if unused and s.name[0] == "d" and meant_as_equation:
                raise fault(
                    s.line,
                    f"the equation for {rest} has no dt. "
                    f"Write {s.name} = (...)*dt or {s.name}/dt = ...",
                )
        if not self.states:
            raise InputError("The model has no equation. Write one such as dS = -beta*S*I*dt.")
        if len(self.states) > MAX_STATES:
            raise InputError(
                f"The model has {len(self.states)} states, and the limit is {MAX_STATES}. "
                "Merge some compartments."
            )

    def _statement(self, statement: Statement) -> Form:
        self.line = statement.line
        form = self._form(statement.right, sp.S.Zero)
        if statement.kind == "differential":
            if (rest := form.pop("", 0)) != 0:
                raise self._fault(
                    f"the term {quote(rest)} has no dt and no noise. "
                    "Move it inside the bracket that dt multiplies, or end it in a noise: "
                    "*dB or *dW, bare or with a suffix."
                )
            return form
        if set(form) != {""}:
            raise self._fault(
                f"d{statement.name}/dt = ... takes no dt and no noise on its right. "
                f"Write d{statement.name} = (...)*dt + (...)*dB, or rename a parameter that "
                "starts with dB or dW."
            )
        return {"dt": form[""]}

    def _form(self, node: Node, lag: sp.Expr) -> Form:
        """The node's value at the time t - lag."""
        self.depth += 1
        self._count(1)
        form = getattr(self, f"_{node.kind}")(node, lag)
        self.depth -= 1
        if node.kind in ("name", "group"):  # these make nothing new
            return form
        return {key: self._checked(value) for key, value in form.items()}

    def _count(self, symbols: int) -> None:
        self.symbols += symbols
        if self.symbols > MAX_SYMBOLS or self.depth > 3 * MAX_NESTING:
            raise self._fault(
                f"with their definitions written out, the equations pass the limit of "
                f"{MAX_SYMBOLS:,} symbols or nest too deep. Simplify the definitions."
            )

    def _plain(self, node: Node, lag: sp.Expr) -> sp.Expr:
        form = self._form(node, lag)
        if stray := set(form) - {""}:
            raise self._fault(
                f"{min(stray)} stands in a power, a function or a denominator. "
                "An Itô equation is linear in dt and the noises."
            )
        return form[""]

    def _number(self, node: Node, lag: sp.Expr) -> Form:
        return {"": self._constant(float, node.text)}

    def _group(self, node: Node, lag: sp.Expr) -> Form:
        return self._form(node.parts[0], lag)

    def _sum(self, node: Node, lag: sp.Expr) -> Form:
        terms: dict[str, list[sp.Expr]] = {}
        for sign, part in zip(node.text, node.parts, strict=True):
            for key, value in self._form(part, lag).items():
                terms.setdefault(key, []).append(value if sign == "+" else -value)
        return {key: sp.Add(*values) for key, values in terms.items()}

    def _product(self, node: Node, lag: sp.Expr) -> Form:
        linear: Form = {"": sp.S.One}
        factors = []
        for sign, part in zip(node.text, node.parts, strict=True):
            form = self._form(part, lag) if sign == "*" else {"": 1 / self._plain(part, lag)}
            if set(form) == {""}:
                factors.append(form[""])
            elif set(linear) == {""}:
                linear = form
            else:
                raise self._fault(
                    f"{max(linear)} is multiplied by {max(form)}. "
                    "Each term takes either dt or one noise, once."
                )
        return {key: sp.Mul(value, *factors) for key, value in linear.items()}

    def _power(self, node: Node, lag: sp.Expr) -> Form:
        base, exponent = (self._plain(part, lag) for part in node.parts)
        if base.is_number and exponent.is_number:
            return {"": self._constant(math.pow, base, exponent)}
        if exponent.is_number:
            value = float(exponent)
            if abs(value) > MAX_EXPONENT:
                raise self._fault(
                    f"the exponent {value:g} is past the limit of {MAX_EXPONENT}. "
                    "Make it a parameter."
                )
            halves = 2 * value
            exponent = sp.Rational(int(halves), 2) if halves.is_integer() else sp.Float(value)
        return {"": base ** _inexact(exponent)}

    def _name(self, node: Node, lag: sp.Expr) -> Form:
        name = node.text
        if name in self.states:
            if lag == 0:
                return {"": symbol(name)}
            delay = Delay(symbol(f"{name}(t - ({lag}))"), name, lag)
            return {"": self.delays.setdefault((name, lag), delay).symbol}
        if name in self.statements:
            return self._definition(self.statements[name], lag)
        if name in ("t", "pi"):
            return {"": TIME - lag if name == "t" else sp.Float(math.pi)}
        if name in _FUNCTIONS:
            raise self._fault(f"{name} is a function. Write {name}(...), or choose another name.")
        if name[0] == "d" and name[1:] in self.states:
            raise self._fault(
                f"{name} is the change of the state {name[1:]}, and cannot stand on the right. "
                f"Write d*{name[1:]} for a product, or choose another name."
            )
        if len(name) > 1 and all(letter in self.states for letter in name):
            raise self._fault(
                f"{quote(name)} runs several states together. Write {quote('*'.join(name))}, "
                "or choose another name."
            )
        return {name: sp.S.One} if is_differential(name) else {"": symbol(name)}

    def _definition(self, statement: Statement, lag: sp.Expr) -> Form:
        if statement.name in self.expanding:
            circle = [*self.expanding[self.expanding.index(statement.name) :], statement.name]
            raise fault(
                statement.line,
                f"the definition of {statement.name} is circular ({' -> '.join(circle)}). "
                "Define it from states and parameters.",
            )
        self.expanding.append(statement.name)
        line, self.line = self.line, statement.line
        form = self._form(statement.right, lag)
        self.line = line
        self.expanding.pop()
        return form

    def _call(self, node: Node, lag: sp.Expr) -> Form:
        name = node.text
        if name in _FUNCTIONS:
            count, several = len(node.parts), name in ("min", "max")
            if (count > 1) != several or count > MAX_NESTING:
                wanted = f"2 to {MAX_NESTING} arguments" if several else "one argument"
                raise self._fault(f"{name} takes {wanted}, not {count}.")
            before = self.symbols
            values = [self._plain(part, lag) for part in node.parts]
            if name == "abs":  # holds its argument twice
                self._count(self.symbols - before)
            if name == "exp" and values[0].has(sp.log):  # may become a power
                values = [_inexact(values[0])]
            if hasattr(math, name) and values[0].is_number:
                return {"": self._constant(getattr(math, name), values[0])}
            return {"": _FUNCTIONS[name](*values)}
        if name not in self.statements and name not in self.noises:
            if node.parts == (Node("name", "t"),):
                remedy = f"Give {name} an equation, or define it, as in {name} = 1 + cos(t)."
            else:
                nearest = suggest("log" if name == "ln" else name, _FUNCTIONS)
                remedy = f"{nearest} For a product write {name}*(...)."
            raise self._fault(f"there is no function {quote(name)}. {remedy}")
        delay = TIME - self._plain(node.parts[0], sp.S.Zero)
        constant = {s.name for s in delay.free_symbols} <= set(self.parameters)
        if len(node.parts) > 1 or not constant or (delay != 0 and name in self.noises):
            raise self._fault(
                f"{name}(...) is neither {name}(t) nor a state with a fixed delay, such as "
                f"I(t - tau). For a product write {name}*(...)."
            )
        if delay.is_number and delay < 0:
            raise self._fault(
                f"{name}(t + {float(-delay):g}) has a negative delay, which looks into the "
                f"future. Write {name}(t - ...)."
            )
        return self._name(Node("name", name), lag + delay)

    def _constant(self, function: Callable[..., float], *arguments: Any) -> sp.Expr:
        """Arithmetic on constants is done in floats, so that 9^9^9^9 overflows at once."""
        try:
            value = function(*map(float, arguments))
        except (ArithmeticError, ValueError):
            value = math.nan
        exact = value.is_integer() and abs(value) < 2**53
        return sp.Integer(int(value)) if exact else sp.Float(value)

    def _checked(self, value: sp.Expr) -> sp.Expr:
        for number in (atom for atom in value.atoms() if atom.is_number):
            fits = max(abs(number.p), number.q) < 1e308 if number.is_Rational else number.is_real
            if not fits or abs(number) > 1.79e308:
                raise self._fault(
                    "a constant is too large for a float, or is no real number (as in 1/0 and "
                    "sqrt(-1)). Check the powers and the divisions."
                )
        if any(p.exp.is_number and abs(p.exp) > MAX_EXPONENT for p in value.atoms(sp.Pow)):
            raise self._fault(f"a power is past the limit of {MAX_EXPONENT}. Lower the exponent.")
        return value

    def _fault(self, message: str) -> InputError:
        return fault(self.line, message)


def _inexact(exponent: sp.Expr) -> sp.Expr:
    """With its large numbers as floats, so that SymPy never works out a huge power in full."""
    large = (n for n in exponent.atoms(sp.Rational) if abs(n) > MAX_EXPONENT)
    return exponent.xreplace({n: sp.Float(n) for n in large})


def _by_name(statements: list[Statement]) -> dict[str, Statement]:
    found: dict[str, Statement] = {}
    for s in statements:
        if s.name in found:
            raise fault(
                s.line,
                f"{s.name} already has an equation, on line {found[s.name].line}. Keep only one.",
            )
        reserved = _RESERVED if s.kind == "definition" else _RESERVED | _COLUMNS
        if s.name in reserved or not s.name[:1].isalpha():
            raise fault(s.line, f"the name {quote(s.name)} is reserved or empty. Choose another.")
        if is_differential(s.name):
            raise fault(s.line, f"{s.name} has no dt. Write {s.name} = (...)*dt.")
        found[s.name] = s
    return found
