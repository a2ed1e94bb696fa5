"""The Python in the README and in the contributor's page runs as it is shown."""

import re

import pytest


@pytest.mark.parametrize("page", ["README.md", "book/guide/adding-a-paper.md"])
def test_the_code_runs(page, pytestconfig):
    text = (pytestconfig.rootpath / page).read_text(encoding="utf-8")
    (code,) = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    names = {}
    exec(code, names)
    for call, shown in re.findall(r"(?m)^(\S.*?)  # (-?[\d.]+)\b", code):
        assert f"{eval(call, names):.{len(shown.partition('.')[2])}f}" == shown


def test_the_links_of_the_readme_lead_to_files(pytestconfig):
    root = pytestconfig.rootpath
    links = re.findall(r"\]\((?!https:)([^)#]+)", (root / "README.md").read_text(encoding="utf-8"))
    assert [link for link in links if not (root / link).exists()] == []
    assert {f"book/guide/{page.name}" for page in root.glob("book/guide/*.md")} <= set(links)
