"""Many related outputs, of which only a few are learned. benchmarks/accuracy/many_outputs.py has their accuracy."""

import json
import weakref

import numpy as np
import pytest

from gsa_engine.core.sequences import sobol_points
from gsa_engine.fitting.model import only
from gsa_engine.goals import least_certain
from gsa_engine.observations import Runs
from gsa_engine.results.predictions import left_out, predict
from gsa_engine.results.stored import at_level, summary
from gsa_engine.sensitivity import Analysis, analyse
from gsa_engine.spec import Study

INPUTS = [{"name": name, "lower": -1, "upper": 1} for name in "abc"]
WEIGHTS = np.linspace(-2, 3, 30)
NAMES = [f"y{at}" for at in range(30)]
STUDY = Study(name="s", inputs=INPUTS, outputs=NAMES, method="sparse_pce")


def model(X):
    """Each has its own offset and unit, and every other one is upside down."""
    a, b, c = X.T[:, :, None]
    return 100 * WEIGHTS + (np.sin(2 * a) + WEIGHTS * b * (1 + c)) * (-1.5) ** np.arange(30)


def runs_of(count, spoil=lambda X, Y: Y):
    X = 2 * sobol_points(3, count, 0) - 1
    return Runs(np.arange(count), X, spoil(X, model(X)), np.arange(count))


@pytest.fixture(scope="module")
def learned():
    return analyse(STUDY, runs_of(48))


def combined(fit):
    return [name for name in NAMES if fit.model.sources_of(name)]


def test_combined_outputs_have_the_true_indices_moments_and_predictions(learned):
    fit, X = learned, np.random.default_rng(0).uniform(-1, 1, (50, 3))
    assert len(combined(fit)) >= 20
    assert not set(combined(fit)) & set(least_certain(fit, 8))
    stored = summary(fit)
    for name in combined(fit):
        at, body = NAMES.index(name), at_level(stored[name], 0.95)
        a, b, pair = 1 / 2 - np.sin(4) / 8, WEIGHTS[at] ** 2 / 3, WEIGHTS[at] ** 2 / 9
        cells = [*body["first"].values(), *body["total"].values()]
        for cell, true in zip(cells, np.array([a, b, 0, a, b + pair, pair]) / (a + b + pair), strict=True):
            assert cell["lower"] <= true <= cell["upper"] < cell["lower"] + 0.01
        std = 1.5**at * np.sqrt(a + b + pair)
        assert body["variance"] == pytest.approx(std**2, rel=0.002)
        assert body["mean"] == pytest.approx(100 * WEIGHTS[at], abs=0.002 * std)
        assert predict(fit, name, X)[0] == pytest.approx(model(X)[:, at], abs=0.01 * std)
        assert left_out(fit, name).predicted == pytest.approx(left_out(fit, name).observed, abs=0.01 * std)
        assert set(body["combined_from"]) <= set(NAMES) - set(combined(fit))


def test_a_quarter_of_thirty_outputs_is_learned_unless_they_only_repeat_each_other(learned):
    assert len(NAMES) - len(combined(learned)) >= len(NAMES) / 4
    repeats = runs_of(48, lambda X, Y: Y[:, :1] * np.arange(1, 31))
    assert len(combined(analyse(STUDY, repeats))) >= len(NAMES) - 2


def test_what_is_stored_gives_the_same_fit_whole_or_in_part(learned):
    stored, fit = learned.model.hyperparameters, learned
    assert stored == json.loads(json.dumps(analyse(STUDY, fit.runs).model.hyperparameters))
    assert summary(Analysis.of(STUDY, fit.runs, stored)) == summary(fit)
    name = combined(fit)[0]
    assert summary(Analysis.of(STUDY, fit.runs, only(STUDY, stored, [name])))[name] == summary(fit)[name]
    assert fit.model.fresh


@pytest.mark.parametrize("later", ["agrees", "breaks the relation", "lacks a source"])
def test_a_later_run_that_breaks_a_relation_calls_for_learning(learned, later):
    fit = learned
    name = combined(fit)[0]

    def spoil(X, Y):
        if later == "breaks the relation":
            Y[-1, NAMES.index(name)] += Y[:, NAMES.index(name)].std()
        if later == "lacks a source":
            Y[-1, NAMES.index(fit.model.sources_of(name)[0])] = np.nan
        return Y

    updated = fit.updated(runs_of(49, spoil))
    assert updated.model.needs_learning == (later != "agrees")
    if later == "breaks the relation":
        assert updated.output(name).targets.estimates.half_widths().max() > 0.05


def test_an_output_with_a_part_of_its_own_is_learned_by_itself():
    def spoil(X, Y):
        Y[:, 7] += 0.05 * Y[:, 7].std() * X[:, 2]
        return Y

    assert not analyse(STUDY, runs_of(48, spoil)).model.sources_of("y7")


def test_shapley_effects_under_dependent_inputs_are_combined_too():
    fields = {"inputs": INPUTS, "method": "sparse_pce", "correlations": [{"inputs": ["a", "b"], "spearman": 0.6}]}
    study, weights = Study(name="s", outputs=NAMES[:10], **fields), np.linspace(0.5, 1, 10)
    X = study.space().from_unit_cube(sobol_points(3, 32, 0))
    Y = X[:, :1] + weights * (X[:, 1:2] + X[:, 2:])
    stored = summary(analyse(study, Runs(np.arange(32), X, Y, np.arange(32))))
    at = next(at for at in range(10) if "combined_from" in stored[NAMES[at]])
    alone = analyse(Study(name="s", **fields), Runs(np.arange(32), X, Y[:, [at]], np.arange(32)))
    ours, own = at_level(stored[NAMES[at]], 0.95), at_level(summary(alone)["y"], 0.95)
    for kind in ("first", "total", "shapley", "fixing"):
        assert [ours[kind][x]["estimate"] for x in "abc"] == pytest.approx(
            [own[kind][x]["estimate"] for x in "abc"], abs=0.005
        )


def test_a_fit_of_many_outputs_holds_few_posteriors_and_answers_as_one_that_holds_all(learned):
    stored, fit = learned.model.hyperparameters, learned
    name = next(name for name in NAMES if name not in combined(fit))
    whole = Analysis.of(STUDY, fit.runs, only(STUDY, stored, [name]))
    posteriors = [weakref.ref(fit.number(other).posterior) for other in NAMES if other not in combined(fit)]
    assert sum(posterior() is not None for posterior in posteriors) == 4 < len(posteriors)
    assert summary(fit)[name] == summary(whole)[name]
    assert np.array_equal(predict(fit, name, fit.runs.X), predict(whole, name, fit.runs.X))
    assert left_out(fit, name) == left_out(whole, name)
