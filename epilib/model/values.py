"""Numbers and mappings of numbers, checked where they come in."""

import math
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from epilib.errors import InputError, quote, suggest
from epilib.model.names import canonical

_PI = "In the equations pi is the number 3.14159..., so give this one another name."
_EULER = " For a power of Euler's number, write exp(...)."


def finite(value: Any, what: str) -> float:
    try:
        if isinstance(value, str | bytes | bool | np.bool_ | complex | np.complexfloating):
            raise TypeError
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        kind = "the text " if isinstance(value, str) else ""
        raise InputError(f"{what} is {kind}{quote(value)}. Give a finite number.")
    return number


def positive(value: Any, what: str) -> float:
    number = finite(value, what)
    if number <= 0:
        raise InputError(f"{what} is {number:g}. Give a positive number.")
    return number


def whole(value: Any, what: str, least: int = 1) -> int:
    exact = isinstance(value, Integral) and not isinstance(value, bool)
    number = value if exact else finite(value, what)
    if number != int(number) or number < least:
        raise InputError(f"{what} is {quote(value)}. Give a whole number, {least} or more.")
    return int(number)


def by_name(given: Any, names: Sequence[str], kind: str, owner: str) -> dict[str, Any]:
    """A mapping under the model's spelling of its keys, each of which must be one of `names`."""
    if not hasattr(given, "items"):
        raise InputError(
            f"Give each {kind} by name, in a mapping with the keys {', '.join(names) or '(none)'}; "
            f"got a {type(given).__name__}."
        )
    found = {}
    for key, value in given.items():
        name = canonical(str(key))
        if name not in names:
            remedy = _PI if name == "pi" else suggest(name, names)
            raise InputError(f"{owner} has no {kind} {quote(key)}. {remedy}")
        if name in found:
            raise InputError(f'The {kind} "{name}" is given twice. Keep one value.')
        found[name] = value
    return found


def complete(
    given: Mapping[str, float], names: Sequence[str], kind: str, owner: str
) -> list[float]:
    """A finite number for each of `names`, in their order."""
    found = by_name(given, names, kind, owner)
    if missing := [name for name in names if name not in found]:
        listed = ", ".join(f'"{name}"' for name in missing)
        raise InputError(
            f"{owner} needs a value for the {kind} {listed}. Add it to the inputs."
            + (_EULER if "e" in missing and kind == "parameter" else "")
        )
    return [finite(found[name], f'The {kind} "{name}"') for name in names]
