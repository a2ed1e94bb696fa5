"""The bar that a long run or a sweep shows."""

import os
import sys
from typing import Any

from tqdm import tqdm


def progress_bar(total: int, unit: str, wanted: bool | None = None) -> Any:
    """A bar on stderr that leaves no trace. `EPILIB_PROGRESS=0` turns it off, as the book does."""
    if wanted is None:
        wanted = os.environ.get("EPILIB_PROGRESS") != "0"
    return tqdm(
        total=total,
        unit=unit,
        unit_scale=total > 9999,
        leave=False,
        disable=not wanted,
        file=sys.stderr,
    )
