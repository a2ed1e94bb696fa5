"""From a step's arithmetic to its machine code: the loop over a block's lanes, and their flags."""

import math
import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

from numba.core import cgutils

from epilib.integrate.intrinsics import LANES, STEP, align_stack, intrinsic
from epilib.integrate.vectors import F64, I64, Vector

WIDTH = 8
"""Lanes that are stepped at once. Spare lanes at a block's end are stepped, and ignored."""


def over_lanes(step: Callable[..., Any]) -> Any:
    """The body of a `STEP`, given a function of vectors such as `codegen` writes."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        x, dw, y, flags, constants, t, h, lanes = values
        align_stack(builder)
        masks = [cgutils.alloca_once_value(builder, I64(0)) for _ in range(3)]

        def take(first: Any, width: int) -> None:
            def at(pointer: Any, row: int, stride: Any) -> Any:
                return builder.gep(pointer, [builder.add(builder.mul(I64(row), stride), first)])

            results, raised = step(
                x=lambda i: Vector.load(builder, at(x, i, I64(LANES)), width),
                dw=lambda k: Vector.load(builder, at(dw, k, lanes), width),
                constant=lambda i: Vector.load(builder, builder.gep(constants, [I64(i)]), 1),
                number=lambda value: Vector(builder, F64(value)),
                t=Vector(builder, t),
                h=Vector(builder, h),
            )
            for i, result in enumerate(results):
                result.widened(width).store(at(y, i, I64(LANES)))
            for mask, flag in zip(masks, raised, strict=True):
                if flag is not None:
                    bits = builder.shl(flag.widened(width).bits(), first)
                    builder.store(builder.or_(builder.load(mask), bits), mask)

        with builder.if_else(builder.icmp_signed("==", lanes, I64(1))) as (alone, together):
            with alone:
                take(I64(0), 1)
            with together, cgutils.for_range_slice(builder, I64(0), lanes, I64(WIDTH)) as loop:
                take(loop[0], WIDTH)
        used = builder.lshr(I64(-1), builder.sub(I64(64), lanes))
        found = [builder.and_(builder.load(mask), used) for mask in masks]
        for i, mask in enumerate(found):
            builder.store(mask, builder.gep(flags, [I64(i)]))
        return reduce(builder.or_, found)

    def body(
        typing: Any, x: Any, dw: Any, y: Any, flags: Any, constants: Any, t: Any, h: Any, lanes: Any
    ) -> Any:
        return STEP, build

    return intrinsic(body)


def larger(a: Vector, b: Vector) -> Vector:
    """One instruction, which passes over a NaN in b."""
    return b.where(b > a, a)


def smaller(a: Vector, b: Vector) -> Vector:
    return b.where(b < a, a)


def finite(a: Vector) -> Vector:
    return a.where(abs(a) < math.inf, 0.0)


def unsound(unsigned: Sequence[Vector], signed: Sequence[Vector]) -> Vector:
    """Whether a result may be negative or not finite. A NaN shows in the sum."""
    total = reduce(operator.add, [*unsigned, *signed])
    sound = (abs(total) if signed else total) < math.inf
    return ~(sound & (reduce(smaller, unsigned) >= 0.0) if unsigned else sound)


def any_excess(*pairs: tuple[Vector, Vector]) -> Vector | None:
    """Whether any pair's first value exceeds its second.

    Values that share a limit of width 1 are compared with it once, by their extreme.
    """
    above: dict[Vector, Vector] = {}
    below: dict[Vector, Vector] = {}
    for a, b in sorted(pairs, key=lambda pair: pair[0].width * pair[1].width):
        if a.width <= b.width:
            below[a] = smaller(below.get(a, a), b)
        else:
            above[b] = larger(above.get(b, b), a)
    tests = [least < a for a, least in below.items()] + [most > b for b, most in above.items()]
    return reduce(operator.or_, tests) if tests else None
