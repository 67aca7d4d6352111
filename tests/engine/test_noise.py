"""Random simulators: the law of a run, its statistics and its chances, against laws that are known."""

import json

import numpy as np
import pytest
from scipy import stats

import gsa_engine
from gsa_engine import analyze
from gsa_engine.fitting.replicates import Batches
from gsa_engine.noise.shape import Shape
from gsa_engine.observations import Observations
from gsa_engine.spec import parse_study
from testbed.models.problem import Problem, cube
from testbed.models.stochastic import OUTBREAK_INPUTS, outbreak

SPREAD = {"name": "spread", "of": "y", "statistic": "std"}
HIGH = {"name": "high", "of": "y", "statistic": "quantile", "level": 0.9}
PROBES = np.array([[0.2, 0.2, 0.5], [0.5, 0.5, 0.5], [0.8, 0.8, 0.5]])


def points(inputs, runs):
    return Problem("points", inputs, None, (runs,)).sample(runs, 0)


def fitted(model, runs, outputs=("y",), method="sparse_pce"):
    X = points(cube(3), runs)
    return analyze(cube(3), X, model(X, np.random.default_rng(0)), outputs=outputs, stochastic=True, method=method)


def holds(index, exact):
    return index.lower <= exact <= index.upper


@pytest.fixture(scope="module")
def uneven():
    """x1 sets the mean, x2 the spread, and x3 nothing. The noise is a gamma law of shape 4."""

    def model(X, rng):
        return 3 * X[:, 0] + (0.2 + X[:, 1]) * (rng.gamma(4, size=len(X)) - 4) / 2

    return fitted(model, 1000, ["y", SPREAD, HIGH, {"name": "over", "of": "y", "above": 3}])


def test_the_statistics_follow_an_uneven_and_skewed_law(uneven):
    spread = 0.2 + PROBES[:, 1]
    found, error = uneven["spread"].predict(PROBES, return_std=True)
    assert (np.abs(found - spread) < 3 * error).all()
    assert (error < 0.12 * spread).all()
    high = 3 * PROBES[:, 0] + spread * (stats.gamma.ppf(0.9, 4) - 4) / 2
    found, error = uneven["high"].predict(PROBES, return_std=True)
    assert (np.abs(found - high) < 3 * error).all()
    assert (error < 0.25 * spread).all()
    over = stats.gamma.sf(4 + 2 * (3 - 3 * PROBES[:, 0]) / spread, 4)
    found, error = uneven["over"].predict(PROBES, return_std=True)
    assert (np.abs(found - over) < 3 * error + 1e-3).all()
    assert (error < 0.05).all()
    assert uneven["spread"].first["x2"].estimate > 0.9
    assert holds(uneven["spread"].total["x1"], 0.005)
    effect = uneven["spread"].effects(["x2"])["x2"]
    assert effect.mean[20] == pytest.approx(0.2 + effect.x[20], rel=0.1)


def test_the_share_of_noise_has_an_interval(uneven):
    noise, y = (1.2**3 - 0.2**3) / 3, uneven["y"]
    assert y.noise_share.estimate == pytest.approx(y.noise)
    assert holds(y.noise_share, noise / (noise + 0.75))
    assert y.noise_share.upper - y.noise_share.lower < 0.2
    assert "The noise of y was modelled" in y.methods_text()


def test_an_input_that_only_sets_the_spread_cannot_be_fixed(uneven):
    y = uneven["y"]
    assert y.total["x2"].estimate < 0.02
    assert holds(y.fixing_spread["x2"], (1 / 12) / ((1.2**3 - 0.2**3) / 3))
    assert y.fixing_spread["x3"].upper < 0.01 < y.fixing_spread["x2"].lower


def test_a_saved_file_predicts_every_statistic_alike(uneven, tmp_path):
    uneven.save(tmp_path / "uneven.gsa")
    for name, loaded in gsa_engine.load(tmp_path / "uneven.gsa").items():
        assert np.array(loaded.predict(PROBES, True)) == pytest.approx(np.array(uneven[name].predict(PROBES, True)))
    assert json.loads(uneven["high"].to_json())["noise"] == 0
    with pytest.raises(ValueError, match="no value in any one run"):
        uneven["high"].left_out()


def test_an_outbreak_has_two_modes_and_stays_within_its_village():
    X = points(OUTBREAK_INPUTS, 400)
    outputs = ["y", {"name": "most", "of": "y", "above": 950}, {"name": "all", "of": "y", "above": 1000}]
    y = outbreak(X, np.random.default_rng(0))
    results = analyze(OUTBREAK_INPUTS, X, y, outputs=outputs, stochastic=True, method="sparse_pce")
    assert holds(results["most"].probability, 0.036)
    assert results["most"].probability.upper < 0.06
    assert results["all"].probability.estimate < 1e-3
    many = outbreak(points(OUTBREAK_INPUTS, 2**14), np.random.default_rng(1))
    found = results["y"].distribution([0, 1, 10, 300, 800])
    for chance in found.exceedances:
        assert chance.lower <= np.mean(many > chance.threshold) <= chance.upper
        assert chance.probability == pytest.approx(np.mean(y > chance.threshold), abs=0.03)
    assert all(1 <= quantile.value <= 1000 and quantile.value % 1 == 0 for quantile in found.quantiles)


def test_a_yes_or_no_has_the_spread_of_its_chance():
    results = fitted(lambda X, rng: 1.0 * (rng.random(len(X)) < 0.05 + 0.5 * X[:, 0]), 500, ["y", SPREAD])
    chance = 0.05 + 0.5 * PROBES[:, 0]
    assert results["spread"].predict(PROBES) == pytest.approx(np.sqrt(chance * (1 - chance)), abs=0.05)
    assert holds(results["y"].distribution([0]).exceedances[0], 0.3)


def test_statistics_keep_the_unit_of_an_output_that_is_analysed_by_its_logarithm():
    def model(X, rng):
        return np.exp(5 + 2 * X[:, 0] + 0.4 * rng.standard_normal(len(X)))

    results, median = (
        fitted(model, 300, [{"name": "y", "transform": "log"}, SPREAD, HIGH]),
        np.exp(5 + 2 * PROBES[:, 0]),
    )
    assert results["high"].predict(PROBES) == pytest.approx(median * np.exp(0.4 * 1.2816), rel=0.15)
    assert results["spread"].predict(PROBES) == pytest.approx(median * stats.lognorm.std(0.4), rel=0.2)


def test_even_normal_noise_leaves_the_mean_to_the_method_and_the_spread_undivided():
    results = fitted(lambda X, rng: X[:, 0] + 0.2 * rng.standard_normal(len(X)), 100, ["y", SPREAD], "auto")
    assert results["y"].members
    assert "flat_statistic" in results["spread"].warnings
    assert all((index.lower, index.upper) == (0, 1) for index in results["spread"].total.values())


def test_a_few_runs_claim_nothing_of_the_noise():
    results = fitted(lambda X, rng: X[:, 0] + rng.standard_normal(len(X)), 8, ["y", HIGH])
    unknown = results["y"].noise_share, results["y"].fixing_spread["x3"], results["high"].total["x3"]
    assert all((index.lower, index.upper) == (0, 1) for index in unknown)


def test_the_band_of_a_random_curve_follows_its_skewed_noise():
    X, growth, rng = points(cube(2), 200), np.array([1.0, 2.0, 3.0]), np.random.default_rng(0)

    def model(X):
        return (0.2 + X[:, :1]) * growth * rng.exponential(size=(len(X), 3))

    outputs = [{"name": "y", "axis": {"name": "t", "values": [1, 2, 3]}}]
    Y = model(X)
    lines = analyze(cube(2), X, Y, outputs=outputs, stochastic=True, method="sparse_pce").curves().quantiles
    many = model(points(cube(2), 2**14))
    for line in lines:
        error = np.sqrt(line.probability * (1 - line.probability) / len(X))  # of the runs' own share
        assert np.mean(line.value > Y, axis=0) == pytest.approx(line.probability, abs=2 * error)
        assert np.mean(line.value > many, axis=0) == pytest.approx(line.probability, abs=3.5 * error)
        assert min(line.value) > 0


@pytest.mark.parametrize("shape", [Shape(), Shape(0.8, 0.9), Shape(-0.5, 0.6)])
def test_a_shape_is_a_standardised_law_with_its_own_scores(shape):
    x = np.linspace(-40, 40, 80_001)
    density = np.exp(shape.log_density(x))
    assert [np.trapezoid(x**k * density, x) for k in range(3)] == pytest.approx([1, 0, 1], abs=0.01)
    near = np.array([-1.0, 0.3, 2.0])
    assert shape.from_normal(shape.to_normal(near)) == pytest.approx(near)
    slope = (shape.log_density(near - 1e-6) - shape.log_density(near + 1e-6)) / 2e-6
    assert shape.scores(near)[0] == pytest.approx(slope, rel=1e-5)


def test_any_mix_of_replicates_reaches_the_method_as_few_means():
    rng = np.random.default_rng(0)
    X = rng.permutation(np.repeat(np.arange(300.0), rng.choice([1, 3, 80], 300)))[:, None]
    runs = Observations((), X, rng.standard_normal(len(X)), np.arange(len(X)), stochastic=True)
    batches = Batches.of(runs)
    assert 300 <= len(batches.means.y) <= 600
    assert np.array_equal(batches.means.X[batches.of_run], X)
    assert batches.left_out(batches.means.y) == pytest.approx(runs.y)  # the residuals of the prediction 0


@pytest.mark.parametrize(("counts", "means"), [([4] * 100, 200), ([1] * 100 + [30] * 10, 400), ([10] * 12, 120)])
def test_few_runs_are_batched_only_if_every_point_has_replicates(counts, means):
    X = np.repeat(np.arange(len(counts), dtype=float), counts)[:, None]
    assert len(Batches.of(Observations((), X, X[:, 0], np.arange(len(X)), stochastic=True)).means.y) == means


@pytest.mark.parametrize(
    ("outputs", "stochastic", "said"),
    [
        ([SPREAD], False, 'set "stochastic": true'),
        ([SPREAD | {"statistic": "quantile"}], True, "is required of a quantile"),
        ([SPREAD | {"level": 0.5}], True, 'does not apply to "std"'),
        ([HIGH | {"level": 90}], True, "level"),
        ([SPREAD | {"transform": "log"}], True, "does not apply to a statistic"),
        ([SPREAD, {"name": "wide", "of": "spread", "above": 1}], True, "no value in any one run"),
        ([{"name": "over", "of": "y", "above": 1}, SPREAD | {"of": "over"}], True, "is an event"),
    ],
)
def test_a_statistic_that_cannot_be_is_refused_with_its_cure(outputs, stochastic, said):
    with pytest.raises(ValueError, match=said):
        parse_study({"name": "s", "inputs": cube(2), "outputs": ["y", *outputs], "stochastic": stochastic})
