"""The explorer's numbers, in the browser, against epilib's."""

import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from playwright.sync_api import expect

import epilib
from epilib import papers
from epilib.model.example import Example
from epilib.report import explorer

KINKS = Example(
    epilib.Model(
        """
        dX = (max(a, Y) - abs(X)*step(t - 0.5) + sin(pi*t)*Y(t - tau) - X(t - lag))*dt + tanh(X)*dB1
        dY = (exp(-X^2) - Y/3)*dt + sqrt(Y)*(dB1 + dB2)/9
        """,
        signed=["X"],
    ),
    {"a": 1.1, "tau": 0.333, "lag": 0},
    {"X": -0.5, "Y": 1},
)
EXAMPLES = {"kinks": KINKS} | {
    f"{key}-{name}": example
    for key in papers.KEYS
    for name, example in papers.get(key).examples.items()
}


@pytest.fixture
def tab(browser, pytestconfig):
    with browser.new_context(offline=True) as context:
        tab = context.new_page()
        tab.add_script_tag(path=pytestconfig.rootpath / "book/_static/explorer.js")
        yield tab


def in_browser(tab, example, options, keep="values.map((v) => [...v])"):
    """For each of the options, what is kept of its run."""
    setting = {key: getattr(example, key) for key in ("params", "initial", "t_end", "dt")}
    script = f"""([setting, options]) => {{
        const model = {explorer.javascript(example.model)};
        return options.map((one) => Explorer.run(model, setting, one))
            .map(({{ values, failedAt }}) => {keep});
    }}"""
    return np.array(tab.evaluate(script, [setting, options]), dtype=float)


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_steps_are_pythons_on_the_same_increments(tab, name):
    e = replace(EXAMPLES[name], t_end=2.0, dt=0.002)
    noise = np.random.default_rng(1).normal(0, e.dt**0.5, (1, 1000, len(e.model.noises)))
    run = epilib.simulate(e.model, e.params, e.initial, 2, e.dt, scheme="milstein", noise=noise)
    ours = in_browser(tab, e, [{"increments": noise[0].tolist()}])
    np.testing.assert_allclose(ours[0], run.to_array()[:, 0], rtol=1e-9, equal_nan=False)


@pytest.mark.parametrize("name", [name for name in EXAMPLES if name != "kinks"])
def test_the_run_without_noise_is_that_of_solve(tab, name):
    e = replace(EXAMPLES[name], t_end=10.0, dt=0.01)
    ode = epilib.solve(e.model, e.params, e.initial, 10, save_every=0.5)
    ours = in_browser(tab, e, [{}], "values.map((v) => [...v].filter((_, i) => i % 50 == 0))")
    np.testing.assert_allclose(ours[0], ode.to_array(), rtol=1e-3)


def test_halved_steps_lose_no_path_and_keep_the_law(tab):
    """log X of geometric Brownian motion is normal, and plain steps this long would go negative."""
    gbm = Example(epilib.Model("dX = -a*X*dt + X*dB"), {"a": 1.5}, {"X": 1}, t_end=1.0, dt=1.0)
    seeds = [{"seed": seed} for seed in range(4000)]
    ends = in_browser(tab, gbm, seeds, "values[0].at(-1)")
    assert ends.min() > 0
    # The rule halves to h = 1/16. In each such step the mean is exact, and so is the second moment.
    h = 1 / 16
    for power, exact in [(1, (1 - 1.5 * h) ** 16), (2, ((1 - 1.5 * h) ** 2 + h + h**2 / 2) ** 16)]:
        assert abs(np.mean(ends**power) - exact) < 4 * np.std(ends**power) / len(ends) ** 0.5


def test_no_path_of_a_rough_example_fails(tab):
    rough = replace(papers.get("xu2025").examples["5.2"], dt=0.08)
    assert np.isnan(in_browser(tab, rough, [{"seed": s} for s in range(200)], "failedAt")).all()


def test_it_says_when_a_path_fails_and_keeps_text_as_text(tab):
    model = epilib.Model("dI = -drain*dt + I*dB/1000", infected=["I"])
    name = "</script><b>odd</b>"
    paper = SimpleNamespace(
        __name__="toy",
        model=model,
        examples={name: Example(model, {"drain": 0.0}, {"I": 1.0}, t_end=1.0)},
        sliders={"drain": (0, 2)},
        meanings={"drain": '"<i>loss</i>'},
    )
    tab.set_content(explorer.html(paper))
    status = tab.get_by_role("status").last
    expect(status).to_have_text("Solid: 4 paths. Dashed: no noise.")
    expect(tab.locator("code")).to_contain_text(name)
    tab.get_by_role("slider", name='"<i>loss</i>').press("End")
    expect(status).to_contain_text("5 of these 5 went negative")
    expect(status).to_contain_text(re.compile(r"the first at t = 0\.(499|5)\. "))
    expect(tab.locator("path.failure")).to_have_count(5)
