"""What a user waits for, now and with the release."""

import shutil
import sys
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

from tables import number, table, times
from timing import BIN, VERSIONS, Contender, race, versions, wait_for

HERE = Path(__file__).parent
FIRST_RESULT = """
import os
import epilib
from epilib.papers import {paper} as paper
e = paper.examples[{example!r}]
epilib.simulate(e.model, e.params, e.initial, t_end=100, dt=0.01, paths=100, seed=1)
os._exit(0)  # the clock stops at the result, and not when Python has shut down
"""

Seconds = Mapping[str, float]
"""By version."""


def _table(rows: Mapping[str, Seconds]) -> str:
    def cells(seconds: Seconds) -> list[str]:
        now = f"{number(seconds['now'])} s"
        if "release" not in seconds:
            return [now, "missing"]
        return [now, f"{number(seconds['release'])} s", times(seconds["release"] / seconds["now"])]

    header = ["Work", "Now", "The release", "As fast"]
    return table(header, [[label, *cells(seconds)] for label, seconds in rows.items()])


def _least(command: list[str], rounds: int, cwd: Path | None = None, **env: str) -> Seconds:
    """Each version's shortest time on the clock. They run in turn."""
    with TemporaryDirectory() as empty:
        found = [
            {
                name: wait_for(command, cwd or Path(empty), **own, **env).wall
                for name, own in versions().items()
            }
            for _ in range(rounds)
        ]
    return {name: min(each[name] for each in found) for name in versions()}


def _python(code: str) -> list[str]:
    return [sys.executable, "-c", code]


def waits(folder: Path) -> str:
    first = _python(FIRST_RESULT.format(paper="xu2025", example="5.1"))
    other = _python(FIRST_RESULT.format(paper="esseroukh2025", example="3"))
    with TemporaryDirectory() as cache:
        cold, warm, new = (
            _least(command, 1, EPILIB_CACHE=cache) for command in (first, first, other)
        )
        # The first round of each command fills the cache.
        analyze = _least([str(BIN / "epilib"), "analyze", "xu2025"], 3, EPILIB_CACHE=cache)
        what_if = [str(BIN / "epilib"), "run", "xu2025", "-p", "beta", "0.6", "-o", "report.html"]
        run = _least(what_if, 2, EPILIB_CACHE=cache)
    rows = {
        "`epilib --help`": _least([str(BIN / "epilib"), "--help"], 3),
        "A first `simulate`: the kernel is cached": warm,
        "The same for a new model": new,
        "The same with an empty cache": cold,
        "`epilib analyze xu2025`": analyze,
        "`epilib run xu2025 -p beta 0.6`": run,
    }
    return _table(rows)


def answers(folder: Path) -> str:
    exponents = {
        name: Contender("ours.exponent", {"error": 0.01}, env) for name, env in versions().items()
    }
    exponent = {name: timing.cpu for name, timing in race(exponents, rounds=1).items()}
    _least(_python("import ours; ours.sweep(1, 1)(0)"), 1, HERE)  # compiles
    sweep = _least(_python("import ours; ours.sweep(40, 40)(0)"), 3, HERE)
    return _table(
        {"A growth exponent to 0.01": exponent, "A 40 × 40 sweep of the invasion rate": sweep}
    )


def book(folder: Path) -> str:
    """The command of `make book`, on a copy of each version's sources."""
    build = [str(BIN / "jupyter-book"), "build", ".", "--all", "--keep-going"]
    ignored = shutil.ignore_patterns(".*", "_build", "chapters", "__pycache__")
    cold, warm = {}, {}
    for name in versions():
        with TemporaryDirectory() as copy, TemporaryDirectory() as cache:
            shutil.copytree(VERSIONS[name], copy, ignore=ignored, dirs_exist_ok=True)
            env = {"EPILIB_CACHE": cache, "PYTHONPATH": copy}
            cold[name], warm[name] = (wait_for(build, Path(copy), **env).wall for _ in range(2))
    return _table({"`make book`, no caches": cold, "Again, nothing changed": warm})
