import ast
import re
from pathlib import Path

import pytest

from epilib import PathFailureWarning

PAGE = Path(__file__).parents[2] / "book" / "guide" / "simulating.md"


def test_the_guide_runs_and_gives_the_values_in_its_comments(tmp_path, monkeypatch):
    code = "\n".join(re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL))
    monkeypatch.chdir(tmp_path)
    names = {}
    with pytest.warns(PathFailureWarning) as caught:
        exec(code, names)
    assert [w.category for w in caught].count(PathFailureWarning) == code.count("# warns")
    assert 0 < names["sound"].sizes["path"] < 1000

    shown = re.findall(r"^(.*)  # (?!warns)(.*)$", code, re.MULTILINE)
    assert len(shown) == 6
    for expression, comment in shown:
        value, expected = eval(expression, names), ast.literal_eval(comment)
        assert (round(float(value), 2) if isinstance(expected, float) else value) == expected
