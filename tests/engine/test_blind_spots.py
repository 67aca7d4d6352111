"""Designs and tails that cannot show the indices: each is named, widens the intervals and blocks the stop."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import special
from scipy.stats import qmc

from gsa_engine import Session, analyze
from gsa_engine.core.sequences import sobol_points
from gsa_engine.diagnostics import Design, blind_spots
from gsa_engine.goals import next_points, stop_decision
from gsa_engine.results.fitted import FittedStudy
from gsa_engine.results.result import result_of
from gsa_engine.sensitivity import analyse
from gsa_engine.spec import Study
from testbed.models.problem import cube, lognormal, normal, uniform
from tests.engine.methods.support import runs_of


def star(inputs, levels, centre=0.5):
    X = np.full((inputs * levels, inputs), centre)
    for column in range(inputs):
        X[column * levels : (column + 1) * levels, column] = np.linspace(0, 1, levels)
    return np.unique(X, axis=0)


def grid(inputs, levels):
    return np.array(list(itertools.product(np.linspace(0, 1, levels), repeat=inputs)))


def messages(X, inputs=None):
    space = Study(name="s", inputs=inputs or cube(X.shape[1])).space()
    return {spot.warning.code: spot.warning.message for spot in blind_spots(Design(space, X, np.ones(len(X), bool)))}


def holds(indices, truth):
    return all(cell.lower <= value <= cell.upper for cell, value in zip(indices.values(), truth, strict=True))


def hidden_pair(X):
    return X[:, 0] + 12 * (X[:, 1] - 0.5) * (X[:, 2] - 0.5)


def hidden_wave(X):
    return X[:, 0] + np.sin(3 * np.pi * X[:, 1])


WAVE = 1 / 2 - 4 / (9 * np.pi**2)  # the variance of sin(3πx)


@pytest.mark.parametrize(
    ("code", "X", "model", "truth"),
    [
        ("one_at_a_time", star(3, 11), hidden_pair, [1 / 13, 12 / 13, 12 / 13]),
        ("few_levels", grid(3, 4), hidden_wave, np.array([1 / 12, WAVE, 0]) / (1 / 12 + WAVE)),
    ],
)
def test_a_design_that_cannot_tell_is_named_and_the_next_runs_find_the_truth(code, X, model, truth):
    study = Study(name="s", inputs=cube(3), precision=0.02)
    for step in range(6):
        runs = runs_of(X, model(X))
        fit = analyse(study, runs)
        result, decision = result_of(FittedStudy.of(fit), "y", 0.95), stop_decision(fit)
        assert step or (code in decision.blocked_by and holds(result.total, truth))
        if decision.reached:
            break
        X = np.vstack([X, next_points(fit, 12, X[:0], X[:0])])
    assert (decision.reached, result.warnings) == (True, {})
    assert [cell.estimate for cell in result.total.values()] == pytest.approx(truth, abs=0.02)


@pytest.mark.parametrize("count", [3, 4, 8, 20])
def test_any_number_of_fractions_that_sum_to_one_is_found(count):
    inputs = [uniform(f"f{k}", 0, 1) | {"distribution": "beta", "alpha": 1, "beta": count - 1} for k in range(count)]
    X = np.random.default_rng(count).dirichlet(np.ones(count), 100).round(4)
    weights = np.arange(1, count + 1)
    result = analyze(inputs, X, X @ weights, method="sparse_pce")
    assert "sum to 1," in result.warnings["dependent_inputs"]
    assert holds(result.total, weights**2 / (weights @ weights))


def test_the_relatives_of_those_designs_are_found():
    U, rng = sobol_points(4, 256, 1), np.random.default_rng(0)
    assert "one_at_a_time" in messages(star(6, 12, centre=0.3))
    assert "x1 with x2" in messages(np.vstack([U * [0, 1, 1, 1], U * [1, 0, 1, 1]]))["one_at_a_time"]
    assert (
        "weighted sum of x1, x2, x4"
        in messages(U @ [[1, 0, 0, 0.3], [0, 1, 0, 0.7], [0, 0, 1, 0], [0] * 4])["dependent_inputs"]
    )
    assert "nearly determine" in messages(U[np.abs(U.sum(axis=1) - 2) < 0.25])["dependent_inputs"]
    assert "x3 between" in messages(U[np.abs(U[:, 2] - 0.5) > 0.2])["few_levels"]
    assert "x2 and x4" in messages(U[np.hypot(U[:, 1] - 0.5, U[:, 3] - 0.5) > 0.36])["uncovered_region"]
    assert messages(np.clip(np.repeat(U[:6], 15, axis=0) + rng.normal(0, 0.03, (90, 4)), 0, 1))


def test_ordinary_designs_get_no_warning():
    mixed = [normal("a", 0, 1), lognormal("b", 0, 2), uniform("c", 1, 5) | {"distribution": "integer"}, *cube(3)]
    space, warned = Study(name="s", inputs=mixed).space(), []
    for runs, seed in itertools.product([10, 16, 30, 64, 300], range(8)):
        for U in sobol_points(6, runs, seed), qmc.LatinHypercube(6, rng=seed).random(runs):
            warned += messages(space.from_unit_cube(U), mixed).values()
    # The start of a Sobol' sequence can have two columns that really are correlated.
    assert [message for message in warned if "move together" not in message] == []
    assert len(warned) <= 1
    assert messages(grid(2, 11)) == {}


def test_a_star_with_a_few_other_runs_does_not_end_the_study():
    study, X = Study(name="s", inputs=cube(3), precision=0.02), np.vstack([star(3, 11), sobol_points(3, 12, 0)])
    runs = replace(runs_of(X, X @ [1, 2, 3]), own=np.arange(len(X)) < 31)
    decision = stop_decision(analyse(study, runs))
    assert (decision.reached, decision.blocked_by, decision.half_width < 0.02) == (False, (), True)


EQUAL_WIDTH = float(np.sqrt(12 * np.exp(9) * np.expm1(9)))  # of a uniform input with the variance of that lognormal


@pytest.mark.parametrize(
    ("inputs", "model", "first"),
    [
        ([lognormal("a", 0, 3), lognormal("b", 0, 1)], lambda x: x["a"] * x["b"], np.expm1(9) / np.expm1(10)),
        ([lognormal("a", 0, 3), uniform("b", 0, EQUAL_WIDTH)], lambda x: x["a"] + x["b"], 0.5),
        ([normal("a", 0, 2), normal("b", 0, 2)], lambda x: np.exp(x["a"] + x["b"]), np.expm1(4) / np.expm1(8)),
    ],
)
def test_variance_beyond_the_runs_is_named_and_never_ends_the_study(inputs, model, first):
    session = Session({"inputs": inputs, "precision": 0.02, "budget": 48})
    while runs := session.ask(12):
        for run in runs:
            session.tell(run, model(run.inputs))
    result = session.result()
    assert session.reason == "budget"
    assert '"transform": "log"' in result.warnings["long_tail"]
    assert result.first["a"].lower <= first <= result.first["a"].upper


def test_ordinary_tails_get_no_warning():
    inputs = [lognormal("a", 0, 0.8), normal("b", 0, 1), lognormal("idle", 0, 2)]
    X = special.ndtri(sobol_points(3, 48, 0)) * [0.8, 1, 2]
    X[:, [0, 2]] = np.exp(X[:, [0, 2]])
    assert "long_tail" not in analyze(inputs, X, X[:, 0] + X[:, 1] ** 2).warnings


def test_dividing_by_a_long_tailed_input_gets_the_warning():
    inputs = [lognormal("a", 0, 2.5), uniform("b", 0, 1)]
    U = 0.01 + 0.98 * sobol_points(2, 64, 0)
    X = np.column_stack([np.exp(2.5 * special.ndtri(U[:, 0])), U[:, 1]])
    result = analyze(inputs, X, 1e-3 / X[:, 0] + X[:, 1])
    variance = 1e-6 * np.exp(2.5**2) * np.expm1(2.5**2)
    assert "long_tail" in result.warnings
    assert result.first["a"].lower <= variance / (variance + 1 / 12) <= result.first["a"].upper


def test_two_long_tails_that_multiply_get_the_warning():
    X = np.exp(special.ndtri(sobol_points(3, 64, 0)) * [1.2, 1.2, 0.5])
    inputs = [lognormal("a", 0, 1.2), lognormal("b", 0, 1.2), lognormal("c", 0, 0.5)]
    assert "long_tail" in analyze(inputs, X, X[:, 0] / X[:, 1] + 10 * X[:, 2]).warnings


def test_replicates_make_no_chance_correlation_significant():
    X = np.repeat(np.random.default_rng(0).integers(20, size=(20, 6)), 15, axis=0).astype(float)
    inputs = [{"name": f"x{k}", "distribution": "integer", "lower": 0, "upper": 19} for k in range(6)]
    assert not messages(X, inputs)


def test_a_faint_effect_of_an_extremely_long_tailed_input_is_not_called_nothing():
    X, weight = np.exp(special.ndtri(qmc.LatinHypercube(2, rng=0).random(52)) * [2.8, 0.6]), 2e-4
    variances = [np.exp(s**2) * np.expm1(s**2) for s in (2.8, 0.6)] * np.array([weight**2, 1])
    found = analyze([lognormal("a", 0, 2.8), lognormal("b", 0, 0.6)], X, X @ [weight, 1]).total["a"]
    assert found.lower - 0.01 <= variances[0] / variances.sum() <= found.upper + 0.01


def test_runs_that_by_chance_miss_an_extreme_tail_say_nothing_of_it():
    X = np.exp(special.ndtri(sobol_points(2, 24, 0) * [0.82, 1]) * [3, 0.5])
    assert analyze([lognormal("a", 0, 3), lognormal("b", 0, 0.5)], X, X @ [1e-4, 1]).total["a"].upper > 0.9


def test_two_extreme_tails_may_hide_a_product_that_no_run_shows():
    """Half the variance lies in a term that is under 1e-4 of the output in every run."""
    sigma = np.array([2.9, 3.0, 0.4])
    X = np.exp(special.ndtri(sobol_points(3, 56, 0)) * sigma)
    weight = np.sqrt(np.exp(0.16) * np.expm1(0.16)) / np.exp(sigma[:2] @ sigma[:2])
    inputs = [lognormal(name, 0, spread) for name, spread in zip("abc", sigma, strict=True)]
    y = np.abs(X[:, 2] - 1) / 50 + X[:, 2] + weight * X[:, 0] * X[:, 1]
    assert analyze(inputs, X, y).total["a"].upper > 0.5


@pytest.mark.parametrize("spread", [1.5, 2.3])
def test_a_response_in_the_logarithms_of_extreme_inputs_gets_no_warning(spread):
    Z = special.ndtri(sobol_points(3, 40, 0)) * [spread, spread, 0.5]
    inputs = [lognormal("a", 0, spread), lognormal("b", 0, spread), lognormal("c", 0, 0.5)]
    assert not analyze(inputs, np.exp(Z), Z[:, 0] - 0.6 * Z[:, 1] + np.abs(Z[:, 2])).warnings
