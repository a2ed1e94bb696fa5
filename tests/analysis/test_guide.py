import re
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[2] / "book" / "guide" / "analysis.md"


def numbers(text):
    return [float(n) for n in re.findall(r"(?<![\w.])\d+\.?\d*", text)]


def test_the_guide_runs_and_gives_the_numbers_in_its_comments():
    code = "\n".join(re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL))
    names = {}
    exec(code, names)
    shown = re.findall(r"^(epilib\..*)  # (.*)$", code, re.MULTILINE)
    assert len(shown) == 7
    for call, comment in shown:
        result = eval(call, names)
        if hasattr(result, "stable"):
            result = result.drop(columns="stable").to_numpy().ravel()
        values = [result] if isinstance(result, float) else list(result)
        assert values == pytest.approx(numbers(comment), abs=1e-4)
