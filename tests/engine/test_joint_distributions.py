"""Inputs that move together: what a study may say, and the points that follow from it."""

import re

import numpy as np
import pytest
from scipy import stats

from gsa_engine.core.sequences import sobol_points
from gsa_engine.design import Plan
from gsa_engine.spec import Study, parse_study

UNIT = {"lower": 0, "upper": 1}
KINDS = {
    "unit": UNIT,
    "skewed": {"distribution": "lognormal", "log_mean": 0, "log_std": 0.8},
    "switch": {"distribution": "discrete", "values": [0, 1], "weights": [3, 1]},
    "count": {"distribution": "integer", "lower": 1, "upper": 4},
    "label": {"distribution": "categorical", "values": ["p", "q"]},
    "fixed": {"distribution": "constant", "value": 0.5},
    "named": {},
}


def study_of(kinds, **fields):
    inputs = [{"name": name} | KINDS[kind] for name, kind in zip("abcdefgh", kinds.split(), strict=False)]
    return parse_study({"name": "s", "inputs": inputs} | fields)


def points(study, count=2**14):
    space = study.space()
    return space.from_unit_cube(sobol_points(len(space.marginals), count, 3))


def pair(names, **value):
    return {"inputs": list(names)} | value


def banana(rows, seed=0):
    a, noise = np.random.default_rng(seed).standard_normal((2, rows))
    return np.column_stack([a, a**2 + 0.4 * noise])


@pytest.mark.parametrize("measure", ["spearman", "pearson"])
@pytest.mark.parametrize("kinds", ["unit skewed", "skewed count", "switch count", "switch switch"])
@pytest.mark.parametrize("value", [-0.3, 0.7])
def test_the_points_have_the_stated_correlation(kinds, measure, value):
    X = points(study_of(kinds, correlations=[pair("ab", **{measure: value})]))
    assert getattr(stats, measure + "r")(*X.T).statistic == pytest.approx(value, abs=0.006)


def test_discrete_inputs_that_are_held_only_bound_their_scores():
    correlations = [pair("ab", spearman=0.6), pair("ac", spearman=0.6), pair("bc", spearman=0.6)]
    distribution = study_of("switch switch unit", correlations=correlations).space().distribution
    X = distribution.from_unit_cube(sobol_points(3, 2**15, 1))
    drawn = distribution.conditional(X, [0, 1], sobol_points(6, 2**15, 2)[:, 3:])
    for cell in np.unique(X[:, :2], axis=0):
        rows = (X[:, :2] == cell).all(axis=1)
        assert stats.ks_2samp(X[rows, 2], drawn[rows, 2]).statistic < 0.04


def test_the_values_advised_for_an_impossible_set_are_possible():
    wanted = [pair("ab", spearman=0.9), pair("bc", pearson=0.9)]
    with pytest.raises(ValueError, match=r"among a, b, c cannot all hold.*not listed") as refusal:
        study_of("unit unit unit unit", correlations=wanted)
    advice = re.findall(r"(\w) and (\w): (\w+) ([-\d.]+)", str(refusal.value))
    study_of("unit unit unit unit", correlations=[pair(a + b, **{kind: float(r)}) for a, b, kind, r in advice])
    assert len(advice) == 3
    assert min(float(r) for a, b, _, r in advice if a + b != "ac") > 0.7


def test_overlapping_constraints_on_correlated_inputs_match_rejection():
    free = {"correlations": [pair("ac", spearman=0.5)]}
    joint = [
        {"kind": "constraint", "inputs": ["a", "b"], "weights": [1, -1], "upper": 0},
        {"kind": "constraint", "inputs": ["b", "c", "d"], "lower": 1.8},
    ]
    ours, every = (points(study_of("unit unit unit fixed", **free, joint=one), 2**15) for one in (joint, None))
    kept = every[(every[:, 0] <= every[:, 1]) & (every[:, 1:].sum(axis=1) >= 1.8)]
    assert (ours[:, 0] <= ours[:, 1]).all()
    assert (ours[:, 1:].sum(axis=1) >= 1.8).all()
    assert ours.mean(axis=0) == pytest.approx(kept.mean(axis=0), abs=0.005)
    assert np.cov(ours.T) == pytest.approx(np.cov(kept.T), abs=0.002)


def test_a_constraint_narrows_the_range_and_a_point_does_not_depend_on_its_batch():
    study = study_of("unit unit", joint=[{"inputs": ["a", "b"], "weights": [1, -1], "upper": -0.4}])
    assert study.space().implied()[0]["range"] == pytest.approx([0, 0.6], abs=0.01)
    assert study.space().implied()[0]["mean"] == pytest.approx(0.2, abs=0.003)
    assert np.array_equal(points(study, 8), points(study, 4096)[:8])


def test_a_constrained_finite_space_is_walked_once():
    study = study_of("count count", joint=[{"inputs": ["a", "b"], "weights": [1, -1], "upper": -1}])
    assert sorted(map(tuple, Plan(study).points(0, 99))) == [(1, 2), (1, 3), (1, 4), (2, 3), (2, 4), (3, 4)]


def test_fractions_sum_to_their_total_and_keep_an_inputs_own_range():
    block = {"kind": "fractions", "inputs": ["a", "b", "c"], "alpha": [4, 3, 2], "total": 2}
    X = points(study_of("named named named", joint=[block]))
    assert np.cov(X.T) == pytest.approx(4 * stats.dirichlet([4, 3, 2]).cov(), abs=1e-3)
    bounded = points(study_of("unit named named", joint=[block]), 512)
    assert bounded.sum(axis=1) == pytest.approx(2)
    assert bounded[:, 0].max() <= 1 < X[:, 0].max()


def test_a_sample_keeps_its_curve_its_labels_and_a_constant_sum():
    rows = [{"a": a, "b": b, "c": "p" if a > 0 else "q"} for a, b in banana(1500).tolist()]
    a, b, c = points(study_of("named named label", joint=[{"kind": "sample", "inputs": list("abc"), "rows": rows}])).T
    assert stats.iqr(b - a**2) == pytest.approx(0.4 * 1.349, rel=0.1)
    assert np.mean((c == 0) == (a > 0)) > 0.93
    shares = np.random.default_rng(0).dirichlet([1, 2, 3], 100)
    X = points(study_of("named named named", joint=[{"kind": "sample", "inputs": list("abc"), "rows": shares}]), 64)
    assert X.sum(axis=1) == pytest.approx(1)


FRACTIONS = {"kind": "fractions", "inputs": ["a", "b"]}
SAMPLE = {"kind": "sample", "inputs": ["a", "b"]}


@pytest.mark.parametrize(
    ("kinds", "fields", "message"),
    [
        ("unit unit", {"correlations": [pair(["a", "B"], spearman=0.5)]}, 'did you mean "b"'),
        ("unit unit", {"correlations": [pair("aa", spearman=0.5)]}, "twice"),
        ("unit unit", {"correlations": [pair("ab", spearman=0.5), pair("ba", pearson=0.5)]}, "twice"),
        ("unit unit", {"correlations": [pair("ab")]}, "either spearman or pearson"),
        ("unit unit", {"correlations": [pair("ab", pearson=1)]}, "determines the other"),
        ("unit label", {"correlations": [pair("ab", spearman=0.5)]}, "has no order"),
        ("unit fixed", {"correlations": [pair("ab", spearman=0.5)]}, "is constant"),
        ("skewed skewed", {"correlations": [pair("ab", pearson=-0.8)]}, "nearest possible value is -0.527"),
        ("unit unit", {"joint": [{"inputs": ["a", "b"], "upper": 0.01}]}, r"a \+ b ≤ 0.01 leaves"),
        ("unit unit", {"joint": [{"inputs": ["a", "b"], "lower": 1, "upper": 1}]}, "fractions"),
        ("unit label", {"joint": [{"inputs": ["a", "b"], "upper": 1}]}, "is a label"),
        ("unit switch", {"joint": [{"inputs": ["a", "b"], "upper": 0.9}]}, "one value only"),
        ("named count", {"joint": [FRACTIONS]}, "a fraction is continuous"),
        ("named named", {"joint": [FRACTIONS, FRACTIONS]}, r"joint\[0\] already"),
        ("named named unit", {"joint": [FRACTIONS], "correlations": [pair("ac", spearman=0.1)]}, "as well"),
        ("named named", {"joint": [SAMPLE | {"rows": "chain.csv"}]}, "list of rows"),
        ("named named", {"joint": [SAMPLE | {"rows": banana(5)}]}, "too few"),
        ("named named", {"joint": [SAMPLE | {"rows": [[1, "x"]] * 30}]}, "one value in all|categorical"),
        ("unit named", {"joint": [SAMPLE | {"rows": banana(30)}]}, "outside its range"),
        ("named named", {"joint": [FRACTIONS], "method": "pick_freeze"}, "pick_freeze needs independent inputs"),
        ("named named", {"joint": [FRACTIONS], "targets": ["second"]}, "shapley"),
    ],
)
def test_what_cannot_be_is_refused_with_its_cure(kinds, fields, message):
    with pytest.raises(ValueError, match=message):
        study_of(kinds, **fields)


def test_a_definition_reads_back_and_no_dependence_leaves_no_trace():
    study = study_of("named named", joint=[SAMPLE | {"rows": banana(30)}])
    assert Study.model_validate_json(study.model_dump_json()) == study
    plain = study_of("unit unit", correlations=[], joint=[])
    assert plain.model_dump(exclude_none=True).keys().isdisjoint({"correlations", "joint"})
    assert study_of("unit unit", correlations=[pair("ab", spearman=0)]).space().distribution.independent
