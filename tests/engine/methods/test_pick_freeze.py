from dataclasses import replace

import numpy as np
import pytest
from SALib.sample import sobol as saltelli_design
from scipy.stats import qmc

from benchmarks.literature import baudin
from benchmarks.literature.common import ISHIGAMI_INDICES, S13, fitted, numbers, sample_of
from benchmarks.models.problem import cube
from benchmarks.models.yardstick import ishigami
from gsa_engine import analyze
from gsa_engine.design import Plan
from gsa_engine.methods.pick_freeze import PickFreeze, estimators
from gsa_engine.methods.pick_freeze.pairing import paired
from gsa_engine.posterior import first_and_total
from gsa_engine.spec import Study

INPUTS = baudin.INPUTS


def salib_sample(count, blocks, second_order, **options):
    problem = {"num_vars": count, "names": [f"x{i + 1}" for i in range(count)], "bounds": [[0, 1]] * count}
    return saltelli_design.sample(problem, blocks, calc_second_order=second_order, seed=0, **options)


def test_the_numbers_are_salibs():
    assert baudin.gap_to_salib() < 1e-12


@pytest.mark.parametrize("estimator", baudin.ESTIMATORS)
def test_each_estimator_is_the_papers_formula_on_centred_outputs(estimator):
    X = np.pi * (2 * baudin.random_design(5000, 3, 0) - 1)
    y = ishigami(X)
    ours = baudin.unclipped(INPUTS, X, y + 1e6, estimator).estimate
    assert ours == pytest.approx(baudin.as_printed(y - y.mean())[baudin.ESTIMATORS.index(estimator)], abs=0.015)
    assert ours == pytest.approx(ISHIGAMI_INDICES, abs=0.05)


@pytest.mark.parametrize("second_order", [False, True])
@pytest.mark.parametrize("count", [2, 3, 12])
def test_a_saltelli_sample_is_paired_though_runs_are_missing_and_its_columns_moved(count, second_order):
    X, rng = salib_sample(count, 128, second_order), np.random.default_rng(0)
    kept, columns = np.flatnonzero(rng.random(len(X)) > 0.1), rng.permutation(count)
    table = paired(sample_of(cube(count), X[kept][:, columns], X[kept].sum(axis=1)), False)
    size = len(X) // 128
    role = np.r_[0, 1 + columns, (1 + count + columns)[: count * second_order], size - 1]
    blocks = kept[table.max(axis=1)] // size
    expected = X[size * blocks[:, None] + role]
    right = (X[kept[table]] == expected).all(axis=2)
    # A run in the wrong place is harmless only if it is a base point: any other base point serves as well.
    assert right[:, 1:-1][table[:, 1:-1] >= 0].mean() > (0.95 if count == 2 else 0.99)
    assert np.mean(np.isin(np.arange(len(kept)), table)) > 0.98


def test_an_unscrambled_sample_with_discrete_inputs_is_paired():
    inputs = [{"name": "n", "distribution": "integer", "lower": 1, "upper": 4}, *cube(2)]
    X = salib_sample(3, 512, True, scramble=False)
    X[:, 0] = np.floor(4 * X[:, 0]) + 1
    y = np.where(np.random.default_rng(0).random(len(X)) < 0.03, np.nan, X[:, 0] + 3 * X[:, 1])
    result = analyze(inputs, X, y, method="pick_freeze")
    assert numbers(result)[:, 0] == pytest.approx([0.625, 0.375, 0] * 2, abs=0.03)


def test_a_failed_run_costs_only_its_own_pairs_in_whatever_order_results_come():
    study = Study(name="test", inputs=INPUTS, method="pick_freeze")
    X = Plan(study).points(0, 500)
    whole = replace(sample_of(INPUTS, X, ishigami(X)), positions=np.arange(500))
    rest = whole.rows(np.random.default_rng(0).permutation(np.delete(np.arange(500), 7)))  # swaps x2 in block 1
    before, after = (fitted(study.method, one).indices(first_and_total(range(3))).estimate[3:] for one in (whole, rest))
    assert after[[0, 2]] == pytest.approx(before[[0, 2]], abs=1e-12)
    table = np.delete(whole.y.reshape(-1, 5), 1, axis=0)
    assert after[1] == pytest.approx(
        np.mean((table[:, 0] - table[:, 2]) ** 2) / 2 / whole.y.reshape(-1, 5)[:, ::4].var()
    )


def test_the_design_can_be_read_anywhere_and_gives_second_order_indices():
    method = {"name": "pick_freeze", "second_order": True}
    study = Study(name="test", inputs=INPUTS, method=method, targets=["second"])
    X = Plan(study).points(0, 8 * 1024)
    assert np.array_equal(Plan(study).points(1001, 300), X[1001:1301])
    pairs = analyze(INPUTS, X, ishigami(X), method=method).second
    assert [pair.estimate for pair in pairs.values()] == pytest.approx([0, S13, 0], abs=0.04)


DESIGNS = {
    "latin hypercube": qmc.LatinHypercube(3, rng=0).random(200),
    "grid": np.stack(np.meshgrid(*[np.linspace(0, 1, 5)] * 3), axis=-1).reshape(-1, 3),
    "square grid": np.stack(np.meshgrid(*[np.linspace(0, 1, 6)] * 2), axis=-1).reshape(-1, 2),
    "corners": np.tile([[0.0, 0], [1, 0], [0, 1], [1, 1]], (8, 1)),
    "repeated rows": np.repeat(np.random.default_rng(0).random((20, 3)), 5, axis=0),
    "one at a time": (np.random.default_rng(0).random((20, 1, 3)) / 2 + np.eye(4, 3, -1) / 2).reshape(-1, 3),
    "shuffled pairs": np.random.default_rng(0).permutation(baudin.random_design(40, 3, 0)),
}


@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.parametrize("placed", [False, True])
def test_any_other_design_is_refused_naming_auto(name, placed):
    X = DESIGNS[name]
    sample = sample_of(cube(X.shape[1]), X, X.sum(axis=1))
    with pytest.raises(ValueError, match='"auto"'):
        fitted(PickFreeze(), replace(sample, positions=np.arange(len(X))) if placed else sample)


@pytest.mark.parametrize(
    "fields",
    [
        {"groups": {"both": ["x1", "x3"]}},
        {"targets": ["second"]},
        {"stochastic": True},
    ],
)
def test_what_it_cannot_serve_is_refused_naming_auto(fields):
    with pytest.raises(ValueError, match="method auto"):
        Study(name="test", inputs=INPUTS, method="pick_freeze", **fields)


def test_asymptotic_intervals_are_martinezs_alone():
    with pytest.raises(ValueError, match="martinez"):
        PickFreeze(intervals="asymptotic")
    X = baudin.random_design(103, 2, 0)
    method = {"name": "pick_freeze", "estimator": "martinez", "intervals": "asymptotic"}
    estimate, *ends = numbers(analyze(cube(2), X, X.sum(axis=1), method=method))[0]
    assert ends == pytest.approx(np.tanh(np.arctanh(estimate) + np.array([-0.196, 0.196])), abs=1e-4)


def test_the_intervals_cover_the_truth():
    designs = [np.pi * (2 * baudin.random_design(64, 3, seed) - 1) for seed in range(60)]
    assert baudin.coverage(designs).mean() >= 0.92


def test_resampling_bundles_of_blocks_gives_the_intervals_of_resampling_each(monkeypatch):
    X = np.pi * (2 * baudin.random_design(3000, 3, 0) - 1)
    bundled = baudin.unclipped(INPUTS, X, ishigami(X), "mauntz_jansen")
    monkeypatch.setattr(estimators, "_MOST_UNITS", 3000)
    plain = baudin.unclipped(INPUTS, X, ishigami(X), "mauntz_jansen")
    assert bundled.estimate == pytest.approx(plain.estimate, abs=1e-12)
    assert bundled.upper - bundled.lower == pytest.approx(plain.upper - plain.lower, rel=0.12)
