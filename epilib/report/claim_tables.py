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
    """The id of the first claim of "Theorem 4.2" is theorem-4-2, and of the next theorem-4-2_2."""
    words = "-".join(re.findall(r"[a-z0-9]+", where.lower()))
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
        if links:
            sentences.append(f"{verdict.capitalize()}: {', '.join(links.values())}.")
    return " ".join(sentences)


def table(rows: Sequence[Row], chapter: str = "") -> str:
    """A row a claim, and no empty column. Given the chapter's address, each links to it."""
    numbers = [name for name in ("printed", "ours") if any(getattr(row, name) for row in rows)]

    def line(row: Row) -> str:
        where = row.link(chapter) if chapter else escape(row.where)
        note = f'<br><small class="note">{escape(row.note)}</small>' if row.note else ""
        return (
            ("<tr>" if chapter else f'<tr id="{row.id}">')
            + f"<td><strong>{where}.</strong> {escape(row.statement)}{note}</td>"
            + "".join(f'<td class="{name}">{escape(getattr(row, name))}</td>' for name in numbers)
            + f"<td>{_badge(row.verdict)}</td></tr>"
        )

    return html_table(
        ["Claim", *map(str.capitalize, numbers), "Verdict"], map(line, rows), "claims"
    )


def summary(finding: str, rows: Sequence[Row]) -> str:
    """The box that opens a chapter."""
    parts = escape(finding), " ".join(badges(rows).values()), doubts(rows)
    return f'<div class="epilib-summary"><p>{"</p><p>".join(filter(None, parts))}</p></div>'


def _badge(verdict: str, count: int | None = None) -> str:
    """A verdict in a sign and a word as well as in colour."""
    words = verdict if count is None else f"{count} {verdict}"
    return f'<span class="verdict verdict-{verdict}">{MARKS[verdict]} {words}</span>'
