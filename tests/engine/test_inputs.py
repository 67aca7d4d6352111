import numpy as np
import pytest
from pydantic import TypeAdapter, ValidationError
from scipy import stats

from gsa_engine.core.sequences import sobol_points
from gsa_engine.core.spelling import near_miss
from gsa_engine.inputs import Input, Space
from gsa_engine.inputs.bases import cosine_basis, polynomials
from gsa_engine.inputs.inference import infer_input
from gsa_engine.spec import Study, explain


def make(distribution, **fields):
    return TypeAdapter(Input).validate_python({"name": "x", "distribution": distribution} | fields)


def listed(values, weights):
    return stats.rv_discrete(values=(values, np.divide(weights, sum(weights))))


LAWS = {
    "uniform": (make("uniform", lower=7, upper=9), stats.uniform(7, 2)),
    "loguniform": (make("loguniform", lower=0.01, upper=10), stats.loguniform(0.01, 10)),
    "triangular": (make("triangular", lower=1, mode=2, upper=5), stats.triang(0.25, 1, 4)),
    "normal": (make("normal", mean=3, std=2), stats.norm(3, 2)),
    "truncated": (make("normal", mean=3, std=2, lower=2, upper=9), stats.truncnorm(-0.5, 3, 3, 2)),
    "far tail": (make("normal", mean=0, std=1, lower=9), stats.truncnorm(9, np.inf)),
    "lognormal": (make("lognormal", log_mean=5, log_std=0.4), stats.lognorm(0.4, scale=np.exp(5))),
    "gumbel": (make("gumbel", location=1013, scale=558), stats.gumbel_r(1013, 558)),
    "weibull": (make("weibull", shape=0.7, scale=3), stats.weibull_min(0.7, scale=3)),
    "cut weibull": (make("weibull", shape=2, scale=1, lower=0.5, upper=2), stats.truncweibull_min(2, 0.5, 2)),
    "shifted lognormal": (make("lognormal", log_mean=0, log_std=0.3, shift=2), stats.lognorm(0.3, 2)),
    "shifted weibull": (make("weibull", shape=2, scale=3, shift=-4), stats.weibull_min(2, -4, 3)),
    "shifted gamma": (make("gamma", shape=0.7, scale=3, shift=5), stats.gamma(0.7, 5, 3)),
    "gamma": (make("gamma", shape=2, scale=3), stats.gamma(2, scale=3)),
    "beta": (make("beta", alpha=0.6, beta=3, lower=-1, upper=4), stats.beta(0.6, 3, -1, 5)),
    "empirical": (make("empirical", samples=[1, 2, 2, 7]), listed([1, 2, 7], [1, 2, 1])),
    "integer": (make("integer", lower=1, upper=30), stats.randint(1, 31)),
    "many integers": (make("integer", lower=-5, upper=10**6), stats.randint(-5, 10**6 + 1)),
    "discrete": (make("discrete", values=[9, 1, 4], weights=[1, 2, 5]), listed([1, 4, 9], [2, 5, 1])),
}
each_law = pytest.mark.parametrize(("one", "truth"), LAWS.values(), ids=LAWS)


@each_law
def test_quantiles_and_moments_are_scipys(one, truth):
    levels, (nodes, weights) = np.array([0.001, 0.21, 0.51, 0.91, 0.999]), one.marginal.quadrature
    assert one.marginal.quantile(levels) == pytest.approx(truth.ppf(levels), rel=1e-7, abs=1e-9)
    assert one.implied()["mean"] == pytest.approx(truth.mean(), rel=1e-5)
    assert weights @ (nodes - truth.mean()) ** 2 == pytest.approx(truth.var(), rel=1e-4)


@each_law
@pytest.mark.parametrize("family", [polynomials, cosine_basis])
def test_bases_are_orthonormal_under_the_law_itself(one, truth, family):
    x = truth.ppf(stats.norm.cdf(scores := np.linspace(-7, 7, 40_001)))
    values = np.vstack([np.ones(len(x)), family(one.marginal, 4).at(x)])
    weights = stats.norm.pdf(scores) / stats.norm.pdf(scores).sum()
    assert (values * weights) @ values.T == pytest.approx(np.eye(len(values)), abs=0.004)


def test_a_lognormal_shows_its_median_and_takes_its_own_mean_and_std():
    assert LAWS["lognormal"][0].implied()["median"] == pytest.approx(148.4, abs=0.05)
    nodes, weights = make("lognormal", mean=20, std=6).marginal.quadrature
    assert (weights @ nodes, weights @ (nodes - 20) ** 2) == pytest.approx((20, 36))


def test_points_keep_their_json_types_through_the_matrix():
    inputs = [
        {"name": "n", "distribution": "integer", "lower": 1, "upper": 4},
        {"name": "mode", "distribution": "categorical", "values": ["b", True, 1, "a"]},
        {"name": "size", "distribution": "discrete", "values": [2, 0.5]},
        {"name": "mesh", "distribution": "constant", "value": "fine"},
    ]
    space = Space(Study(name="s", inputs=inputs).inputs)
    points = space.decode(X := space.from_unit_cube(sobol_points(3, 64, 0)))
    seen = {name: {repr(point[name]) for point in points} for name in space.names}
    assert seen == {"n": set("1234"), "mode": {"'a'", "'b'", "True", "1"}, "size": {"2", "0.5"}, "mesh": {"'fine'"}}
    assert np.array_equal(space.encode(points), X)
    assert space.size == 32


DEPTH = {"name": "depth", "lower": 7, "upper": 9}


@pytest.mark.parametrize(
    ("fields", "sentence"),
    [
        ({"inputs": [DEPTH | {"lower": 10}]}, 'inputs[0] "depth": lower (10) must be below upper (9).'),
        ({"inputs": [DEPTH | {"uper": 1}]}, 'unknown field; did you mean "upper"?'),
        ({"inputs": [DEPTH | {"lower": True}]}, 'inputs[0] "depth" lower: must be a valid number.'),
        ({"inputs": [DEPTH | {"upper": float("inf")}]}, "must be a finite number"),
        ({"inputs": [DEPTH | {"distribution": "unifrom"}]}, 'did you mean "uniform"?'),
        ({"inputs": [DEPTH | {"distribution": "normal", "mean": -100, "std": 1}]}, "leave none of the distribution"),
        ({"inputs": [{"name": "k", "distribution": "lognormal", "mean": 1, "log_std": 1}]}, "give either log_mean"),
        ({"inputs": [{"name": "k", "distribution": "lognormal", "log_mean": 0, "log_std": 99}]}, "too large"),
        ({"inputs": [{"name": "k", "distribution": "discrete", "values": [1, 1.0]}]}, "listed twice"),
        ({"inputs": [{"name": "k", "distribution": "constant", "value": 1}]}, "no input is uncertain"),
        ({"inputs": [DEPTH, DEPTH]}, "is also the name of inputs[0]"),
        ({"outputs": ["depth"]}, "is also the name of inputs[0]"),
        ({"outputs": ["a\0"]}, "NUL"),
        ({"groups": {"soil": ["dept"]}}, '"dept" is not an input; did you mean "depth"?'),
        ({"targets": ["groups"]}, "the study has none"),
        ({"budjet": 3}, 'budjet: unknown field; did you mean "budget"?'),
        ({"name": ".."}, "not dots alone"),
    ],
)
def test_a_bad_study_is_refused_with_its_cause(fields, sentence):
    body = {"name": "s", "inputs": [DEPTH]} | fields
    with pytest.raises(ValidationError) as refused:
        Study.model_validate(body)
    assert sentence in explain(refused.value.errors(), body)[0][1]


@pytest.mark.parametrize(
    ("truth", "distribution"),
    [
        (stats.uniform(3, 2), "uniform"),
        (stats.norm(573, 0.002), "normal"),
        (stats.lognorm(1), "lognormal"),
        (stats.loguniform(1, 1000), "loguniform"),
        (stats.dweibull(4), "empirical"),
        (stats.randint(1, 5), "integer"),
        (stats.randint(100, 900), "integer"),
        (listed([1, 2, 10], [1, 1, 5]), "discrete"),
    ],
)
def test_a_column_gives_back_its_distribution(truth, distribution):
    column = truth.rvs(size=400, random_state=1)
    one = infer_input("x", column)
    nodes, weights = one.marginal.quadrature
    assert (one.distribution, one.inferred) == (distribution, True)
    assert all(one.contains(value) for value in column.tolist())
    assert weights @ nodes == pytest.approx(truth.mean(), abs=0.15 * truth.std())
    assert np.sqrt(weights @ (nodes - weights @ nodes) ** 2) == pytest.approx(truth.std(), rel=0.15)


def test_labels_and_fixed_columns_are_inferred_too():
    assert infer_input("x", ["a", "b"] * 10).values == ("a", "b")
    assert infer_input("x", [2.5] * 10).value == 2.5


@pytest.mark.parametrize(
    ("truth", "most_outside"),
    [
        (stats.norm(1200, 150), 0),
        (stats.norm(50, 3), 0.01),
        (stats.lognorm(0.6, scale=900), 0),
        (stats.uniform(1000, 4000), 0.015),
        (stats.gumbel_r(1013, 558), 0.015),
    ],
)
def test_a_continuous_input_saved_without_decimals_holds_later_rows(truth, most_outside):
    outside = []
    for seed in range(20):
        column = truth.rvs(size=120, random_state=seed).round().tolist()
        one = infer_input("x", column[:80])
        assert all(map(one.contains, column[:80]))
        outside += [not one.contains(value) for value in column[80:]]
    assert np.mean(outside) <= most_outside + 0.005


def test_a_shift_comes_before_the_truncation_and_after_the_mean():
    assert make("lognormal", mean=3, std=1, shift=-2).implied()["mean"] == pytest.approx(1)
    assert make("gamma", shape=2, scale=1, shift=10, upper=12).marginal.support == (10, 12)


FIELDS = [*make("lognormal", mean=1, std=1).model_dump(exclude={"shift"}), "initial_design", "inputs", "x1", "x2"]


@pytest.mark.parametrize(
    ("word", "meant"),
    [
        *{"sd": "std", "sdt": "std", "lower_bound": "lower", "dist": "distribution", "logMean": "log_mean"}.items(),
        *dict.fromkeys(["shift", "fidelities", "outputs", "max", "mode", "location", "x4", "", "s"]).items(),
    ],
)
def test_only_a_real_near_miss_is_offered(word, meant):
    assert near_miss(word, FIELDS) == meant
