"""The built site as files: its links, its figures and its downloads."""

import csv
import json
from functools import cache
from urllib.parse import unquote, urlsplit

import nbformat
from bs4 import BeautifulSoup

import epilib
from epilib import papers
from epilib.report.claims import MARKS, anchor


@cache
def read(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


@cache
def ids(path):
    return {tag["id"] for tag in read(path).select("[id]")}


def test_no_internal_link_is_broken(site):
    broken, pages = [], list(site.glob("book/**/*.html"))
    for page in pages:
        for tag in read(page).select("[href], [src]"):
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
    for key, row in zip(keys, rows, strict=True):
        verdicts = [claim["verdict"] for claim in claims if claim["paper"] == key]
        counts = {f"{MARKS[v]} {verdicts.count(v)} {v}" for v in verdicts}
        assert {badge.text for badge in row.select(".verdict")} == counts
        faults = [c for c in claims if c["paper"] == key and MARKS[c["verdict"]] != "✓"]
        links = {f"chapters/{key}.html#{anchor(claim['where'])}" for claim in faults}
        assert {link["href"] for link in row.select("td a")} == links


def test_every_claim_is_listed_with_a_link_to_its_evidence(site, claims):
    rows = read(site / "book/claims.html").select("table.claims tbody tr")
    for claim, row in zip(claims, rows, strict=True):
        assert row.a["href"] == f"chapters/{claim['paper']}.html#{anchor(claim['where'])}"
        assert claim["statement"] in row.text
        assert row.select_one(f".verdict-{claim['verdict']}")


def test_the_csv_holds_what_the_json_does(site, claims):
    with open(site / "verdicts.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    for claim, row in zip(claims, rows, strict=True):
        numbers = {key: json.loads(row[key] or "null") for key in ("printed", "computed")}
        assert {key: text.removeprefix("'") for key, text in row.items()} | numbers == claim


def test_each_chapter_offers_its_executed_notebook(site, pytestconfig):
    for source in (pytestconfig.rootpath / "notebooks").glob("*.py"):
        page = site / f"book/chapters/{source.stem}.html"
        text = (page.parent / read(page).select_one("article a[download]")["href"]).read_text(
            "utf-8"
        )
        notebook = nbformat.reads(text, as_version=4)
        nbformat.validate(notebook)
        assert notebook.metadata.kernelspec.name == "python3"
        assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
        assert str(pytestconfig.rootpath) not in text


def test_the_reference_has_all_that_is_exported(site):
    assert {f"epilib.{name}" for name in epilib.__all__} <= ids(site / "book/api.html")


def test_the_status_page_has_each_run_time_and_the_versions(site):
    times, versions = (
        {row.td.text: row.select("td")[-1].text for row in table.select("tbody tr")}
        for table in read(site / "book/status.html").select("article table")
    )
    assert all(float(times[key]) > 0 for key in papers.KEYS)
    assert versions["epilib"] == epilib.__version__
    assert {"Python", "numba", "numpy", "jupyter-book"} <= set(versions)
