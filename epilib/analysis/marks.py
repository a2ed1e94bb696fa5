"""Means over the mark of a jump."""

from collections.abc import Sequence

import numpy as np
import scipy
import sympy as sp

from epilib.model.jumps import Jump, quadrature
from epilib.model.symbols import Array


def rule(law: str, arguments: Sequence[float] | Array, count: int) -> tuple[Array, Array]:
    """Marks and their weights: the tanh-sinh rule in the quantile. Without a law, one point.

    Unlike Gauss's rule it stays exact for log(1 + c) where c comes down to −1.
    """
    if not law:
        return np.zeros(1), np.ones(1)
    s = np.linspace(-3, 3, count)
    odds = np.pi * np.sinh(s)
    weights = np.cosh(s) * scipy.special.expit(odds) * scipy.special.expit(-odds)
    if law == "uniform":
        marks = arguments[0] + (arguments[1] - arguments[0]) * scipy.special.expit(odds)
    elif law == "normal":
        tail = scipy.special.expit(-abs(odds))
        marks = arguments[0] - arguments[1] * np.sign(s) * scipy.special.ndtri(tail)
    else:
        marks = -arguments[0] * scipy.special.log_expit(-odds)
    return marks, weights / weights.sum()


def mean_size(jump: Jump, size: sp.Expr) -> sp.Expr:
    """In symbols: exact for a size that is linear in the mark, and else by Gauss's rule."""
    if jump.mark is None or not size.has(jump.mark):
        return size
    first, last = jump.arguments[0], jump.arguments[-1]
    start, scale = {"uniform": (first, last - first), "normal": (first, last)}.get(
        jump.law, (0, first)
    )
    linear = not size.diff(jump.mark).has(jump.mark) and not any(
        f.has(jump.mark) for f in size.atoms(sp.Function)
    )
    nodes, weights = quadrature(
        jump.law, [0, 1] if len(jump.arguments) > 1 else [1], 1 if linear else 24
    )
    exact = sp.nsimplify if linear else sp.Float
    return sp.Add(
        *(
            exact(w) * size.xreplace({jump.mark: start + scale * exact(u)})
            for u, w in zip(nodes, weights, strict=True)
        )
    )
