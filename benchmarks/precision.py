"""Work and precision: each scheme's pathwise error against its cost, as the step shrinks."""

import time
import warnings
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import ours
from matplotlib.lines import Line2D
from tables import number, table

import epilib
from epilib.report import plots

T_END, PATHS, FINEST = 8.0, 512, 2**14
STEPS = [2**k for k in range(5, 12)]
STYLES = {"positive": (plots.BLUE, "o"), "milstein": (plots.GREEN, "s"), "euler": (plots.RED, "^")}
EXAMPLES = ("5.1", "5.2")


def errors(name: str) -> dict[str, Any]:
    """By scheme and step, each path's distance at the end from a far finer run on the same noise.

    A path that failed has an infinite error.
    """
    e = ours.example(name)
    noise = np.random.default_rng(1).normal(0, (T_END / FINEST) ** 0.5, (PATHS, FINEST, 3))

    def final(scheme: str, steps: int) -> Any:
        coarse = noise.reshape(PATHS, steps, -1, 3).sum(axis=2)
        options: dict[str, Any] = {"scheme": scheme, "noise": coarse, "save_every": T_END}
        with warnings.catch_warnings(action="ignore", category=epilib.PathFailureWarning):
            run = epilib.simulate(
                e.model, e.params, e.initial, T_END, T_END / steps, seed=1, **options
            )
        return np.where(np.isnan(run.failed_at), run.to_dataarray().values[..., -1], np.inf)

    exact = final("positive", FINEST)
    return {
        scheme: np.array([np.linalg.norm(final(scheme, n) - exact, axis=0) for n in STEPS])
        for scheme in STYLES
    }


def cost(name: str, scheme: str, steps: int) -> float:
    """CPU microseconds a path, with the normals drawn as in any other run."""
    paths, times = 2**22 // steps, []
    run = ours.simulate(name, T_END / steps, steps, paths, scheme=scheme)
    for seed in range(3):
        start = time.process_time()
        run(seed)
        times.append(time.process_time() - start)
    return 1e6 * median(times) / paths


def precision(folder: Path) -> str:
    fig, axes = plots.panels(1, 2, height=3.5, sharey=True)
    rows = []
    for ax, example in zip(axes, EXAMPLES, strict=True):
        name = f"xu2025 {example}"
        for scheme, error in errors(name).items():
            colour, marker = STYLES[scheme]
            x = np.array([cost(name, scheme, steps) for steps in STEPS])
            y, failed = np.median(error, axis=1), np.isinf(error).mean(axis=1)
            ax.loglog(x, y, color=colour, marker=marker, mfc="white", ms=5)
            ax.loglog(x[failed == 0], y[failed == 0], marker, color=colour, ms=5)
            order = -np.polyfit(np.log(STEPS[-4:]), np.log(y[-4:]), 1)[0]
            cells = [f"{order:.2f}", f"{failed[0]:.1%}", f"{y[-1]:.1e}", number(x[-1])]
            rows.append([f"{example}, `{scheme}`", *cells])
        ax.set(title=f"xu2025, Example {example}", xlabel="CPU time a path (µs)")
    axes[0].set(ylabel=f"median error at t = {T_END:g}")
    handles = [Line2D([], [], color=c, marker=m, label=scheme) for scheme, (c, m) in STYLES.items()]
    handles.append(
        Line2D([], [], ls="", marker="o", color=plots.GREY, mfc="white", label="paths failed")
    )
    fig.legend(handles=handles, loc="outside upper center", ncols=4)
    fig.savefig(folder / "precision.png", dpi=160, metadata={"Software": None})
    coarsest, finest = (f"1/{steps / T_END:g}" for steps in (STEPS[0], STEPS[-1]))
    header = ["Example and scheme", "Order", f"Failed at dt = {coarsest}", f"Error at {finest}"]
    return table([*header, f"µs a path at {finest}"], rows)
