"""What a user waits for, and how time and memory grow with the work."""

import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import ours
from tables import at_most, number, table
from throughput import WORK, our
from timing import ROOT, Contender, race, wait_for

BIN = Path(sys.executable).parent
HEADER = ["From a new process", "CPU", "On the clock", "Aim"]
FIRST_RESULT = """
import os
import epilib
from epilib.papers import {paper} as paper
e = paper.examples[{example!r}]
epilib.simulate(e.model, e.params, e.initial, t_end=100, dt=0.01, paths=100, seed=1)
os._exit(0)  # the clock stops at the result, and not when Python has shut down
"""


def _row(label: str, times: list[tuple[float, float]], aim: float) -> list[str]:
    wall, cpu = np.median(times, axis=0)
    return [label, f"{number(cpu)} s", *at_most(wall, aim, " s")]


def waits(folder: Path) -> str:
    usage = [str(BIN / "epilib"), "--help"]
    first = [sys.executable, "-c", FIRST_RESULT.format(paper="xu2025", example="5.1")]
    other = [sys.executable, "-c", FIRST_RESULT.format(paper="esseroukh2025", example="3")]
    cold, warm, new = [], [], []
    for _ in range(3):
        with TemporaryDirectory() as cache:
            cold.append(wait_for(first, EPILIB_CACHE=cache))
            warm.append(wait_for(first, EPILIB_CACHE=cache))
            new.append(wait_for(other, EPILIB_CACHE=cache))
    rows = [
        _row("`epilib --help`", [wait_for(usage) for _ in range(5)], 0.5),
        _row("A first `simulate`: the kernel is cached", warm, 3),
        _row("The same for a new model", new, 10),
        _row("The same with an empty cache", cold, 10),
    ]
    return table(HEADER, rows)


def sweep(folder: Path) -> str:
    def command(size: int) -> list[str]:
        return [sys.executable, "-c", f"import ours; ours.sweep({size}, {size})(0)"]

    here = Path(ours.__file__).parent
    wait_for(command(1), here)  # compiles
    return table(
        HEADER, [_row("A 40 × 40 sweep, kernels cached", [wait_for(command(40), here)], 30)]
    )


def book(folder: Path) -> str:
    """The command of `make book`, on a copy of the sources."""
    build = [str(BIN / "jupyter-book"), "build", ".", "--all", "--keep-going"]
    with TemporaryDirectory() as copy, TemporaryDirectory() as cache:
        ignored = shutil.ignore_patterns(".*", "_build", "chapters", "__pycache__")
        shutil.copytree(ROOT, copy, ignore=ignored, dirs_exist_ok=True)
        cold, warm = (wait_for(build, Path(copy), EPILIB_CACHE=cache) for _ in range(2))
    rows = [_row("`make book`, no caches", [cold], 300), _row("Again, nothing changed", [warm], 30)]
    return table(HEADER, rows)


def scaling(folder: Path) -> str:
    ours.simulate(ours.MAIN, 0.01, 1, 1)(0)  # so that no peak below is the compiler's
    ours.sweep(1, 1)(0)
    paths, steps = WORK["paths"], WORK["steps"]
    contenders = {
        "base": our(),
        "paths": our(paths=10 * paths),
        "steps": our(steps=10 * steps),
        "few": Contender("ours.sweep", {"betas": 3, "sigmas": 8, "workers": 1}),
        "many": Contender("ours.sweep", {"betas": 30, "sigmas": 8, "workers": 1}),
        "million": our(paths=10**6, steps=100),
    }
    timings, rows = race(contenders, rounds=3), []
    for label, small, large, saved in (
        (f"{paths:,} → {10 * paths:,} paths", "base", "paths", 9 * paths * 8 * (3 * 2 + 2)),
        (f"{steps:,} → {10 * steps:,} steps", "base", "steps", 0),
        ("24 → 240 points of a sweep", "few", "many", 216 * 8 * 3),
    ):
        a, b = timings[small], timings[large]
        memory = f"{a.peak / 1e6:.0f} → {b.peak / 1e6:.0f} MB"
        rows.append([label, *at_most(b.cpu / a.cpu, 11), memory, f"{saved / 1e6:.1f} MB"])
    growth = table(["Ten times the work", "Time", "Aim", "Peak memory", "Output grows by"], rows)
    million = [
        "A million paths, final state kept",
        *at_most(timings["million"].peak / 1e6, 500, " MB"),
    ]
    return f"{growth}\n{table(['Run', 'Peak memory', 'Aim'], [million])}"
