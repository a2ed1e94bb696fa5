"""The verdicts that the chapters publish, gathered: as two directives, and as files at the root."""

import csv
import json
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, astuple, dataclass, fields
from html import escape

from docutils import nodes
from pybtex.database import parse_file
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective
from sphinx.util.osutil import relative_uri

from epibook.running import CHAPTERS, executed
from epilib import papers
from epilib.report.claims import MARKS, Claim, anchor, badge
from epilib.report.display import html_table, number

FORMAT = 1


@dataclass(frozen=True)
class Chapter:
    key: str
    citation: str
    url: str
    finding: str
    claims: list[Claim]

    def link(self, where: str) -> str:
        return f'<a href="{self.url}#{anchor(where)}">{escape(where)}</a>'


def setup(app: Sphinx) -> None:
    app.add_directive("scorecard", Scorecard)
    app.add_directive("claims", AllClaims)
    app.connect("build-finished", write_files)


def gather(app: Sphinx, page: str = "index") -> Iterator[Chapter]:
    """Each chapter that publishes claims, with its address as seen from `page`."""
    entries = parse_file(app.srcdir / app.config.bibtex_bibfiles[0]).entries
    for name, notebook in executed(app).items():
        for output in (output for cell in notebook.cells for output in cell.get("outputs", [])):
            if found := output.get("metadata", {}).get("epilib"):
                entry = entries[found.paper]
                names = [" ".join(author.last_names) for author in entry.persons["author"]]
                authors = " and ".join(names) if len(names) < 3 else f"{names[0]} et al."
                yield Chapter(
                    found.paper,
                    f"{authors} ({entry.fields['year']})",
                    relative_uri(page, f"{CHAPTERS}/{name}.html"),
                    found.finding,
                    [Claim(**claim) for claim in found.claims],
                )


def write_files(app: Sphinx, error: Exception | None) -> None:
    if error:
        return
    claims = [claim for chapter in gather(app) for claim in chapter.claims]
    content = {"format": FORMAT, "claims": [asdict(claim) for claim in claims]}
    text = json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False)
    (app.outdir / "verdicts.json").write_text(text + "\n", encoding="utf-8")
    # The byte-order mark makes spreadsheets read the Greek letters.
    with open(app.outdir / "verdicts.csv", "w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(field.name for field in fields(Claim))
        writer.writerows(map(_csv_cell, astuple(claim)) for claim in claims)


def _csv_cell(value: object) -> object:
    """Text stays text in a spreadsheet, even if it starts as a formula does."""
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return json.dumps(value) if isinstance(value, list) else value


def _counts(claims: Sequence[Claim]) -> dict[str, int]:
    counts = Counter(claim.verdict for claim in claims)
    return {verdict: counts[verdict] for verdict in MARKS if counts[verdict]}


def _badges(claims: Sequence[Claim]) -> str:
    return " ".join(badge(verdict, count) for verdict, count in _counts(claims).items())


def _raw(html: str) -> nodes.raw:
    return nodes.raw("", html, format="html")


class Scorecard(SphinxDirective):
    """The totals, and a row for each paper."""

    def run(self) -> list[nodes.Node]:
        self.env.note_reread()
        chapters = list(gather(self.env.app, self.env.docname))
        claims = [claim for chapter in chapters for claim in chapter.claims]
        total = f'<p class="totals"><strong>{len(claims)} claims:</strong> {_badges(claims)}</p>'
        heads = ["Paper", "What we found", "Verdicts"]
        return [_raw(total + html_table(heads, map(self.row, chapters), "scorecard"))]

    @staticmethod
    def row(chapter: Chapter) -> str:
        evidence = []
        for verdict in ("contradicted", "differs", "underdetermined"):
            if places := dict.fromkeys(c.where for c in chapter.claims if c.verdict == verdict):
                evidence.append(f"{verdict.capitalize()}: {', '.join(map(chapter.link, places))}.")
        return (
            f'<tr><th scope="row"><a href="{chapter.url}">{escape(chapter.citation)}</a>'
            f'<small class="note">{escape(papers.get(chapter.key).title)}</small></th>'
            f'<td>{escape(chapter.finding)}<small class="note">{" ".join(evidence)}</small></td>'
            f"<td>{_badges(chapter.claims)}</td></tr>"
        )


class AllClaims(SphinxDirective):
    """A section for each paper. The filter above them works by the style sheet alone."""

    def run(self) -> list[nodes.Node]:
        self.env.note_reread()
        chapters = list(gather(self.env.app, self.env.docname))
        boxes = "".join(
            f'<label><input type="checkbox" value="{verdict}" checked> {badge(verdict, n)}</label>'
            for verdict, n in _counts([c for chapter in chapters for c in chapter.claims]).items()
        )
        content: list[nodes.Node] = [
            _raw(f'<fieldset class="claim-filter"><legend>Show</legend>{boxes}</fieldset>')
        ]
        for chapter in chapters:
            heads = ["Claim", "Printed", "Ours", "Verdict"]
            rows = (self.row(chapter, claim) for claim in chapter.claims)
            table = _raw(html_table(heads, rows, "claims"))
            title = nodes.title(text=chapter.citation)
            content.append(nodes.section("", title, table, ids=[chapter.key]))
        return content

    @staticmethod
    def row(chapter: Chapter, claim: Claim) -> str:
        note = f'<br><small class="note">{escape(claim.note)}</small>' if claim.note else ""
        cells = (
            f"<strong>{chapter.link(claim.where)}.</strong> {escape(claim.statement)}{note}",
            number(claim.printed, 10),
            number(claim.computed, 4 if isinstance(claim.computed, list) else 5),
            badge(claim.verdict),
        )
        return "<tr>" + "".join(f"<td>{cell}</td>" for cell in cells) + "</tr>"
