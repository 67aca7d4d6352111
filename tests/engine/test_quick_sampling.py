"""Each short cut in sampling, against the long way."""

import numpy as np
import pytest

from gsa_engine.core.sequences import sobol_points
from gsa_engine.design import Plan
from gsa_engine.inputs.joint.redrawing import Redrawing
from gsa_engine.integration.integrand import Integrand, PosteriorIntegrands
from gsa_engine.measures import MEASURES
from gsa_engine.measures.protocol import sample_measure
from gsa_engine.observations import Runs
from gsa_engine.sensitivity import analyse
from gsa_engine.session import AdaptiveLoop
from gsa_engine.spec import parse_study
from testbed.models.problem import cube

T = np.linspace(0, 1, 9)
NORMAL = [{"name": f"x{k}", "distribution": "normal", "mean": 0, "std": 1} for k in (1, 2, 3)]
LINEAR = {"name": "s", "inputs": NORMAL, "correlations": [{"inputs": ["x1", "x2"], "pearson": 0.5}], "method": "kl_blm"}


@pytest.mark.parametrize("linked", [0, 2, 3, 5, 6])
def test_inputs_that_are_drawn_once_for_all_sets_are_those_drawn_for_each(linked):
    chain = [{"inputs": [f"x{k}", f"x{k + 1}"], "spearman": 0.4} for k in range(1, linked)]
    distribution = parse_study({"name": "s", "inputs": cube(6), "correlations": chain}).space().distribution
    first, U = np.hsplit(sobol_points(12, 32, 0), 2)
    X, rng = distribution.from_unit_cube(first), np.random.default_rng(0)
    masks = [np.ones(6, bool), np.zeros(6, bool), *(rng.random((6, 6)) < 0.5), rng.random(X.shape) < 0.5]
    redrawing = Redrawing(distribution, X, U)
    drawn = np.vstack([redrawing.points(masks[:3]), redrawing.points(masks[3:])])
    assert drawn == pytest.approx(np.vstack([distribution.conditional(X, mask, U) for mask in masks]), abs=1e-12)


def waves(X):
    return np.sin(np.outer(X[:, 0], 3 + 3 * T)) * np.exp(np.outer(X[:, 1], T)) + X[:, 2:] ** 2 * T


@pytest.mark.parametrize(
    ("model", "method", "copied"),
    [
        (waves, "kl_blm", True),
        (lambda X: 1e6 + waves(X), "kl_blm", True),
        (lambda X: np.outer(X[:, 0] ** 2, T) + np.outer(X[:, 1] * X[:, 2], 1 - T), "sparse_pce", False),  # exact
    ],
)
def test_a_curves_sampled_mean_is_far_nearer_to_its_mean_than_that_is_to_the_truth(model, method, copied):
    outputs = [{"name": "y", "axis": {"name": "t", "values": T.tolist()}}]
    study = parse_study({"name": "s", "inputs": cube(3), "outputs": outputs, "method": method})
    (X, new), ids = np.split(Plan(study).points(0, 256), [24]), np.arange(24)
    curve = analyse(study, Runs(ids, X, X[:, :0], ids, curves={"y": model(X)})).output("y").model
    mean, sampled = (curve.size * values for values in (curve.surrogate.mean_at(new), curve.draws(0)(new)[0]))
    assert curve.surrogate.predictor.anchors
    assert curve.surrogate.samples_quickly or not copied
    assert np.std(sampled - mean) < max(0.4 * np.std(mean - model(new)), 2e-3 * np.std(model(new)))


@pytest.mark.parametrize(("error", "taken"), [(0.01, True), (0.2, False)])
def test_a_measure_is_taken_of_a_copy_only_if_that_is_close(error, taken):
    distribution = parse_study({"name": "s", "inputs": cube(2)}).space().distribution

    def integrand(*slopes):
        functions = lambda X: (X[:, 0] + np.outer(slopes, X[:, 1]))[..., None]  # noqa: E731
        return Integrand(functions=functions, distribution=distribution, effort=1 / 16)

    posterior = PosteriorIntegrands(integrand(0.5), integrand(0.5, 0.4, 0.6), integrand(0.5 + error))
    found = sample_measure(MEASURES["delta"], posterior, np.ones(1)).estimate
    assert found == pytest.approx(MEASURES["delta"].evaluate(posterior.control if taken else posterior.mean)[:, 0])


def step_of(*, ended=False, given=False, **fields):
    study, ids = parse_study(LINEAR | fields), np.arange(40)
    X = Plan(study).points(0, 40)
    runs = Runs(ids, X, X.sum(axis=1, keepdims=True), ids, np.full(40, given))
    return AdaptiveLoop(study).step(runs, None, None, asked=False, ended=ended)


def test_rough_indices_hold_the_truth():
    step = step_of(budget=100)
    found, exact = step.shown.output("y").sobol.estimates, np.array([2.25, 2.25, 1, 0.75, 0.75, 1]) / 4
    lower, upper = found.at(0.99)
    assert step.shown is not step.analysis
    assert np.all((lower <= exact) & (exact <= upper))
    assert found.half_widths().max() < 0.02


@pytest.mark.parametrize(
    "fields", [{}, {"budget": 40, "ended": True}, {"budget": 99, "given": True}, {"precision": 0.05}]
)
def test_indices_are_rough_only_on_a_studys_own_way_to_an_end_that_is_far_off(fields):
    step = step_of(**fields)
    assert step.shown is step.analysis
