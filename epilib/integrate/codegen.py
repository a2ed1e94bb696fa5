"""A scheme's step as source code: one loop over the lanes, free of branches.

Only slots and numbers are printed, so no text of a user's reaches the source.
"""

import itertools
from collections.abc import Iterator

import sympy as sp

from epilib.integrate.intrinsics import COARSE, LANES, NEAR_ROOT, SUSPECT
from epilib.integrate.schemes import Finite, H, Whole, derive
from epilib.model.model import Model
from epilib.model.symbols import TIME

_TEMPLATE = """\
from math import cos, exp, inf, log, nan, sin, sqrt, tanh

from numba import cfunc

from epilib.integrate.intrinsics import OPTIONS, STEP, distinct_pointers, fma


@cfunc(STEP, cache=CACHE, **OPTIONS)
def kernel(x, dw, stride, y, flags, constants, t, h, lanes):
    distinct_pointers()
    {before}
    found = 0
    for j in range(min(lanes, {lanes})):
        {loop}
        flags[j] = flag
        found |= flag
    return found
"""
_CALLS = {
    "Whole": "({})",
    "Finite": "({0} if abs({0}) < inf else 0.0)",
    "Step": "(1.0 if {} >= 0.0 else 0.0)",
    "Larger": "({1} if {1} > {0} else {0})",
    **{name: name + "({})" for name in ("cos", "exp", "log", "sin", "tanh")},
    "Abs": "abs({})",  # SymPy makes these two of sqrt(x^2) and its slope
    "sign": "(1.0 if {} >= 0.0 else -1.0)",
}


def generate(model: Model, scheme: str) -> tuple[str, list[sp.Expr]]:
    """The step's source, and the terms of the parameters alone that it takes at run time."""
    step = derive(model, scheme)
    rules = [*step.coarse, *step.near_root]
    constants: dict[sp.Expr, sp.Symbol] = {}
    of_time: dict[sp.Expr, sp.Symbol] = {}
    rows = {s: sp.Symbol(f"x{i}") for i, s in enumerate([*model._x, *model._past])}
    noises = {s: sp.Symbol(f"w{k}") for k, s in enumerate(step.increments)}
    expressions = [*step.result, *itertools.chain(*rules)]
    expressions = [_hoist(e, set(model._p), constants, "c") for e in expressions]
    expressions = [_hoist(e, {TIME, H, *constants.values()}, of_time, "u") for e in expressions]
    shared, reduced = sp.cse([e.xreplace(rows | noises) for e in expressions], _names("v"))
    codes = iter(map(_code, reduced))

    before = [f"{slot} = constants[{i}]" for i, slot in enumerate(constants.values())]
    before += [f"{slot} = {_code(value)}" for value, slot in of_time.items()]
    loop = [f"{slot} = x[{i * LANES} + j]" for i, slot in enumerate(rows.values())]
    loop += [f"{slot} = dw[{k} * stride + j]" for k, slot in enumerate(noises.values())]
    loop += [f"{slot} = {_code(value)}" for slot, value in shared]
    states = range(len(model.states))
    loop += [f"y[{i * LANES} + j] = y{i} = {next(codes)}" for i in states]
    sound = [f"(y{i} >= 0.0)" for i in states if model.states[i] not in model.signed]
    sound.append(f"(abs({' + '.join(f'y{i}' for i in states)}) < inf)")
    loop.append(f"flag = 0 if {' & '.join(sound)} else {SUSPECT}")
    for flag, conditions in ((COARSE, step.coarse), (NEAR_ROOT, step.near_root)):
        if conditions:
            tests = " | ".join(f"({next(codes)} > {next(codes)})" for _ in conditions)
            loop.append(f"flag |= {flag} if {tests} else 0")
    source = _TEMPLATE.format(
        before="\n    ".join(before), loop="\n        ".join(loop), lanes=LANES
    )
    return source, list(constants)


def _names(prefix: str) -> Iterator[sp.Symbol]:
    return (sp.Symbol(f"{prefix}{i}") for i in itertools.count())


def _hoist(
    e: sp.Expr, fixed: set[sp.Symbol], slots: dict[sp.Expr, sp.Symbol], prefix: str
) -> sp.Expr:
    """Replace each largest part that depends on `fixed` alone by a slot."""
    if not e.free_symbols:
        return e
    if _is_fixed(e, fixed):
        e = e.replace(Whole, lambda inner: inner)
        return slots.setdefault(e, sp.Symbol(f"{prefix}{len(slots)}"))
    parts = list(e.args)
    if e.is_Add or e.is_Mul:
        still, moving = sp.sift(parts, lambda part: _is_fixed(part, fixed), binary=True)
        parts = [e.func(*still), *moving]
    return e.func(*(_hoist(part, fixed, slots, prefix) for part in parts)) if parts else e


def _is_fixed(e: sp.Expr, fixed: set[sp.Symbol]) -> bool:
    return e.free_symbols <= fixed and not e.has(Finite)


def _code(e: sp.Expr) -> str:
    if e.is_Symbol:
        return str(e)
    if e.is_Atom:
        return f"({float(e) if e.is_extended_real else 'nan'})"
    if e.is_Add:
        first, *terms = sorted(e.args, key=lambda term: (term.is_Mul, sp.default_sort_key(term)))
        total = _code(first)
        for term in terms:
            last = term.args[-1] if term.is_Mul else None
            if last is None or term == -last or len(terms) > 50:  # Python nests 200 calls at most
                total = f"{total} + {_code(term)}"
            else:
                total = f"fma({_code(sp.Mul(*term.args[:-1]))}, {_code(last)}, {total})"
        return f"({total})"
    if e.is_Mul:
        return f"({' * '.join(map(_code, e.args))})"
    if e.is_Pow:
        if e.exp.is_number and e.exp < 0:
            return f"(1.0 / {_code(e.base**-e.exp)})"
        if e.exp.is_Rational and e.exp.q <= 2:
            base = _code(e.base) if e.exp.q == 1 else f"sqrt({_code(e.base)})"
            return f"({base} ** {e.exp.p})"
        return f"({_code(e.base)} ** {_code(e.exp)})"
    return _CALLS[type(e).__name__].format(*map(_code, e.args))
