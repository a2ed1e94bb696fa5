import math

import numpy as np
import pytest
from analysis_models import (
    CLASSIC_SIR,
    CLOSED_SIS,
    OU_CONTACT,
    OU_PARAMS,
    PLAIN_PARAMS,
    SEASONAL,
    SEIR,
    SEIR_PARAMS,
    SIS,
    SIS_PARAMS,
    STRAIN_PARAMS,
    TWO_STRAINS,
    VECTOR,
    VECTOR_PARAMS,
)
from hypothesis import given, settings
from hypothesis import strategies as st

from epilib import InputError, Model, UndefinedError, equilibria


def check(table, points, stable):
    np.testing.assert_allclose(table.drop(columns="stable"), points, rtol=1e-8, atol=1e-12)
    assert list(table.stable) == stable


@pytest.mark.parametrize("r0", [0.5, 1 - 1e-6, 1 + 1e-6, 2, 1e6])
def test_the_endemic_state_appears_at_the_threshold(r0):
    table = equilibria(SIS, SIS_PARAMS | {"beta": 0.25 * r0})
    assert list(table.columns) == ["S", "I", "stable"]
    if r0 < 1:
        check(table, [[1, 0]], [True])
    else:
        check(table, [[1, 0], [1 / r0, 1 - 1 / r0]], [False, True])


def test_exactly_at_the_threshold_there_is_one_equilibrium():
    check(equilibria(SIS, SIS_PARAMS | {"beta": 0.25}), [[1, 0]], [False])


@settings(max_examples=25)
@given(st.floats(-4, 9), st.floats(-5, -1), st.floats(0.02, 1.5))
def test_seir_with_standard_incidence_and_waning_in_any_units(size, deaths, excess):
    n, mu, r0, p = 10**size, 10**deaths, 10**excess, SEIR_PARAMS
    latent, immune = (mu + p["gamma"]) / p["k"], p["gamma"] / (mu + p["omega"])
    params = p | {"Lambda": mu * n, "mu": mu, "beta": r0 * (mu + p["k"]) * latent}
    i = n * (1 - 1 / r0) / (1 + latent + immune)
    points = [[n, 0, 0, 0], [n / r0, latent * i, i, immune * i]]
    check(equilibria(SEIR, params), points, [False, True])


def test_vector_borne():
    p = VECTOR_PARAMS
    table = equilibria(VECTOR, p)
    np.testing.assert_allclose(table.S + table.I * (1 + p["gamma"] / p["mu"]), p["H"])
    np.testing.assert_allclose(table.X + table.Y, p["M"])
    cycle = p["a"] ** 2 * p["b"] * p["c"] / p["H"] ** 2 / (p["mu"] + p["gamma"]) / p["nu"]
    assert table.S[1] * table.X[1] * cycle == pytest.approx(1)
    assert list(table.stable) == [False, True]


def test_the_fitter_strain_excludes_the_other():
    points = [[1, 0, 0], [0.5, 0, 0.2], [1 / 3, 2 / 9, 0]]
    check(equilibria(TWO_STRAINS, STRAIN_PARAMS), points, [False, False, True])


def test_two_equal_strains_are_a_continuum():
    with pytest.raises(UndefinedError, match="continuum"):
        equilibria(TWO_STRAINS, STRAIN_PARAMS | {"b2": 0.75})


@pytest.mark.parametrize("gap", [0.3, 1e-3])
def test_both_branches_of_a_backward_bifurcation(gap):
    model = Model("dS/dt = 1 - S - b*S*I^2; dI/dt = b*S*I^2 - I", ["I"])
    points = [[1, 0], [0.5 + gap, 0.5 - gap], [0.5 - gap, 0.5 + gap]]
    check(equilibria(model, {"b": 1 / (0.25 - gap**2)}), points, [True, False, True])


@pytest.mark.parametrize("m", [-0.7, 0.0, 1.5])
def test_a_signed_state(m):
    s = 0.3 * math.exp(-m)
    table = equilibria(OU_CONTACT, OU_PARAMS | {"m": m})
    check(table, [[1, 0, m], [s, (1 - s) / 3, m]], [False, True])


@pytest.mark.parametrize(
    ("share", "stable"), [(0, True), (0.999, True), (1.001, False), (9, False)]
)
def test_the_delayed_logistic_equation_loses_stability_at_half_pi(share, stable):
    model = Model("dN/dt = r*N*(1 - N(t - tau)/K)")
    table = equilibria(model, {"r": 2, "K": 70, "tau": share * math.pi / 4})
    check(table, [[0], [70]], [False, stable])


def test_a_single_term_that_changes_sign():
    check(equilibria(Model("dN/dt = N*log(K/N)"), {"K": 5e4}), [[0], [5e4]], [False, True])


def test_a_conserved_total_comes_from_the_initial_state():
    params = {"beta": 0.01, "gamma": 0.2, "sigma": 0}
    with pytest.raises(UndefinedError, match="initial="):
        equilibria(CLOSED_SIS, params)
    table = equilibria(CLOSED_SIS, params, initial={"S": 99, "I": 1})
    check(table, [[100, 0], [20, 80]], [False, True])


@pytest.mark.parametrize(("s", "r", "stable"), [(0.9, 0, False), (0.3, 0.6, True)])
def test_classic_sir_rests_at_its_initial_uninfected_states(s, r, stable):
    params, initial = {"beta": 2, "gamma": 1, "omega": 0}, {"S": s, "I": 0.1, "R": r}
    check(equilibria(CLASSIC_SIR, params, initial=initial), [[s, 0, r]], [stable])


def test_waning_immunity_without_births():
    params, initial = {"beta": 2, "gamma": 1, "omega": 0.25}, {"S": 0.3, "I": 0.1, "R": 0.6}
    table = equilibria(CLASSIC_SIR, params, initial=initial)
    check(table, [[1, 0, 0], [0.5, 0.1, 0.4]], [False, True])


def test_imports_leave_no_disease_free_row():
    table = equilibria(SEASONAL, PLAIN_PARAMS | {"imports": 0.01})
    assert len(table) == 1
    assert 0.1 * (1 - table.S[0]) + 0.01 == pytest.approx(table.I[0])


def test_a_model_that_never_rests_has_no_rows():
    table = equilibria(Model("dX/dt = 1 + X"), {})
    assert table.empty
    assert list(table.columns) == ["X", "stable"]


def test_errors_say_why():
    with pytest.raises(UndefinedError, match="depend on the time"):
        equilibria(SEASONAL, PLAIN_PARAMS | {"a": 0.1})
    with pytest.raises(UndefinedError, match="H at 0"):
        equilibria(VECTOR, VECTOR_PARAMS | {"H": 0})
    with pytest.raises(InputError, match='Did you mean "beta"'):
        equilibria(SIS, SIS_PARAMS | {"bta": 1})
    with pytest.raises(InputError, match="Expected a Model"):
        equilibria("dS/dt = -S", {})


def test_a_signed_state_that_rests_at_zero_is_exactly_zero():
    model = Model(
        "dS/dt = 0.01 - 0.3*exp(x)*S*I - 0.01*S; dI/dt = 0.3*exp(x)*S*I - 0.11*I; dx/dt = -0.5*x",
        signed=["x"],
    )
    assert list(equilibria(model, {}).x) == [0, 0]
