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
    single = [row for row in rows if not _is_list(row)]
    numbers = [name for name in ("printed", "ours") if any(getattr(row, name) for row in single)]
    heads = ["Claim", *map(str.capitalize, numbers), "Verdict"]

    def group(row: Row) -> str:
        where = row.link(chapter) if chapter else escape(row.where)
        below = [_across(row)] * _is_list(row)
        below += [f'<small class="note">{escape(row.note)}</small>'] * bool(row.note)
        return (
            ("<tbody>" if chapter else f'<tbody id="{row.id}">')
            + f"<tr><td><strong>{where}.</strong> {escape(row.statement)}</td>"
            + "".join(_numbers(n, "" if _is_list(row) else getattr(row, n)) for n in numbers)
            + f"<td>{_badge(row.verdict)}</td></tr>"
            + "".join(f'<tr><td colspan="{len(heads)}">{line}</td></tr>' for line in below)
            + "</tbody>"
        )

    return html_table(heads, map(group, rows), "claims")


def summary(finding: str, rows: Sequence[Row]) -> str:
    """The box that opens a chapter."""
    parts = escape(finding), " ".join(badges(rows).values()), doubts(rows)
    return f'<div class="epilib-summary"><p>{"</p><p>".join(filter(None, parts))}</p></div>'


def _numbers(kind: str, written: str) -> str:
    """A cell with a number a line."""
    return f'<td class="{kind}">' + escape(written).replace(", ", ",\n") + "</td>"


def _is_list(row: Row) -> bool:
    return row.printed.count(", ") == row.ours.count(", ") > 0


def _across(row: Row) -> str:
    """Each printed entry above ours. The style is inline, as a notebook has no style sheet."""
    pairs = zip(*(escape(line).split(", ") for line in (row.printed, row.ours)), strict=True)
    style = "display: inline-block; font-size: 0.82rem; margin: 0.2em 0.7em 0.2em 0"
    return " ".join(
        f'<span style="{style}"><em>{printed}</em><br>{ours}</span>'
        for printed, ours in [("Printed", "Ours"), *pairs]
    )


def _badge(verdict: str, count: int | None = None) -> str:
    """A verdict in a sign and a word as well as in colour."""
    words = verdict if count is None else f"{count} {verdict}"
    return f'<span class="verdict verdict-{verdict}">{MARKS[verdict]} {words}</span>'
