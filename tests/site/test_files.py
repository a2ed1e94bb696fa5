"""The built site as files: its links, its figures and its downloads."""

import ast
import csv
import json
import re
import sys
from collections import Counter
from functools import cache
from importlib import metadata
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
from bs4 import BeautifulSoup
from packaging.requirements import Requirement

import epilib
from epilib import papers
from epilib.report.claim_tables import MARKS


@cache
def read(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


@cache
def ids(path):
    return Counter(tag["id"] for tag in read(path).find_all(id=True))


def evidence(site, link):
    """The row of a chapter that a link from the front page or the list of claims leads to."""
    page, _, fragment = link["href"].partition("#")
    assert ids(site / "book" / page)[fragment] == 1, link
    return read(site / "book" / page).find("tbody", id=fragment)


def test_no_internal_link_is_broken(site):
    broken, pages = [], list(site.glob("book/**/*.html"))
    for page in pages:
        for tag in read(page).find_all(["a", "img", "link", "script"]):
            url = urlsplit(tag.get("href") or tag.get("src") or "")
            if url.scheme:
                continue
            target = (page.parent / unquote(url.path)).resolve() if url.path else page
            if not target.is_file() or (url.fragment and unquote(url.fragment) not in ids(target)):
                broken.append((page.name, url.geturl()))
    assert pages
    assert broken == []


def test_every_figure_of_a_chapter_has_a_caption_and_alt_text(site):
    for key in papers.KEYS:
        assert read(site / f"book/chapters/{key}.html").select("article img")
    for page in site.glob("book/chapters/*.html"):
        for image in read(page).select("article img"):
            assert len(image["alt"].split()) > 3, page.name
            assert image.find_parent("figure").figcaption.text.strip(), page.name


def test_a_chapter_runs_from_its_summary_to_the_explorer_and_what_if(site):
    for key in papers.KEYS:
        page = read(site / f"book/chapters/{key}.html")
        assert page.select_one(".epilib-summary").find_previous(class_="claims") is None
        after = page.select_one(".epilib-explorer").find_next("h2")
        assert after.text.startswith("What if")


def test_the_scorecard_counts_the_verdicts(site, claims):
    rows = read(site / "book/index.html").select(".scorecard tbody tr")
    keys = list(dict.fromkeys(claim["paper"] for claim in claims))
    assert sorted(keys) == sorted(papers.KEYS)
    assert rows[keys.index("xu2025")].a.text == "Xu and Wang (2025)"
    for key, row in zip(keys, rows, strict=True):
        verdicts = [claim["verdict"] for claim in claims if claim["paper"] == key]
        counts = {f"{MARKS[v]} {verdicts.count(v)} {v}" for v in verdicts}
        assert {badge.text for badge in row.select(".verdict")} == counts
        faults = {
            (c["where"], f"{MARKS[c['verdict']]} {c['verdict']}")
            for c in claims
            if c["paper"] == key and MARKS[c["verdict"]] != "✓"
        }
        links = row.select("td a")
        assert {(a.text, evidence(site, a).select_one(".verdict").text) for a in links} == faults


def test_the_front_page_counts_what_held_and_the_theorems_that_did_not(site, claims):
    totals = read(site / "book/index.html").select_one(".totals")
    marks = Counter(MARKS[claim["verdict"]] for claim in claims)
    assert [tile.strong.text for tile in totals.select("div")] == [
        f"{marks['✓']} held",
        f"{marks['≠'] + marks['✗']} did not hold",
        f"{marks['?']} left open",
    ]
    theorems = [c for c in claims if c["where"].startswith("Theorem")]
    fallen = len({(c["paper"], c["where"]) for c in theorems if c["verdict"] == "contradicted"})
    counts = [int(count) for count in re.findall(r"\d+", totals.p.text)]
    total = len({(c["paper"], c["where"]) for c in theorems})
    assert counts == [len(claims), total, total - fallen, fallen]


def test_every_claim_is_listed_with_a_link_to_its_evidence(site, claims):
    rows = read(site / "book/claims.html").select("table.claims tbody")
    for claim, row in zip(claims, rows, strict=True):
        assert row.a["href"].startswith(f"chapters/{claim['paper']}.html#")
        assert row.td.text == evidence(site, row.a).td.text
        assert claim["statement"] in row.text
        assert row.select_one(f".verdict-{claim['verdict']}")


def test_the_csv_holds_what_the_json_does(site, claims):
    with open(site / "verdicts.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    for claim, row in zip(claims, rows, strict=True):
        numbers = {key: json.loads(row[key] or "null") for key in ("printed", "computed")}
        assert {key: text.removeprefix("'") for key, text in row.items()} | numbers == claim


@pytest.fixture(scope="module")
def downloads(site, pytestconfig):
    """The notebook that each chapter links to, as text."""
    sources = (pytestconfig.rootpath / "notebooks").glob("*.py")
    pages = [site / f"book/chapters/{source.stem}.html" for source in sources]
    links = [page.parent / read(page).select_one(".epilib-download a")["href"] for page in pages]
    return [link.read_text(encoding="utf-8") for link in links]


def test_each_chapter_offers_its_executed_notebook(downloads, pytestconfig):
    for text in downloads:
        notebook = nbformat.reads(text, as_version=4)
        nbformat.validate(notebook)
        assert notebook.metadata.kernelspec.name == "python3"
        assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
        assert str(pytestconfig.rootpath) not in text


def test_a_download_imports_only_what_comes_with_epilib(downloads):
    """The build ran each in an empty folder, so it needs no file either."""
    imported = set()
    for text in downloads:
        cells = nbformat.reads(text, as_version=4).cells
        code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
        for node in ast.walk(ast.parse(code)):
            if isinstance(node, ast.Import | ast.ImportFrom):
                imported.add(getattr(node, "module", node.names[0].name).partition(".")[0])
    needs = {need.name for need in map(Requirement, metadata.requires("epilib")) if not need.marker}
    assert imported - sys.stdlib_module_names - needs - {"IPython"} == {"epilib"}


def test_the_reference_has_all_that_is_exported(site):
    assert {f"epilib.{name}" for name in epilib.__all__} <= set(ids(site / "book/api.html"))


def test_the_status_page_has_each_run_time_and_the_versions(site):
    times, versions = (
        {row.td.text: row.select("td")[-1].text for row in table.select("tbody tr")}
        for table in read(site / "book/status.html").select("article table")
    )
    assert all(float(times[key]) > 0 for key in papers.KEYS)
    assert versions["epilib"] == epilib.__version__
    assert {"Python", "numba", "numpy", "jupyter-book"} <= set(versions)
