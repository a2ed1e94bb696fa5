# ---
# jupyter:
#   jupytext:
#     notebook_metadata_filter: kernelspec,jupytext,-jupytext.text_representation.jupytext_version
#     text_representation:
#       extension: .py
#       format_name: percent
#       format_version: '1.3'
#   kernelspec:
#     display_name: Python 3 (ipykernel)
#     language: python
#     name: python3
# ---

# %% [markdown]
# # An atlas of thresholds
#
# Each paper gives one condition for the disease to die out, and another for it to persist. Both
# are meant to be sufficient, not necessary. Between them should lie the true boundary, where the
# [invasion rate](methods.ipynb) is zero. None of the papers draws it.
#
# Here we draw it, over transmission and noise, and lay each paper's promises on top.

# %% tags=["hide-cell"]
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy import interpolate, ndimage

import epilib
from epilib.papers import aznague2023, esseroukh2025, kadri2025, lu2022, xu2025
from epilib.report import display, measures, plots
from epilib.report.claims import Claims
from epilib.report.display import letter, number, say

seed = Claims("atlas").seed
LOW, HIGH = 0.1, 10  # the range of R0 on every map
ROWS, TOL = 9, 1e-3  # noise levels at which the boundary is found, and the rate's standard error
DOUBT = 0.05  # how far a simulated boundary may be off, as a share of R0
COARSE, DOUBLINGS = 17, 4  # the grid on which the promises are read, and its refinements
EXTINCTION, PERSISTENCE = 1, 2  # a promise is a sum of these
NEIGHBOURS = ndimage.generate_binary_structure(2, 1)


@dataclass
class Map:
    """A plane through an example. Across it `contact` sets R0, and up it `noises` grow together.

    The height is the value of the first of the noises, and ends at `top`.
    """

    paper: ModuleType
    example: str
    contact: str
    noises: list[str]
    top: float
    label: str

    def __post_init__(self):
        self.model, self.base = self.paper.model, self.paper.examples[self.example].params
        self.unit = self.base[self.contact] / epilib.r0(self.model, self.base)
        self.r0, self.level = self.grid((COARSE - 1) * 2**DOUBLINGS + 1)

    def grid(self, size):
        """R0 and the noise, from just above zero: some thresholds divide by the noise."""
        return np.geomspace(LOW, HIGH, size), np.linspace(1e-4, 1, size) * self.top

    def at(self, r0, level):
        """The parameters at a point. In all five models R0 is in proportion to `contact`."""
        scale = level / self.base[self.noises[0]]
        noises = {name: self.base[name] * scale for name in self.noises}
        return self.base | noises | {self.contact: r0 * self.unit}

    def rate(self, r0, level):
        return epilib.invasion_rate(self.model, self.at(r0, level), tol=TOL, seed=seed)

    @cached_property
    def boundary(self):
        """From the noise to the R0 at which the invasion rate is zero. It rises with `contact`."""
        levels, found = self.grid(ROWS)[1], [1.0]
        for level in levels:
            guess = self.at(found[-1], level)
            value = epilib.critical_value(self.model, guess, self.contact, tol=TOL, seed=seed)
            found.append(value / self.unit)
        curve = interpolate.CubicSpline(levels, np.log(found[1:]))
        return lambda level: np.exp(curve(level))

    @cached_property
    def promise(self):
        """Over (noise, R0): read on a coarse grid, and on finer ones along each region's edge."""
        found, read = np.zeros((COARSE, COARSE), int), np.zeros((COARSE, COARSE), bool)
        unsure = ~read
        while True:
            r0, level = self.grid(len(found))
            for i, j in np.argwhere(unsure):
                p = self.at(r0[j], level[i])
                found[i, j] = EXTINCTION * self.paper._extinction_promised(p)
                found[i, j] += PERSISTENCE * self.paper._persistence_promised(p)
            read |= unsure
            if not unsure.any():
                if len(found) == len(self.r0):
                    return found
                nearest = np.arange(2 * len(found) - 1) // 2
                found = found[np.ix_(nearest, nearest)]
                read = np.kron(read, [[True, False], [False, False]])[:-1, :-1]
            unsure = ~read & (ndimage.morphological_gradient(found, footprint=NEIGHBOURS) > 0)

    @cached_property
    def side(self):
        """Over (noise, R0): how far right of the boundary a point is, in the logarithm."""
        return np.log(self.r0 / self.boundary(self.level)[:, None])

    @cached_property
    def simulated(self):
        return self.rate(1, self.top / 2).stderr > 0

    @cached_property
    def wrong(self):
        doubt = DOUBT * self.simulated
        return ((self.promise & EXTINCTION > 0) & (self.side > doubt)) | (
            (self.promise & PERSISTENCE > 0) & (self.side < -doubt)
        )

    @cached_property
    def shares(self):
        """Of the map's area. The first three add up to 1."""
        quenched = (self.r0 > 1) & (self.side < 0)
        return {
            "right": ((self.promise > 0) & ~self.wrong).mean(),
            "wrong": self.wrong.mean(),
            "undecided": (self.promise == 0).mean(),
            "quenched": quenched.mean(),
            "foreseen": (self.promise[quenched] == EXTINCTION).mean(),
        }

    @cached_property
    def examples(self):
        """The paper's examples that lie in this plane, as points."""
        points = {
            name: (e.params[self.contact] / self.unit, e.params[self.noises[0]])
            for name, e in self.paper.examples.items()
        }
        return {
            name: point
            for name, point in points.items()
            if all(
                np.isclose(value, self.paper.examples[name].params[key])
                for key, value in self.at(*point).items()
            )
        }


FILLS = {
    "extinction promised": (EXTINCTION, "#BBDDF2"),
    "persistence promised": (PERSISTENCE, "#F9DDA4"),
    "both promised": (EXTINCTION + PERSISTENCE, "#D9BFE0"),
}
HATCH = {"hatch": "////", "edgecolor": "#B3261E", "facecolor": "none", "linewidth": 0}
DOT = {"marker": "o", "ms": 6, "mfc": "white", "mec": plots.INK, "mew": 1.3, "ls": ""}
OFFSETS = {  # in points, for each example's label that cannot go to its left
    ("aznague2023", "2"): (24, 0),
    ("kadri2025", "1"): (14, 36),
    ("kadri2025", "3"): (30, 14),
    ("lu2022", "extinction"): (0, 24),
    ("lu2022", "persistence"): (50, 0),
}


def draw(ax, m):
    """One map."""

    def region(mask, **style):
        smooth = ndimage.gaussian_filter(mask.astype(float), 1, mode="nearest")
        return ax.contourf(m.r0, m.level, smooth, [0.5, 2], **style)

    for code, colour in FILLS.values():
        region(m.promise == code, colors=[colour])
    region(m.wrong, colors="none", hatches=[HATCH["hatch"]]).set(
        edgecolor=HATCH["edgecolor"], linewidth=0
    )
    ax.axvline(1, color=plots.INK, ls="--", lw=1)
    ax.plot(m.boundary(m.level), m.level, color=plots.INK, lw=2)
    for point in m.examples.values():
        ax.plot(*point, **DOT, clip_on=False, zorder=5)
    words = {"transform": ax.transAxes, "size": 10, "style": "italic"}
    ax.text(0.04, 0.96, "dies out", va="top", **words)
    ax.text(0.97, 0.17, "persists", ha="right", **words)
    ax.set(xscale="log", xlim=(LOW, HIGH), ylim=(0, m.top), xlabel="$R_0$", ylabel=m.label)
    ax.set_xticks([0.1, 0.3, 1, 3, 10], ["0.1", "0.3", "1", "3", "10"])
    ax.minorticks_off()
    ax.locator_params("y", nbins=5, steps=[1, 2, 5, 10])
    ax.yaxis.set_major_formatter("{x:g}")
    ax.tick_params(length=3, width=0.8)
    ax.spines[:].set_visible(True)


def key(fig, maps):
    """A legend for what these maps show."""
    fills = [
        Patch(color=colour, label=label)
        for label, (code, colour) in FILLS.items()
        if any((m.promise == code).any() for m in maps)
    ]
    handles = [
        Line2D([], [], color=plots.INK, lw=2, label="true boundary"),
        Line2D([], [], color=plots.INK, ls="--", lw=1, label="$R_0 = 1$"),
        Line2D([], [], **DOT, label="example"),
        *fills,
        Patch(facecolor="white", edgecolor=plots.GREY, lw=0.8, label="undecided"),
        *[Patch(**HATCH, label="promise is wrong")] * any(m.wrong.any() for m in maps),
    ]
    fig.legend(handles=handles, loc="outside lower center", ncols=3, columnspacing=1.2)


def title(example):
    return f"Ex. {example}" if example[0].isdigit() else f"“{example}”"


def percent(share):
    return f"{share:.1%}" if 0 < share < 0.1 else f"{share:.0%}"


def show(maps, caption, alt):
    """A paper's maps side by side, with its own transmission parameter along the top."""
    fig, axes = plots.panels(1, len(maps), height=4.1, squeeze=False)
    for ax, m in zip(axes.flat, maps, strict=True):
        draw(ax, m)
        for name, point in m.examples.items():
            ax.annotate(
                title(name),
                point,
                OFFSETS.get((m.model.name, name), (-42, 0)),
                textcoords="offset points",
                ha="center",
                va="center",
                size=10,
                arrowprops={"arrowstyle": "-", "color": plots.INK, "lw": 0.6},
            )
        top = ax.secondary_xaxis("top")
        top.set_xticks([0.1, 1, 10], [number(r0 * m.unit, 2) for r0 in (0.1, 1, 10)])
        top.minorticks_off()
        top.tick_params(length=3, width=0.8)
        top.set_xlabel(f"transmission {letter(m.contact)}")
    key(fig, maps)
    shares = " and ".join(percent(m.shares["undecided"]) for m in maps)
    which = "of the map" if len(maps) == 1 else "of the two maps"
    plots.show(fig, f"{caption} The theorems leave {shares} {which} undecided.", alt)


QUADRATIC = ["sigma22", "sigma32"]
EVERY_XU = ["sigma11", "sigma12", "sigma21", "sigma31", *QUADRATIC]
MAPS = [
    Map(aznague2023, "1", "beta", ["sigma1", "sigma2", "sigma3"], 0.75, "all noise (as σ₁)"),
    Map(aznague2023, "2", "beta", ["sigma1"], 0.9, "host noise σ₁"),
    Map(esseroukh2025, "3", "beta", ["sigma1", "sigma2"], 0.5, "all noise (as σ₁)"),
    Map(esseroukh2025, "1b", "beta", ["sigma1", "sigma2"], 1.0, "all noise (as σ₁)"),
    Map(kadri2025, "1", "gamma", ["eta2", "eta1", "eta3"], 2.0, "all noise (as η₂)"),
    Map(kadri2025, "3", "gamma", ["eta2", "eta1", "eta3"], 2.0, "all noise (as η₂)"),
    Map(lu2022, "extinction", "beta", ["sigma"], 1.0, "noise σ"),
    Map(xu2025, "5.2", "beta", EVERY_XU, 0.8, "all noise (as σ₁₁)"),
    Map(xu2025, "5.2", "beta", QUADRATIC, 3.0, "quadratic noise σ₂₂ = σ₃₂"),
]
atlas = {m.model.name: [other for other in MAPS if other.paper is m.paper] for m in MAPS}

# %% tags=["hide-input"]
firsts = {name: maps[0] for name, maps in atlas.items()}
overview = firsts | {"xu2025, quadratic": MAPS[-1]}
fig, axes = plots.panels(2, 3, height=5.3, sharex=True)
for ax, (name, m) in zip(axes.flat, overview.items(), strict=True):
    draw(ax, m)
    ax.set(title=name, xlabel="", ylabel="")
axes[1, 1].set_xlabel("transmission, as $R_0$")
for ax in axes[:, 0]:
    ax.set_ylabel("noise")
key(fig, MAPS)
plots.show(
    fig,
    """The five models. Left of the solid line a rare infection dies out, and right of it the
    disease persists. The colours are what each paper's theorems promise. The last map varies only
    the quadratic noise of xu2025.""",
    """Six maps of transmission against noise. In five the true boundary starts at R0 = 1 and bends
    to the right as the noise grows. In three a promise reaches across it, and is hatched.""",
)
crossing = [m.model.name for m in MAPS if m.wrong.any()]
assert crossing == ["esseroukh2025", "kadri2025", "xu2025"], "The text no longer fits the maps."

# %% [markdown]
# ## How to read a map
#
# A map is a plane through one of the paper's examples. From left to right the transmission rate
# rises, and $R_0$ in proportion. From bottom to top the noise grows: "all noise" means that every
# intensity is multiplied by one factor, and the axis gives one of them. The other parameters keep
# the example's values.
#
# - The **solid line** is the true boundary. The wedge between it and the dashed line $R_0 = 1$ is
#   where noise stops a disease that would otherwise spread.
# - A **colour** marks where the hypotheses of a theorem hold, as printed. Where the map is white,
#   the paper says nothing.
# - **Hatching** marks a promise on the wrong side of the boundary.
#
# ## aznague2023: sound, and close on one side
#
# [This model](aznague2023.ipynb) has relapse, and a noise on each compartment. Theorem 2 promises
# extinction if $v < 0$, and Theorem 3 persistence if $R_0^S > 1$.

# %% tags=["hide-input"]
show(
    atlas["aznague2023"],
    """Through Example 1 with all noise varied (left), and through Example 2 with the host's alone
    (right). The paper gives no $K$, so the planes rest on the values that we assumed.""",
    "Two maps. Persistence is promised almost up to the boundary, and extinction only to R0 near 1.",
)

# %% [markdown]
# Neither promise crosses the line, and that of persistence follows it closely. The promise of
# extinction hardly enters the wedge. On the right it even retreats as the host's noise grows: $v$
# allows for that noise as if it helped the disease, and here it does the opposite.
#
# ## esseroukh2025: a promise on the wrong side
#
# In [this model](esseroukh2025.ipynb) the noise shakes the rates of transmission and relapse. Theorems 2
# and 3 promise extinction under any of four conditions, and Theorem 4 persistence if
# $\mathcal{R} > 1$ and $\beta \le r/K$.

# %% tags=["hide-input"]
show(
    atlas["esseroukh2025"],
    "Through Example 3 (left), and through the second case of Example 1 (right).",
    "Two mostly white maps. On the left a small hatched patch, left of the boundary, holds Example 3.",
)

# %% [markdown]
# On the left, the whole promise of persistence lies where a rare infection dies out, and the paper's
# own Example 3 lies in it. The promises of extinction are sound. Their side conditions tie the noise
# to the gap between $\beta$ and $\delta$, so they give out under strong noise, just where extinction
# is surest.
#
# ## kadri2025: two promises at once
#
# [This model](kadri2025.ipynb) has a steady inflow of susceptibles, saturated treatment and a delay, which
# a rare infection does not feel. Theorem 2 promises extinction if the paper's own $R_0$ is below 1.
# That number holds the noise, and is not the $R_0$ of our axis. Theorem 3 promises persistence if
# $\bar R_0 > 1$.

# %% tags=["hide-input"]
show(
    atlas["kadri2025"],
    "Through Example 1 (left) and Example 3 (right).",
    "On the left the two promises overlap, and that of persistence reaches far past the boundary.",
)

# %% [markdown]
# On the left the two promises overlap, so one must fail, and the boundary says which. $\bar R_0$
# leaves out the inflow $\Lambda$ and the saturation $\alpha_1$, so it lands on either side of the
# truth: too bold on the left, and too cautious on the right.
#
# ## lu2022: sound, with a gap that has a formula
#
# [This model](lu2022.ipynb) has one noise, on transmission. Theorem 2 promises extinction if
# $\beta^2/2\sigma^2 < d + \mu + c$, and Theorem 3 persistence if $\bar R_0 > 1$.

# %% tags=["hide-input"]
show(
    atlas["lu2022"],
    "The paper has no examples, so the two that are marked are ours.",
    "The promise of extinction touches the boundary at one point. That of persistence falls away.",
)

# %% [markdown]
# With $h = S_0/(1 + \alpha S_0)$, the invasion rate is exactly
# $\beta h - (d + \mu + c) - \sigma^2 h^2/2$. Theorem 2 takes the largest value that this could have
# for any $h$, so its promise touches the boundary at one point, where $\sigma^2 h = \beta$. It says
# nothing of weak noise, even where $R_0$ is far below 1.
#
# ## xu2025: a noise that does not move the boundary
#
# [This model](xu2025.ipynb) has a latent stage, and a linear and a quadratic noise on each compartment.
# Theorem 4.2 promises extinction if $R_0^E < 0$, and Theorem 3.3 persistence if $R_0^S > 1$.

# %% tags=["hide-input"]
show(
    atlas["xu2025"],
    """Both through Example 5.2, with all noise varied (left) and with only the quadratic noise on
    $E$ and $I$ (right).""",
    "On the right the boundary is a vertical line, and the promise of extinction spreads across it.",
)

# %% [markdown]
# On the left all looks well, as the noises grow together. The right map takes them apart. The
# quadratic noise does not move the boundary at all, yet Theorem 4.2 credits it with extinction, and
# its promise spreads across the line and on into that of Theorem 3.3.
#
# ## How much is decided
#
# At each point of a map the paper's promise agrees with the boundary, or is wrong, or there is none.
# The last column is the share of the wedge in which it promises extinction and nothing else. All
# these shares depend on the plane and on its frame: they describe the maps, and do not rank the
# papers.

# %% tags=["hide-input"]
parts = {"right": "Agrees", "wrong": "Wrong", "undecided": "Undecided", "foreseen": "Wedge covered"}
lines = [
    [
        m.model.name,
        f"{title(m.example)}, {m.label}",
        *(percent(m.shares[part]) for part in parts),
    ]
    for m in MAPS
]
display.table(pd.DataFrame(lines, columns=["Paper", "Map", *parts.values()]), index=False)

# %% [markdown]
# The hatching rests on the invasion rate. As a second opinion we take the point deepest inside each
# hatched region, and simulate the full model there from the example's start.


# %% tags=["hide-input"]
def second_opinion(m):
    depth = ndimage.distance_transform_edt(np.pad(m.wrong, 1))[1:-1, 1:-1]
    i, j = np.unravel_index(depth.argmax(), depth.shape)
    r0, level = m.r0[j], m.level[i]
    start = m.paper.examples[m.example].initial
    run = epilib.simulate(m.model, m.at(r0, level), start, 500, 0.005, paths=200, seed=seed)
    return {
        "Paper": m.model.name,
        "R₀, noise": number([r0, level], 2),
        "Promised": "extinction" if m.side[i, j] > 0 else "persistence",
        "Invasion rate": number(m.rate(r0, level), 3),
        "Median I at t = 500": float(run.I[:, -1].median()),
    }


opinions = pd.DataFrame([second_opinion(m) for m in MAPS if m.wrong.any()])
display.table(opinions, index=False, digits=2)

# %% [markdown]
# ## What the five models teach
#
# The models hold many noises, but of only three kinds. To tell them apart, we take an example from each
# paper, switch its noises off, and then switch on one at a time.

# %% tags=["hide-input"]
LEVEL = 0.3
KINDS = {
    "In proportion to the infection": {
        "aznague2023": ["sigma2", "sigma3"],
        "esseroukh2025": ["sigma1"],
        "kadri2025": ["eta2"],
        "lu2022": ["sigma"],
        "xu2025": ["sigma21", "sigma31"],
    },
    "On the host": {
        "aznague2023": ["sigma1"],
        "kadri2025": ["eta1"],
        "xu2025": ["sigma11", "sigma12"],
    },
    "Unseen by a rare infection": {
        "esseroukh2025": ["sigma2"],
        "kadri2025": ["eta3"],
        "xu2025": ["sigma22", "sigma32"],
    },
}


def fall(m, noise):
    """How far one noise alone lowers the invasion rate."""
    quiet = m.base | dict.fromkeys(m.noises, 0)
    rate = epilib.invasion_rate(m.model, quiet | {noise: LEVEL}, tol=1e-4, seed=seed)
    return measures.Estimate(epilib.invasion_rate(m.model, quiet).value - rate.value, rate.stderr)


falls = {
    kind: {
        f"{name}  {letter(noise)}": fall(firsts[name], noise)
        for name, noises in members.items()
        for noise in noises
    }
    for kind, members in KINDS.items()
}
sizes = [len(found) for found in falls.values()]
fig, axes = plots.panels(3, height=4.8, sharex=True, height_ratios=sizes)
colours = [plots.RED, plots.BLUE, plots.GREY]
for ax, (kind, found), colour in zip(axes, falls.items(), colours, strict=True):
    values = [f.value for f in found.values()]
    bars = ax.barh(list(found), values, height=0.65, color=colour)
    ax.bar_label(bars, [number(value, 2) for value in values], padding=4, size=10)
    ax.set(title=kind, ylim=(len(found) - 0.5, -0.5), xmargin=0.1)
    ax.tick_params(length=0)
    ax.spines.bottom.set_visible(False)
axes[-1].set(xticks=[])
fig.suptitle("The fall in the invasion rate, by kind of noise", size=11, weight="bold")
stderr = max(f.stderr for found in falls.values() for f in found.values())
plots.show(
    fig,
    f"""What each noise does alone at an intensity of {LEVEL}, in the example of each paper's first
    map. No standard error is above {number(stderr, 1)}.""",
    "Bars for the noises on the infection and on the host. The third group has no bars: all are zero.",
)

# %% [markdown]
# **Noise in proportion to the infection works against it.** Through Itô's term, a noise $\sigma I$
# takes $\sigma^2/2$ from the exponent of a single infected stage, whether it shakes transmission or
# removal. With two stages and a noise on only one, the other is a refuge, and the cost is smaller.
#
# **Noise on the host works through the host's numbers.** It lowers the mean of a logistic host. And
# where the incidence saturates, a good spell gives the disease less than a bad one takes away. A
# host with a steady inflow, as in kadri2025, keeps its mean, so only the second effect is left.
#
# **Noise that a rare infection does not see cannot stop it.** That is a noise of second order in
# the infection, such as $\sigma I^2$ or $\sigma R I$, or one on a compartment that infects nobody.
# It can shape an outbreak, but not the threshold.

# %% tags=["hide-input"]
tenth = max(m.boundary(m.top / 10) for m in firsts.values())
least = min(m.boundary(m.level).min() for m in MAPS)
calm = [m.model.name for m in MAPS if m.wrong[0].any()]
say(f"""
    **Weak noise changes little.** These effects go as the square of the noise, so the boundary
    leaves $R_0 = 1$ upright. A tenth of the way up each paper's first map, it has reached no further
    than $R_0 = {tenth:.2f}$. Noise decides the fate of a disease that is near its threshold already,
    or else it must be strong.

    **A threshold should be tried without noise.** There it can be held to $R_0$, at no cost. The
    wrong promises of {" and ".join(calm)} reach down to the foot of their maps, so this check finds
    them.

    **Noise is not always on our side.** On these maps it never helps the disease: the least $R_0$ on
    any boundary is {least:.2f}. But that comes from how the noise was put in. Let the *logarithm* of
    the contact rate wander about a fixed level instead, and good spells outweigh bad ones.
""")

# %%
wandering = epilib.Model(
    """
    dS = (mu - beta*exp(x)*S*I - mu*S)*dt
    dI = (beta*exp(x)*S*I - gamma*I)*dt
    dx = -x*dt + sigma*dB
    """,
    infected=["I"],
    signed=["x"],
)
params = {"mu": 0.1, "beta": 0.45, "gamma": 0.5, "sigma": 1.0}
say(f"""
    Here $R_0$ is {number(epilib.r0(wandering, params))}, and yet the invasion rate is
    {number(epilib.invasion_rate(wandering, params), 2)}: this noise *sustains* a disease.
""")

# %% [markdown]
# So the question "does noise end an epidemic?" has no answer until we say where the noise enters,
# and what it leaves unchanged on average.
#
# ## How the maps are made
#
# A point of the boundary is one call. Here is the transmission rate above which Example 5.2 of xu2025
# would persist after all.

# %%
example = xu2025.examples["5.2"]
beta = epilib.critical_value(example.model, example.params, "beta", seed=seed)
say(f"The boundary is at β = {beta:.2f}, and the example has {example.params['beta']}.")

# %% tags=["hide-input"]
checks = [
    (sign, m.rate(m.boundary(level) * np.exp(sign * DOUBT), level))
    for m in MAPS
    for level in m.top * np.array([1.5, 3.5, 5.5]) / (ROWS - 1)
    for sign in (-1, 1)
]
assert all(sign * rate.value > -measures.SIGMAS * rate.stderr for sign, rate in checks)
agreeing = sum(sign * rate.value > 0 for sign, rate in checks)
say(f"""
    Each map has such a point at {ROWS} levels of noise, and a spline joins them. The
    invasion rate is exact except in {" and ".join(name for name, m in firsts.items() if m.simulated)},
    where it is simulated to a standard error of {TOL:g}. There we call no promise wrong within
    {DOUBT:.0%} of the boundary. As a check we computed the rate afresh at {len(checks)} points
    between those levels, {DOUBT:.0%} to either side of the line, and {agreeing} had the right sign.

    The promises are read on a grid of {COARSE} by {COARSE} points, which is refined to
    {len(MAPS[0].r0)} by {len(MAPS[0].r0)} along their edges.

    The boundary is that of a *rare* infection. Left of it a large outbreak may still last, as
    saturated treatment allows in kadri2025, and relapse in esseroukh2025. The papers' chapters test
    the extinction theorems from large outbreaks too.
""")
