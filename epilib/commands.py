"""What each command does. Results go to stdout, and all else to stderr."""

import json
import math
import os
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table

import epilib
from epilib import bundled, papers
from epilib.errors import InputError, quote
from epilib.model.files import read_changes
from epilib.model.names import canonical
from epilib.model.tables import read_scenarios
from epilib.model.text import decimal_mark, number
from epilib.model.values import whole
from epilib.report.scenario import Scenario, find

JSON_FORMAT = 1


def scenario(
    source: str, example: str | None, files: list[Path] | None, pairs: list[str] | None
) -> Scenario:
    """The source with its changes: those of each file in turn, and then those of `-p`."""
    found = find(source)
    changes: dict[str, Any] = {}
    for file in files or []:
        changes |= read_changes(file, found.names)
    changes |= _by_name(pairs or [], "-p")
    if "example" not in found.names:
        named = changes.pop("example", None)
        example = named if example is None else example
    return (found if example is None else find(source, example)).change(changes)


def _by_name(pairs: list[str], option: str) -> dict[str, str]:
    found = {}
    for pair in pairs:
        name, _, value = pair.partition("=")
        if canonical(name) in found:
            raise InputError(f"{option} gives {quote(name)} twice. Keep one.")
        found[canonical(name)] = value
    return found


def catalogue(source: str | None) -> None:
    for key in papers.KEYS if source is None else [source]:
        first = find(key)
        paper = first.paper
        cases = [find(key, name) for name in paper.examples] if paper else [first]
        _print(f"{key}: {paper.title if paper else first.label}", style="bold")
        rows = [
            [name, first.meaning(name)]
            + [f"{(c.settings | c.params | c.initial)[name]:g}" for c in cases]
            for name in first.names
            if name not in ("paths", "seed") or not first.is_setting(name)
        ]
        _table(["Input", "Meaning", *(case.example or "Value" for case in cases)], rows)
    if source is None:
        _print(f"Example models, in {bundled.folder('examples')}", style="bold")
        _table(["Source", "Model"], [[name, find(name).label] for name in bundled.models()])
        _print("Each column of values is an example: choose it with --example NAME.")
        _print("Change any input, or paths or seed, with -p NAME VALUE.")


def analyze(case: Scenario, as_json: bool) -> None:
    from epilib.analysis.equilibria import restless_counters
    from epilib.report.findings import Findings, significant, with_error

    found = Findings(case)
    frame = found.attempt("equilibria", epilib.equilibria)
    if as_json:
        rate = found.rate
        document = {
            "format": JSON_FORMAT,
            "version": epilib.__version__,
            "source": case.source,
            "example": case.example or None,
            "params": case.params,
            "initial": case.initial,
            "seed": case.settings["seed"],
            "r0": found.r0,
            "invasion_rate": None if rate is None else {"value": rate.value, "stderr": rate.stderr},
            "equilibria": None if frame is None else frame.to_dict("records"),
            "thresholds": found.printed,
            "caveats": found.caveats,
            "reasons": found.reasons,
        }
        strict = json.loads(json.dumps(document), parse_constant=lambda _: None)  # NaN is no JSON
        print(json.dumps(strict, indent=2))
        return
    changes = [f"{name} = {value:.15g}" for name, value in case.changes.items()]
    _print(case.label + (f", with {', '.join(changes)}" if changes else ""), style="bold")
    rows = [["R0 (next generation, noise off)", significant(found.r0)]]
    rows += [[f"{k} (the paper's formula)", significant(v)] for k, v in found.printed.items()]
    _table(["Threshold", "Value"], [*rows, ["Invasion rate (noise on)", with_error(found.rate)]])
    _print(f"With these inputs, {found.fate()}.")
    for caveat in found.caveats.values():
        _print(f"Warning: {caveat}")
    for gap in found.gaps():
        _print(gap)
    if frame is not None:
        _print("\nEquilibria, with the noise off", style="bold")
        words = {True: "yes", False: "no"}
        rows = [
            [*map(significant, row[:-1]), words.get(row[-1], "unknown")]
            for row in frame[[*case.model.states, "stable"]].itertuples(index=False)
        ]
        _table([*case.model.states, "stable"], rows)
        if counters := restless_counters(case.model, case.params, case.initial):
            _print(
                f"The other states have a further equilibrium, at which {', '.join(counters)} "
                "would go on counting. To see it, leave out the equations that only count."
            )


def run(case: Scenario, output: Path) -> None:
    case.runnable()
    _check_output(output, (".html", ".ipynb"), [case.source])
    _note("Running the what-if notebook...")
    from epilib.report import what_if_report

    what_if_report.write(what_if_report.execute(case), case.label, output)
    _note(f"Wrote {output}.")


def sweep(
    case: Scenario,
    vary: list[str],
    table: Path | None,
    files: list[Path],
    outputs: list[Path],
    paths: int | None,
    tol: str,
    **options: Any,
) -> None:
    from epilib.report import sweep_files

    if not vary and not table:
        raise InputError("There is nothing to vary. Add --vary beta=0.1:1:40 or --scenarios FILE.")
    names = case.model.parameters + case.model.states
    rows = read_scenarios(table, names) if table else None
    grid = _grid(case, vary, len(rows or [None]))
    for output in outputs:
        _check_output(output, sweep_files.SUFFIXES, [case.source, table, *files])
        if output.suffix.lower() == ".png":
            sweep_files.check_drawable(len(rows or ()), list(grid.values()))
    if paths is None:
        paths = int(case.changes.get("paths", 0)) if case.is_setting("paths") else 0
    options |= case.settings | {"paths": paths}
    partial = outputs[0].with_name(f"{outputs[0].name}.partial") if outputs else None
    if partial and partial.exists():
        _note(f"Resuming from {partial}.")
    try:
        result = epilib.sweep(
            case.model,
            case.params,
            grid,
            scenarios=rows,
            initial=case.initial,
            tol=number(tol, "--tol"),
            checkpoint=partial,
            **options,
        )
    except KeyboardInterrupt:
        if partial and partial.exists():
            _note(f"Interrupted. {partial} keeps the finished points: run this again to resume.")
        raise
    reasons = Counter(reason for reason in result["reason"].values.flat if reason)
    for output in outputs:
        sweep_files.write(result, output)
        _note(f"Wrote {output}.")
    if partial:
        partial.unlink(missing_ok=True)
    else:
        print(sweep_files.as_csv(result), end="")
    if reasons:
        _note(
            f"{reasons.total():,} of {result['reason'].size:,} points have a gap or a failed path, "
            f"such as: {reasons.most_common(1)[0][0]}"
        )


def _grid(case: Scenario, vary: list[str], scenarios: int) -> dict[str, list[float]]:
    """The axes of `--vary`. Their size is checked before any is written out."""
    from epilib.analysis.sweeps import check_size

    axes = {}
    for name, text in _by_name(vary, "--vary").items():
        if name in case.names and case.is_setting(name):
            raise InputError(
                f"A sweep varies parameters and starts, and has one {name} for all its points. "
                f"Set it with -p {name} VALUE."
            )
        axes[name] = _axis(name, text)
    check_size(scenarios * math.prod(count for count, _ in axes.values()))
    return {name: values() for name, (_, values) in axes.items()}


def _axis(name: str, text: str) -> tuple[int, Callable[[], list[float]]]:
    """FROM:TO:COUNT, FROM:TO:COUNT:log or a list, as its length and a maker of its values."""
    what = f"In --vary {name}, a value"
    if text and ":" not in text:
        items = text.split(";" if ";" in text else ",")
        mark = decimal_mark(items)
        return len(items), lambda: [number(item, what, mark) for item in items]
    if not (form := re.fullmatch(r"([^:]+):([^:]+):([^:]+)(:log)?", text)):
        raise InputError(
            f"--vary {name} has {quote(text) if text else 'no values'}. Write NAME=FROM:TO:COUNT, "
            "as in beta=0.1:1:40, or a list, as in beta=0.1,0.2."
        )
    first, last = (number(end, what, decimal_mark(form.group(1, 2))) for end in form.group(1, 2))
    what = f"In --vary {name}=FROM:TO:COUNT, the count"
    count = whole(number(form[3], what), what, least=1 if first == last else 2)
    if form[4] and min(first, last) <= 0:
        raise InputError(f"In --vary {name}, a log scale needs ends above 0. Raise the lower one.")
    if math.isinf(last - first):
        raise InputError(f"In --vary {name}, the range is too wide for a float. Narrow it.")

    def values() -> list[float]:
        spaced = (np.geomspace if form[4] else np.linspace)(first, last, count)
        return [first, *(float(f"{value:.14g}") for value in spaced[1:-1]), last][:count]

    return count, values


def _check_output(path: Path, suffixes: Sequence[str], inputs: Iterable[Any]) -> None:
    """Refuse an output that cannot be written, before the work is done."""
    folder = Path(os.path.realpath(path)).parent
    if path.suffix.lower() not in suffixes:
        raise InputError(f"The output {path} must end in {' or '.join(suffixes)}.")
    if not folder.is_dir():
        raise InputError(f"The folder of {path} does not exist. Make it first.")
    if not os.access(folder, os.W_OK) or (path.exists() and not path.is_file()):
        raise InputError(f"{path} cannot be written. Choose another output.")
    if path.exists() and any(
        file and os.path.exists(file) and path.samefile(file) for file in inputs
    ):
        raise InputError(f"{path} is an input, and would be lost. Choose another output.")


def _print(content: Any, **options: Any) -> None:
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 200
    console.print(content, soft_wrap=isinstance(content, str), **options)


def _table(heads: list[str], rows: Iterable[list[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, header_style="")
    for head in heads:
        table.add_column(head, overflow="fold")
    for row in rows:
        table.add_row(*row)
    _print(table)


def _note(words: str) -> None:
    print(words, file=sys.stderr)
