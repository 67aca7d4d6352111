from dataclasses import replace

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.optimize import approx_fprime
from scipy.stats import multivariate_normal, sobol_indices, uniform

from gsa_engine import analyze
from gsa_engine.core.sequences import sobol_points
from gsa_engine.inputs.marginals import FiniteMarginal, UniformMarginal, from_unit_cube
from gsa_engine.methods.auto import Auto
from gsa_engine.methods.auto.features.forms import FORMS
from gsa_engine.methods.auto.members.product import ProductObjective
from gsa_engine.methods.auto.optimiser import descend
from gsa_engine.methods.auto.refinement import _pooled, corrections, refinement
from gsa_engine.methods.auto.spectrum.basis import SpectralBasis
from gsa_engine.methods.auto.spectrum.expansion import spectrum_model
from gsa_engine.methods.auto.spectrum.map_fit import Objective
from gsa_engine.methods.auto.spectrum.prior import SpectrumPrior
from gsa_engine.observations import Observations
from gsa_engine.posterior import Closed, Interaction, Total, first_and_total
from testbed.fits import told
from testbed.models.problem import Problem, cube, lognormal
from testbed.models.sets import MODELS
from testbed.papers.common import numbers

MARGINALS = (
    UniformMarginal(0, 1),
    UniformMarginal(1, 9, logarithmic=True),
    FiniteMarginal((0, 1, 2), (1, 1, 2), ordered=False),
)
X = from_unit_cube(MARGINALS, sobol_points(3, 20, 0))
PRIOR = SpectrumPrior(SpectralBasis(MARGINALS))
OBJECTIVE = Objective(PRIOR, PRIOR.basis.at(X), np.sin(X).prod(axis=1))
HYPER = np.random.default_rng(0).normal(0, 0.5, PRIOR.size)


def test_the_evidence_is_the_density_of_the_linear_model():
    model = spectrum_model(PRIOR.basis, PRIOR.spectrum(HYPER), 10_000)
    features, noise = model.at(X)
    density = multivariate_normal(cov=(features.T * model.prior) @ features + np.diag(noise)).logpdf(OBJECTIVE.y)
    assert OBJECTIVE.kernel(HYPER).cost(OBJECTIVE.y) + 10 * np.log(2 * np.pi) == pytest.approx(-density, abs=0.01)


def test_the_evidences_gradient_is_that_of_finite_differences():
    def cost(hyper):
        return replace(OBJECTIVE, limit=0.02).cost(hyper, OBJECTIVE.kernel(hyper))

    assert cost(HYPER)[1] == pytest.approx(approx_fprime(HYPER, lambda at: cost(at)[0], 1e-6), abs=2e-3)


def test_the_shapes_gradient_is_that_of_finite_differences():
    product = ProductObjective(OBJECTIVE, np.full(PRIOR.basis.rank.shape, 0.4))
    hyper = np.r_[HYPER, np.random.default_rng(1).normal(size=4 + product.spread.size)]
    assert product.cost(hyper)[1] == pytest.approx(approx_fprime(hyper, lambda at: product.cost(at)[0], 1e-6), abs=2e-3)


@pytest.mark.parametrize(("form", "size"), [("gate", 8), ("hinge", 6), ("hinge", 11), ("ridge", 21)])
def test_a_features_tangents_are_those_of_finite_differences(form, size):
    rng = np.random.default_rng(0)
    theta, phi = rng.normal(0, 0.5, size), rng.normal(size=(4, 9))
    differences = approx_fprime(theta, lambda at: FORMS[form](at, phi, 2)[0], 1e-7)
    assert pytest.approx(differences, abs=1e-4) == FORMS[form](theta, phi, 2)[1]().T


# Each is beyond a plain spectrum at these runs, so each shows one member at work.
HARD = [
    Problem("kink", cube(4), lambda x: np.maximum(x[:, 0] - x[:, 1], 0.5 * x[:, 2] - 0.2) + 0.2 * x[:, 3], (60, 0.015)),
    Problem("ridge", cube(5), lambda x: np.sin(x @ [4, 3, -2, 1, 1]), (60, 0.015)),
    Problem("jump", cube(3), lambda x: (x[:, 0] + x[:, 1] > 1.2) + x[:, 2], (100, 0.05)),
    Problem("product", cube(4), lambda x: np.prod(0.7 + np.sin(x * [5, 6, 7, 8]), axis=1), (110, 0.015)),
    Problem(
        "tail", [lognormal(name, 0, 0.4) for name in "abcd"], lambda x: x[:, :3].prod(axis=1) / x[:, 3], (30, 0.015)
    ),
]


@pytest.mark.parametrize("problem", HARD, ids=lambda problem: problem.name)
def test_hard_models_agree_with_brute_force_inside_their_intervals(problem):
    (runs, tolerance), truth = problem.budgets, np.concatenate(list(problem.reference(16).values()))
    X = problem.sample(runs, 0)
    estimate, lower, upper = numbers(analyze(problem.inputs, X, problem.model(X))).T
    assert estimate == pytest.approx(truth, abs=tolerance)
    assert np.sum((truth < lower - 0.001) | (truth > upper + 0.001)) <= 1


def test_sampled_pairs_and_groups_are_those_of_the_closed_form():
    marginals, X = (UniformMarginal(0, 1),) * 3, sobol_points(3, 40, 0)
    y, rates = np.exp(X @ [2, 1.5, 1]), np.array([2, 1.5, 1])
    sample = Observations(marginals, X, (y - y.mean()) / y.std(), np.full(40, -1))
    ensemble = Auto().condition(sample, Auto().learn(sample))
    a, b, c = rates / 2 / np.tanh(rates / 2) - 1  # each factor's variance over its squared mean
    whole = (1 + a) * (1 + b) * (1 + c) - 1
    parts = [Interaction((0, 2)), Closed((0, 1)), Total((1, 2))]
    assert not max(ensemble.weighted, key=lambda pair: pair[0])[1].posterior.has_closed_form
    assert ensemble.indices(parts).estimate == pytest.approx(
        np.array([a * c, a + b + a * b, whole - a]) / whole, abs=0.002
    )


def test_a_few_inputs_are_found_among_many():
    X = np.random.default_rng(0).random((120, 200))
    result = analyze(cube(200), X, X[:, 7] + 2 * X[:, 150])
    assert (result.first["x8"].estimate, result.total["x151"].estimate) == pytest.approx((0.2, 0.8), abs=1e-3)
    assert result.total["x1"].upper < 0.01


def test_many_inputs_that_each_matter_a_little_are_not_screened_out():
    X, slopes = np.random.default_rng(0).random((110, 50)), np.linspace(1, 0.3, 50)
    first = numbers(analyze(cube(50), X, X @ slopes))[:50, 0]
    assert first == pytest.approx(slopes**2 / np.sum(slopes**2), abs=1e-3)


def test_an_interaction_without_main_effects_is_found():
    X = np.random.default_rng(1).random((200, 6))
    totals = numbers(analyze(cube(6), X, np.prod(np.cos(2 * np.pi * X[:, :3]), axis=1)))[6:, 0]
    assert totals == pytest.approx([1, 1, 1, 0, 0, 0], abs=0.01)


def test_a_pass_or_fail_output_gets_wide_intervals_from_few_runs():
    problem = Problem("passes", cube(4), lambda x: 1.0 * (x[:, 0] ** 2 + x[:, 1] * x[:, 2] > 0.6), (40, 40))
    truth, covered = np.concatenate(list(problem.reference(14).values())), []
    for seed in range(6):
        X = np.random.default_rng(seed).random((40, 4))
        _, lower, upper = numbers(analyze(cube(4), X, problem.model(X))).T
        covered.append((lower <= truth) & (truth <= upper))
    assert np.mean(covered) >= 0.75


def test_repeated_rows_are_no_further_evidence():
    X = sobol_points(3, 24, 0)
    y = np.abs(np.sin(9 * X.prod(axis=1)))
    once, thrice = (analyze(cube(3), np.tile(X, (k, 1)), np.tile(y, k)) for k in (1, 3))
    assert numbers(thrice) == pytest.approx(numbers(once), abs=1e-4)


@settings(max_examples=6, derandomize=True, deadline=None, database=None, phases=[Phase.generate])
@given(
    problem=st.sampled_from(HARD[:4]),
    shuffle=st.randoms(use_true_random=False),
    unit=st.sampled_from([1e-9, 0.3048, 1e6]),
    offset=st.floats(-100, 100),
    factor=st.sampled_from([1e-20, -3.7, 1e20]),
)
def test_order_units_offset_and_scale_change_nothing(problem, shuffle, unit, offset, factor):
    X, count = problem.sample(30, 1), len(problem.inputs)
    y, columns, rows = problem.model(X), shuffle.sample(range(count), count), shuffle.sample(range(30), 30)
    inputs = [problem.inputs[i] | {"lower": unit * offset, "upper": unit * (offset + 1)} for i in columns]
    plain = analyze(problem.inputs, X, y)
    moved = analyze(inputs, unit * (offset + X[rows][:, columns]), factor * (offset + y[rows]))
    for name in problem.names:
        assert vars(moved.total[name]) == pytest.approx(vars(plain.total[name]), abs=1e-4)
        assert vars(moved.first[name]) == pytest.approx(vars(plain.first[name]), abs=1e-4)


def test_lognormal_inputs_that_act_in_proportion_are_found_exactly():
    inputs = [lognormal(name, 0, spread) for name, spread in zip("abc", (0.8, 0.5, 0.6), strict=True)]
    problem = Problem("loads", inputs, lambda x: x[:, 0] - x[:, 1] * x[:, 2], (24, 24))
    squares = np.exp(np.array([0.8, 0.5, 0.6]) ** 2)  # each input's squared mean
    a, b, c = squares - 1
    parts = np.array([squares[0] * a, *(squares[1] * squares[2] * np.array([b, c, b * c]))])
    X = problem.sample(24, 0)
    assert numbers(analyze(inputs, X, problem.model(X)))[:3, 0] == pytest.approx(parts[:3] / parts.sum(), abs=1e-4)


def test_a_member_that_fits_well_is_not_held_back_by_sampling():
    rates, X = np.array([5, 4, -3, 3, 2, 1]), sobol_points(6, 90, 0)
    y = np.sin(X @ rates)
    sample = Observations((UniformMarginal(0, 1),) * 6, X, (y - y.mean()) / y.std(), np.full(90, -1))
    truth = np.concatenate(list(Problem("wave", cube(6), lambda x: np.sin(x @ rates), (90, 90)).reference().values()))
    learned = Auto().learn(sample)
    short = replace(learned, members=[replace(one, refinement=None) for one in learned.members])
    longer, shorter = (
        np.abs(Auto().condition(sample, one).indices(first_and_total(range(6))).estimate - truth).sum()
        for one in (learned, short)
    )
    assert longer < shorter / 2  # eight times the points should give 1 / √8


def test_a_rough_members_sampling_error_is_as_stated_and_less_for_chosen_runs():
    """Against SciPy's indices of the member's own mean. The stock either survives or collapses."""
    problem, scores, variances = MODELS["fishery"], [], {False: 0, True: 0}
    for seed in range(2):
        ensemble = told(problem, 80, seed).number("y").model.surrogate
        base, member = ensemble.conditioned[0], max(ensemble.weighted, key=lambda pair: pair[0])[1]
        components = first_and_total(range(7))
        exact = sobol_indices(
            func=lambda U, member=member: member.mean_at(problem.from_unit(U.T)), n=2**15, dists=[uniform()] * 7, rng=0
        )
        exact = np.r_[exact.first_order, exact.total_order]
        moves, stated = corrections(member, base, components)
        found = member.analysis.indices(member.own(components))[0] + moves
        scores += [*((found - exact) / np.sqrt(stated + 0.002**2))[exact > 0.05]]  # with SciPy's own error
        for aimed in variances:
            variances[aimed] += sum(refinement(member, base, 1, aimed=aimed).variances[:14])
    assert np.abs(scores).max() < 4
    assert variances[True] < variances[False] / 2


@pytest.mark.parametrize("totals", [[0.5, -1e-4], [-1e-4, -1e-6], [0, 0]])
def test_pooling_keeps_sampling_variances_positive_and_their_sum(totals):
    variances = np.array([[4e-6, 1e-12], [2e-6, 1e-12]])
    pooled = _pooled(variances, np.array(totals))
    assert (pooled >= variances / 2).all()
    assert pooled.sum(axis=1) == pytest.approx(variances.sum(axis=1))


def test_a_jump_along_a_product_of_inputs_gets_intervals_that_hold():
    def drag(x):
        speed, size, viscosity, density = (1 + x).T
        return density * (speed * size) ** 2 * np.where(density * speed * size / viscosity > 2.6, 0.15, 0.5)

    problem, covered = Problem("drag", cube(4), drag, (64, 64)), []
    truth = np.concatenate(list(problem.reference(16).values()))
    for seed in range(4):
        X = problem.sample(64, seed)
        _, lower, upper = numbers(analyze(cube(4), X, drag(X))).T
        covered.append((lower <= truth) & (truth <= upper))
    assert np.mean(covered) >= 0.9


@pytest.mark.parametrize("seed", [1, 3])
def test_a_slope_that_mimics_a_jump_between_the_runs_does_not_pass_for_an_exact_fit(seed):
    def trip(x):
        return np.exp(x @ [1, 0.5, 0, 0, 0, 0.3]) * np.where(x @ [1, 0, 1, -0.6, 0, 0] > 1.05, 0.3, 1)

    problem = Problem("trip", cube(6), trip, (80, 80))
    X, new = problem.sample(80, seed), problem.sample(512, 100)
    y = (trip(X) - trip(X).mean()) / trip(X).std()
    data = Observations((UniformMarginal(0, 1),) * 6, X, y, np.full(80, -1))
    surrogate = Auto().condition(data, Auto().learn(data))
    error = np.mean((surrogate.mean_at(new) - (trip(new) - trip(X).mean()) / trip(X).std()) ** 2)
    assert surrogate.expected_error() > error / 2


def test_a_descent_is_given_up_only_if_it_cannot_arrive():
    curvatures, calls = np.geomspace(0.1, 1000, 30), []

    def cost(x):
        calls.append(x)
        return curvatures @ (x - 1) ** 2, 2 * curvatures * (x - 1)

    def descent(needed):
        calls.clear()
        return descend(cost, np.zeros(30), np.ones(30), 60, progress=0.01, needed=needed)[1], len(calls)

    least, evaluations = descent(np.inf)
    assert descent(least + 5) == (least, evaluations)
    assert descent(-2000)[1] < evaluations / 2


def test_the_members_that_are_given_up_would_have_had_little_weight(monkeypatch):
    X = sobol_points(4, 60, 0)
    y = np.tanh(3 * X[:, 0] * X[:, 1] - X[:, 2]) + 0.2 * X[:, 3]
    inputs = dict.fromkeys("abcd", (0, 1))
    raced = analyze(inputs, X, y).members
    monkeypatch.setattr("gsa_engine.methods.auto.learning._needed_evidence", lambda *_: -np.inf)
    assert sum(abs(weight - raced.get(name, 0)) for name, weight in analyze(inputs, X, y).members.items()) < 0.06
