"""One module a paper, found by its key: `from epilib.papers import xu2025`.

Each has a `model`, its `examples` by name, and `thresholds(params)`, each formula as printed and
NaN where undefined. For the book and the reports it also has a `title`, the `meanings` of its
names, an `instructive` change, `caveats` on thresholds whose theorem the book contradicts, and the
ranges of the explorer's `sliders`.
"""

import pkgutil
from importlib import import_module
from types import ModuleType

from epilib.errors import InputError, quote, suggest

KEYS = tuple(m.name for m in pkgutil.iter_modules(__path__) if not m.name.startswith("_"))


def get(key: str) -> ModuleType:
    """The module of the paper with this key."""
    if key not in KEYS:
        raise InputError(f"There is no paper {quote(key)}. {suggest(key, KEYS)}")
    return import_module(f"{__name__}.{key}")
