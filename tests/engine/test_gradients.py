"""Derivatives as observations, against exact indices, finite differences and refits."""

import logging

import numpy as np
import pytest

from gsa_engine import Session, analyze, load, run
from gsa_engine.core.sequences import sobol_points
from gsa_engine.inputs.bases import polynomials
from gsa_engine.inputs.marginals import UniformMarginal
from gsa_engine.linear import LinearModel, LinearPosterior, Terms, largest_variance_terms
from gsa_engine.methods.auto.spectrum.map_fit import Objective
from gsa_engine.methods.auto.warped.map_fit import WarpedObjective
from gsa_engine.observations import Observations
from testbed.models.sets import MODELS, known

NAMES = "abcd"
INPUTS = dict.fromkeys(NAMES, (0, 1))
RATES = np.array([2.0, -1.5, 1.0, 0.7])
# y = exp(Σ rᵢ xᵢ) is a product, and each factor's variance over its squared mean gives the indices.
SHARES = RATES / 2 / np.tanh(RATES / 2) - 1
TOTALS = SHARES / (1 + SHARES) * np.prod(1 + SHARES) / (np.prod(1 + SHARES) - 1)


def runs(count):
    X = sobol_points(4, count, 0)
    return X, np.exp(X @ RATES), np.exp(X @ RATES)[:, None] * RATES


def observed(count):
    X, y, G = runs(count)
    G[::3, 1] = np.nan
    return Observations(
        (UniformMarginal(0, 1),) * 4, X, (y - y.mean()) / y.std(), np.arange(count), gradients=G / y.std()
    )


def error(result):
    return np.abs([result.total[name].estimate for name in NAMES] - TOTALS).sum()


def simulate(x):
    y = np.exp(np.array([x[name] for name in NAMES]).T @ RATES)
    return {"y": y, "gradients": {"y": np.multiply.outer(y, RATES)}}


@pytest.mark.parametrize(("method", "wave"), [("auto", 3), ("kl_blm", 0), ("sparse_pce", 0)])
def test_derivatives_halve_the_error(method, wave):
    """With no wave, `auto` would have the product exactly from the values."""

    def model(X):
        return np.exp(X @ RATES) + wave * np.sin(3 * X[:, 3])

    A, B = np.hsplit(sobol_points(8, 2**15, 1), 2)
    totals = [np.mean((model(np.where(own, B, A)) - model(A)) ** 2) / 2 / model(A).var() for own in np.eye(4)]
    X, _, G = runs(12)
    G[:, 3] += 3 * wave * np.cos(3 * X[:, 3])
    result, plain = (analyze(INPUTS, X, model(X), gradients=given, method=method) for given in (G, None))
    errors = [
        np.abs(np.subtract([one.total[name].estimate for name in NAMES], totals)).sum() for one in (result, plain)
    ]
    assert errors[0] < errors[1] / 2
    assert all(
        result.total[name].lower <= exact <= result.total[name].upper for name, exact in zip(NAMES, totals, strict=True)
    )
    assert "48 partial derivatives" in result.methods_text()


@pytest.mark.parametrize(("name", "count"), [("peak1", 28), ("cliff", 32)])
def test_a_peak_or_a_jump_is_no_worse_for_its_derivatives(name, count):
    problem = MODELS[name]
    X, steps = problem.sample(count, 0), 1e-6 * problem.sample(256, 0).std(axis=0)
    y, exact = problem.model(X), np.array(known(problem)["indices"])
    G = np.column_stack([problem.model(X + step) - y for step in np.diag(steps)]) / steps

    def indices(**fields):
        result = analyze(problem.inputs, X, y, **fields)
        found = [*map(result.first.get, problem.names), *map(result.total.get, problem.names)]
        return np.array([(index.estimate, index.lower, index.upper) for index in found]).T

    estimate, lower, upper = indices(gradients=G)
    assert np.abs(estimate - exact).sum() < 1.2 * np.abs(indices()[0] - exact).sum() + 0.005
    assert np.mean((lower - 0.002 <= exact) & (exact <= upper + 0.002)) >= 0.9


def test_a_run_in_the_tail_is_an_outlier_only_if_the_others_do_not_foretell_it():
    X = np.vstack([0.8 * runs(12)[0], [1, 0, 1, 1]])
    y = np.exp(X @ RATES)
    G, wrong = y[:, None] * RATES, y * np.r_[np.ones(12), 3]
    assert "dominant_runs" in analyze(INPUTS, X, y, method="kl_blm").warnings
    assert "dominant_runs" not in analyze(INPUTS, X, y, gradients=G).warnings
    assert "dominant_runs" in analyze(INPUTS, X, wrong, gradients=G).warnings


@pytest.mark.parametrize("terms", [15, 120], ids=["weight space", "function space"])
def test_a_run_is_left_out_with_its_derivatives(terms):
    data = observed(10)
    degrees, prior = largest_variance_terms([0.3 ** np.arange(1, 5)] * 4, terms)
    bases = [polynomials(marginal, 4) for marginal in data.marginals]
    model = LinearModel(Terms(bases, degrees), prior, 1e-4, slope_errors=[1e-3])
    whole = LinearPosterior.of(model, data).solver.rows
    refitted = []
    for k, rows in enumerate(model.derivatives_in(data).blocks):
        psi, y, noise = (np.delete(part, rows, axis=-1) for part in (whole.features, whole.y, whole.noise))
        beta = np.linalg.solve((psi / noise) @ psi.T + np.diag(1 / prior), psi @ (y / noise))
        refitted.append(data.y[k] - beta @ whole.features[:, k])
    assert LinearPosterior.of(model, data).left_out() == pytest.approx(refitted, rel=1e-4)


def test_the_evidence_has_the_gradient_of_finite_differences():
    spectral, warped = Objective.of(observed(8)), WarpedObjective.of(observed(8))
    rng = np.random.default_rng(0)
    for cost, size in (
        (lambda h: spectral.cost(h, spectral.kernel(h)), len(spectral.steps())),
        (warped.cost, len(warped.start())),
    ):
        hyper = rng.normal(0, 0.3, size)
        hyper[-5] = 1.5
        steps = 1e-3 * np.eye(size)[[*range(12), *range(-5, 0)]]
        central = [(cost(hyper + step)[0] - cost(hyper - step)[0]) / 2e-3 for step in steps]
        assert steps @ cost(hyper)[1] * 1e3 == pytest.approx(central, rel=2e-3, abs=2e-2)


def test_under_a_logarithm_they_are_in_the_outputs_own_unit():
    X, y, G = runs(8)
    result = analyze(INPUTS, X, y, gradients={"y": G}, transform="log")
    assert "gradient_mismatch" not in result.warnings
    assert [result.total[name].estimate for name in NAMES] == pytest.approx(RATES**2 / (RATES @ RATES), abs=1e-3)


def test_beside_labels_constants_dependence_and_an_event():
    X, y, G = runs(24)
    labels = np.resize(["p", "q", "q"], 24)
    inputs = INPUTS | {"kind": ["p", "q"], "fixed": 3.0}
    points = dict(zip(NAMES, X.T, strict=True)) | {"kind": labels, "fixed": np.full(24, 3.0)}
    result = analyze(
        inputs,
        points,
        y + (labels == "q"),
        gradients=np.c_[G, np.full(24, np.nan), np.ones(24)],
        outputs=["y", {"name": "high", "of": "y", "above": 6}],
        correlations=[{"inputs": ["a", "b"], "spearman": 0.3}],
    )
    assert result["y"].derivatives == 96
    assert result["y"].predict(
        {name: x[:1] for name, x in points.items()} | {name: [0.5] for name in NAMES}
    ) == pytest.approx(np.exp(1.1), rel=0.01)
    assert 0 < result["high"].probability.estimate < 0.5


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_study_keeps_them_in_its_file_and_for_the_next(vectorized, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fields = {"outputs": [{"name": "y", "gradient": True}], "method": "kl_blm"}
    result = run(simulate, INPUTS, budget=10, vectorized=vectorized, **fields)
    result.save("saved.gsa")
    records = load("saved.gsa").records()
    assert [record["d(y)/d(b)"] for record in records] == pytest.approx([-1.5 * record["y"] for record in records])
    assert Session({"inputs": INPUTS} | fields, earlier=result).result().derivatives == 40


def test_only_derivatives_that_are_given_shorten_the_wait_for_a_stop(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fields = {"outputs": [{"name": "y", "gradient": True}], "method": "sparse_pce", "precision": 0.02, "batch": 1}

    def plane(x):
        return {"y": RATES @ [*x.values()], "gradients": {"y": RATES}}

    assert run(plane, INPUTS, **fields).runs == 24
    assert run(lambda x: plane(x)["y"], INPUTS, **fields).runs == 32


def test_a_malformed_gradient_is_refused_by_tell_and_costs_run_no_value(caplog, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fields = {"outputs": [{"name": "y", "gradient": True}], "method": "kl_blm", "budget": 8}
    session = Session({"inputs": INPUTS} | fields)
    with pytest.raises(ValueError, match=r"gradients\.y\.e: is not an input"):
        session.tell(session.ask()[0], {"y": 1.0, "gradients": {"y": {"e": 1.0}}})
    with caplog.at_level(logging.WARNING):
        result = run(lambda x: simulate(x) | {"gradients": {"y": [1.0]}}, INPUTS, **fields)
    assert result.runs == 8
    assert caplog.text.count("kept without its gradient") == 1


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"method": "pick_freeze"}, "pick_freeze cannot use gradients"),
        ({"stochastic": True}, "together with stochastic"),
        (
            {"outputs": [{"name": "y", "axis": {"name": "t", "values": [1, 2]}, "gradient": True}]},
            "a curve takes no gradient",
        ),
        ({"outputs": ["y", {"name": "high", "of": "y", "above": 1, "gradient": True}]}, 'set it on "y"'),
    ],
)
def test_what_does_not_work_with_gradients_is_refused_by_name(fields, named):
    with pytest.raises(ValueError, match=named):
        Session({"inputs": INPUTS, "outputs": [{"name": "y", "gradient": True}]} | fields)
