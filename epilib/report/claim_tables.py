"""Claims as HTML, the same in a chapter, on the scorecard and in the list of every claim."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

from epilib.report.display import html_table

MARKS = {
    "reproduced": "✓",
    "consistent": "✓",
    "differs": "≠",
    "contradicted": "✗",
    "underdetermined": "?",
}


@dataclass(frozen=True)
class Row:
    """A claim in plain text, with its numbers written out, and its id in its chapter."""

    id: str
    where: str
    statement: str
    printed: str
    ours: str
    verdict: str
    note: str

    def link(self, chapter: str) -> str:
        return f'<a href="{chapter}#{self.id}">{escape(self.where)}</a>'


def anchor(where: str, earlier: int = 0) -> str:
    """claim-theorem-4-2, and for the next claim claim-theorem-4-2_2. A heading has the bare id."""
    words = "-".join(["claim", *re.findall(r"[a-z0-9]+", where.lower())])
    return f"{words}_{earlier + 1}" if earlier else words


def badges(rows: Sequence[Row]) -> dict[str, str]:
    """For each verdict that occurs, a badge with its count."""
    counts = Counter(row.verdict for row in rows)
    return {verdict: _badge(verdict, counts[verdict]) for verdict in MARKS if counts[verdict]}


def doubts(rows: Sequence[Row], chapter: str = "") -> str:
    """Links to what did not hold, by verdict. Each leads to the first such claim of its place."""
    sentences = []
    for verdict in ("contradicted", "differs", "underdetermined"):
        links: dict[str, str] = {}
        for row in rows:
            if row.verdict == verdict:
                links.setdefault(row.where, row.link(chapter))
        if listed := ", ".join(links[where] for where in sorted(links)):
            sentences.append(f"{verdict.capitalize()}: {listed}.")
    return " ".join(sentences)


def table(rows: Sequence[Row], chapter: str = "") -> str:
    """The claims, each above its note. Given the chapter's address, each links to it."""
    numbers = [name for name in ("printed", "ours") if any(getattr(row, name) for row in rows)]
    heads = ["Claim", *map(str.capitalize, numbers), "Verdict"]

    def group(row: Row) -> str:
        where = row.link(chapter) if chapter else escape(row.where)
        note = f'<td colspan="{len(heads)}"><small class="note">{escape(row.note)}</small></td>'
        return (
            ("<tbody>" if chapter else f'<tbody id="{row.id}">')
            + f"<tr><td><strong>{where}.</strong> {escape(row.statement)}</td>"
            + "".join(_numbers(name, getattr(row, name)) for name in numbers)
            + f"<td>{_badge(row.verdict)}</td></tr>"
            + (f"<tr>{note}</tr></tbody>" if row.note else "</tbody>")
        )

    return html_table(heads, map(group, rows), "claims")


def summary(finding: str, rows: Sequence[Row]) -> str:
    """The box that opens a chapter."""
    parts = escape(finding), " ".join(badges(rows).values()), doubts(rows)
    return f'<div class="epilib-summary"><p>{"</p><p>".join(filter(None, parts))}</p></div>'


def _numbers(kind: str, written: str) -> str:
    """A cell with a number a line, so that a printed list can be read against ours."""
    return f'<td class="{kind}">' + escape(written).replace(", ", ",\n") + "</td>"


def _badge(verdict: str, count: int | None = None) -> str:
    """A verdict in a sign and a word as well as in colour."""
    words = verdict if count is None else f"{count} {verdict}"
    return f'<span class="verdict verdict-{verdict}">{MARKS[verdict]} {words}</span>'
