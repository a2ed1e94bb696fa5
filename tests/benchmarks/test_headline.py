"""The README gives the speeds that the benchmark measured, and names their kind of CPU."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
README = " ".join((ROOT / "README.md").read_text("utf-8").split())
RESULTS = (ROOT / "benchmarks" / "results" / "peers.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("words", "row"),
    [("scalar C", "Scalar C"), ("vectorised NumPy", "NumPy"), ("diffrax", "diffrax")],
)
def test_a_headline_figure_is_the_measured_one(words, row):
    (stated,) = re.findall(rf"([\d.]+) times as fast as {words}", README)
    (measured,) = re.findall(rf"^\| {row}, \w+ \|.* ([\d.]+)× \|$", RESULTS, re.MULTILINE)
    assert float(stated) == pytest.approx(float(measured), rel=0.1)


def test_a_headline_for_avx512_also_gives_the_lead_with_avx2():
    stated = re.findall(r"Held to AVX2, its lead over C is ([\d.]+) times", README)
    measured = re.findall(r"^\| Scalar C, \w+ \(AVX2\) \|.* ([\d.]+)× \|$", RESULTS, re.MULTILINE)
    assert [*map(float, stated)] == pytest.approx([*map(float, measured)], rel=0.1)


def test_the_headline_names_the_kind_of_cpu():
    (stated,) = re.findall(r"On one core of a CPU with (AVX2|AVX-512)", README)
    assert f"cores, {stated}, " in RESULTS
