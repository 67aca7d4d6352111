"""One suite for each protocol, which every entry of its table must pass."""

import json
from functools import cache

import numpy as np
import pytest
from scipy import stats

from gsa_engine.core.sequences import sobol_points
from gsa_engine.criteria import CRITERIA
from gsa_engine.fitting.hyperparameters import HYPERPARAMETER_FORMAT
from gsa_engine.inputs.joint import JOINT_DISTRIBUTIONS, Independent
from gsa_engine.inputs.joint.dirichlet import Dirichlet
from gsa_engine.inputs.marginals import FiniteMarginal, UniformMarginal
from gsa_engine.integration.integrand import Integrand
from gsa_engine.measures import MEASURES
from gsa_engine.methods import METHODS
from gsa_engine.outputs import ENCODINGS
from gsa_engine.posterior import first_and_total
from gsa_engine.results.measures import measure_values
from gsa_engine.results.stored import at_level, summary
from gsa_engine.sensitivity import Analysis, analyse
from gsa_engine.spec import Study
from testbed.models.problem import cube
from tests.engine.methods.support import NAMES, SURROGATES, points, runs_of

INPUTS = cube(3)
CUBE = Study(name="cube", inputs=INPUTS).space().distribution
NEW = sobol_points(3, 64, 5)


def model(X):
    """The third input is idle."""
    return np.sin(3 * X[:, 0]) * (1 + X[:, 1]) + np.abs(X[:, 1] - 0.4)


@cache
def learned(method):
    X = points(INPUTS, method, 40)
    study, runs = Study(name="test", inputs=INPUTS, method=method), runs_of(X, model(X))
    return study, analyse(study, runs).model.hyperparameters, runs


@cache
def fit_by(method):
    study, stored, runs = learned(method)
    return Analysis.of(study, runs, stored)


def known(functions):
    return Integrand(functions=lambda X: functions(X)[..., None], distribution=CUBE)


def joint(**dependence):
    inputs = [*cube(2), {"name": "x3", "distribution": "integer", "lower": 1, "upper": 3}]
    return Study(name="joint", inputs=inputs[: 2 if "joint" in dependence else 3], **dependence).space().distribution


PAIR = ["x1", "x2"]
EXAMPLES = [
    joint(correlations=[{"inputs": ["x3", "x1"], "spearman": 0.7}]),
    joint(correlations=[{"inputs": ["x3", "x1"], "spearman": 0.7}, {"inputs": PAIR, "pearson": -0.5}]),
    Dirichlet(("a", "b", "c"), (4, 3, 2), 100),
    joint(joint=[{"kind": "constraint", "inputs": PAIR, "upper": 0.7}]),
    joint(joint=[{"kind": "sample", "inputs": PAIR, "rows": np.cumprod(sobol_points(2, 500, 0), axis=1)}]),
    Independent(
        ("a", "b", "c"), (UniformMarginal(1, 9, True), FiniteMarginal((0, 1, 5), (1, 2, 1)), CUBE.marginals[0])
    ),
]


def test_every_joint_distribution_has_an_example():
    assert {type(example) for example in EXAMPLES} >= set(JOINT_DISTRIBUTIONS)


@pytest.mark.parametrize("distribution", EXAMPLES, ids=lambda one: type(one).__name__)
class TestInputDistribution:
    def test_its_points_have_its_marginals(self, distribution):
        X = distribution.from_unit_cube(sobol_points(len(distribution.names), 4096, 0))
        for marginal, x in zip(distribution.marginals, X.T, strict=True):
            assert stats.ks_2samp(x, marginal.quantile((np.arange(4096) + 0.5) / 4096), method="asymp").statistic < 0.02

    def test_its_weighted_points_have_its_moments(self, distribution):
        U = sobol_points(len(distribution.names), 2**15, 0)
        X, (weighted, weights) = distribution.from_unit_cube(U), distribution.weighted_points(U)
        standard = (weighted - X.mean(axis=0)) / X.std(axis=0)
        assert weights.mean() == pytest.approx(1, abs=0.02)
        assert weights @ standard / len(U) == pytest.approx(0, abs=0.03)
        assert np.cov(standard.T, aweights=weights) == pytest.approx(np.corrcoef(X.T), abs=0.04)

    def test_drawing_some_inputs_again_keeps_the_others_and_the_distribution(self, distribution):
        first, second = np.hsplit(sobol_points(2 * len(distribution.names), 4096, 0), 2)
        X = distribution.from_unit_cube(first)
        again = distribution.conditional(X, [0], second)
        assert np.array_equal(again[:, 0], X[:, 0])
        assert not np.array_equal(again, X)
        assert (again.mean(axis=0) - X.mean(axis=0)) / X.std(axis=0) == pytest.approx(0, abs=0.03)
        assert np.corrcoef(again.T) == pytest.approx(np.corrcoef(X.T), abs=0.03)


@pytest.mark.parametrize("encoding", ENCODINGS.values(), ids=map(str, ENCODINGS))
class TestOutputEncoding:
    def test_it_is_increasing_and_decodes_what_it_encoded(self, encoding):
        values = np.geomspace(1e-3, 1e3, 20)
        assert encoding.refusal(values) is None
        assert (np.diff(encoding.encode(values)) > 0).all()
        assert encoding.decode(encoding.encode(values)) == pytest.approx(values)

    def test_it_refuses_or_encodes_any_value(self, encoding):
        values = np.array([2.0, 0.0, -3.0])
        assert encoding.refusal(values) or np.isfinite(encoding.encode(values)).all()

    def test_its_moments_are_those_of_decoded_normal_numbers(self, encoding):
        decoded = encoding.decode(stats.norm(1, 0.4).ppf((np.arange(20_000) + 0.5) / 20_000))
        moments = encoding.decode_moments(np.array([1.0]), np.array([0.4]))
        assert np.ravel(moments) == pytest.approx([decoded.mean(), decoded.std()], rel=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_cites_its_source(method):
    assert method.citations
    assert all(one.authors and one.title in str(one) for one in method.citations)


@pytest.mark.parametrize("method", NAMES)
class TestPosterior:
    def test_stored_hyperparameters_give_the_same_fit(self, method):
        study, stored, runs = learned(method)
        assert summary(Analysis.of(study, runs, json.loads(json.dumps(stored)))) == summary(fit_by(method))

    def test_hyperparameters_of_another_format_are_never_read(self, method):
        study, stored, runs = learned(method)
        fit = Analysis.of(study, runs, {"y": stored["y"] | {"format": HYPERPARAMETER_FORMAT + 1, "hyperparameters": 7}})
        assert (summary(fit)["y"]["status"], fit.model.needs_learning) == ("too_few_runs", True)

    def test_its_intervals_hold_the_estimate_and_grow_with_the_level(self, method):
        found = fit_by(method).number("y").estimates(first_and_total(range(3)))
        ends = np.column_stack([found.lower[:, ::-1], found.estimate, found.upper])
        assert (np.diff(ends) >= 0).all()


@pytest.mark.parametrize("method", SURROGATES)
class TestSurrogate:
    def test_a_draw_is_one_function_wherever_it_is_read(self, method):
        surrogate = fit_by(method).number("y").model.surrogate
        values = surrogate.draw(5, seed=3)(NEW)
        assert values.shape == (5, len(NEW))
        assert surrogate.draw(5, seed=3)(NEW[10:20]) == pytest.approx(values[:, 10:20], abs=1e-5)
        assert not np.array_equal(surrogate.draw(5, seed=4)(NEW), values)

    def test_its_draws_scatter_about_the_mean_no_more_than_it_predicts(self, method):
        """A linear model's predictions also allow for the terms that it leaves out."""
        surrogate = fit_by(method).number("y").model.surrogate
        values, (mean, std) = surrogate.draw(400)(NEW), surrogate.predict(NEW)
        assert mean == pytest.approx(surrogate.mean_at(NEW))
        assert mean == pytest.approx(surrogate.mean_and_draws(0)(NEW)[0])
        assert np.abs((values.mean(axis=0) - mean) / std).max() < 0.25
        assert 0.2 < np.median(values.std(axis=0) / std) < 1.1

    @pytest.mark.parametrize("kind", ["first", "total", "shapley"])
    def test_a_closed_form_agrees_with_sampling_its_mean(self, method, kind):
        number = fit_by(method).number("y")
        sampled = MEASURES[kind].evaluate(number.integrands_of_measures()[0].mean)
        assert number.measure(kind).estimates.estimate == pytest.approx(sampled[:, 0], abs=0.004)


@pytest.mark.parametrize("measure", MEASURES.values(), ids=MEASURES)
class TestMeasure:
    def test_it_ranks_known_functions_each_by_itself(self, measure):
        weights = np.array([[3.0, 1.0, 0.0], [0.0, 1.0, 3.0]])
        large, small, idle = measure.evaluate(known(lambda X: weights @ X.T))
        assert measure.bounds[1] >= large[0] > small[0] > idle[0]
        assert idle[0] == pytest.approx(0, abs=0.02)
        assert [idle[1], small[1]] == pytest.approx([large[0], small[0]], abs=0.01)

    def test_a_fit_gives_intervals_that_hold_the_models_own_values(self, measure):
        truth = dict(zip(CUBE.names, measure.evaluate(known(lambda X: model(X)[None])), strict=True))
        for name, cell in measure_values(fit_by("auto"), "y", measure.name).values.items():
            assert cell.lower - 0.003 <= truth[name][0] <= cell.upper + 0.003
            assert cell.upper - cell.lower < 0.2


@pytest.mark.parametrize("criterion", CRITERIA.values(), ids=CRITERIA)
class TestCriterion:
    @pytest.fixture
    def look_aheads(self):
        return fit_by("kl_blm").number("y").model.surrogate.look_aheads(first_and_total(range(3)), NEW, NEW[:0])

    def test_no_run_does_harm_and_a_repeat_is_worth_less(self, criterion, look_aheads):
        scores = criterion.scores(look_aheads)
        assert scores.shape == (len(NEW),)
        assert scores.min() >= 0
        best = int(scores.argmax())
        assert criterion.scores([one.after(best) for one in look_aheads])[best] < scores[best]

    def test_a_shorter_batch_is_the_start_of_a_longer_one(self, criterion, look_aheads):
        batch = criterion.choose(look_aheads, 6)
        assert (len(set(batch)), batch[:2]) == (6, criterion.choose(look_aheads, 2))


def test_stored_indices_are_found_by_name_whatever_the_inputs_are_called():
    inputs = [{"name": name, "lower": 0, "upper": 1} for name in ("estimate", "lower", "upper")]
    study = Study(name="test", inputs=inputs, method="sparse_pce", groups={"first": ["lower", "upper"]})
    runs = runs_of(NEW, NEW @ [1, 2, 2])
    body = at_level(summary(analyse(study, runs))["y"], 0.9)
    assert {name: cell["estimate"] for name, cell in body["total"].items()} == pytest.approx(
        {"estimate": 1 / 9, "lower": 4 / 9, "upper": 4 / 9}
    )
    assert body["groups"]["first"]["total"]["estimate"] == pytest.approx(8 / 9)
    assert [pair["inputs"] for pair in body["second"]][:2] == [["estimate", "lower"], ["estimate", "upper"]]


def test_indices_that_the_first_release_stored_are_still_read():
    ends = [0.4] * 7, [0.6] * 7
    rows = [["first", ["a"], 0.5, *ends], ["second", ["a", "b"], 0.45, *ends], ["groups", ["g", "total"], 0.55, *ends]]
    body, interval = at_level({"indices": rows, "warnings": []}, 0.95), {"lower": 0.4, "upper": 0.6}
    assert body["first"] == {"a": {"estimate": 0.5} | interval}
    assert body["second"] == [{"inputs": ["a", "b"], "estimate": 0.45} | interval]
    assert body["groups"] == {"g": {"total": {"estimate": 0.55} | interval}}
