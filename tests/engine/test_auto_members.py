"""What every member of `auto` must do."""

import json
from functools import cache

import numpy as np
import pytest
from pydantic import TypeAdapter

from gsa_engine.core.sequences import sobol_points
from gsa_engine.formulas import Program, SymbolicPoints
from gsa_engine.inputs.marginals import FiniteMarginal, UniformMarginal, from_unit_cube
from gsa_engine.methods.auto.conditioned import ConditionedMember
from gsa_engine.methods.auto.members import MEMBERS, AnyMember
from gsa_engine.methods.auto.members.base import LearningContext
from gsa_engine.methods.auto.members.transformed import TransformedMember
from gsa_engine.methods.auto.members.warped import WarpedMember
from gsa_engine.methods.auto.sampling import Grid
from gsa_engine.observations import Observations

LOGARITHMIC = UniformMarginal(1, 9, logarithmic=True)  # without which `linear_scale` declines
MARGINALS = (*[UniformMarginal(0, 1)] * 2, LOGARITHMIC, FiniteMarginal((0, 1, 2), (1, 1, 2), ordered=False))
NEW = from_unit_cube(MARGINALS, sobol_points(4, 256, 1))
pytestmark = pytest.mark.parametrize("kind", MEMBERS, ids=lambda kind: kind.name)


def simulate(X):
    return np.logaddexp(0, 5 * (X[:, 0] + X[:, 1] - 1)) / 1.4 + 0.3 * (X[:, 3] == 1) - 1


X = from_unit_cube(MARGINALS, sobol_points(4, 48, 0))
DATA = Observations(MARGINALS, X, simulate(X), np.full(48, -1))


@cache
def context():
    return LearningContext.of(DATA)


@cache
def learned(kind):
    return kind.learn(context())


def conditioned(kind, rows=slice(None)):
    return ConditionedMember.of(learned(kind), DATA.rows(rows), Grid(MARGINALS, [0, 1, 2, 3]), 1.0)


def test_it_predicts_new_points(kind):
    assert np.mean((conditioned(kind).mean_at(NEW) - simulate(NEW)) ** 2) < 0.02 * simulate(NEW).var()


def test_its_stored_form_reads_back_exactly(kind):
    adapter = TypeAdapter(AnyMember)
    assert adapter.validate_python(json.loads(adapter.dump_json(learned(kind)))) == learned(kind)


def test_an_update_equals_conditioning_on_all_the_runs(kind):
    updated = conditioned(kind, slice(40)).updated(X[40:], DATA.y[40:])
    assert updated.mean_at(NEW) == pytest.approx(conditioned(kind).mean_at(NEW), abs=1e-5)


def test_its_left_out_residual_is_that_of_leaving_the_run_out(kind):
    """To first order for a member whose transform or warps would move too."""
    runs = range(0, 48, 6)
    truth = np.array([DATA.y[k] - conditioned(kind, np.arange(48) != k).mean_at(X[[k]])[0] for k in runs])
    found = conditioned(kind).posterior.left_out[runs]
    assert np.linalg.norm(found - truth) < (
        0.6 * np.linalg.norm(found) if kind in (TransformedMember, WarpedMember) else 1e-5
    )


def test_its_draws_are_as_wide_as_it_predicts(kind):
    member = conditioned(kind)
    errors = member.mean_and_draws(500, np.random.default_rng(0))(NEW)[1:] - member.mean_at(NEW)
    assert np.mean(errors**2) == pytest.approx(member.variance_at(NEW).mean(), rel=0.25)


def test_a_random_simulators_noise_does_not_widen_its_draws(kind):
    noisy = Observations(
        MARGINALS, NEW, simulate(NEW) + np.random.default_rng(0).normal(size=256), np.full(256, -1), True
    )
    if (found := kind.learn(LearningContext.of(noisy))) is None:
        assert kind.name in ("transformed", "features")  # which decline these runs
        return
    member = ConditionedMember.of(found, noisy, Grid(MARGINALS, [0, 1, 2, 3]), 1.0)
    errors = member.mean_and_draws(500, np.random.default_rng(0))(X)[1:] - member.mean_at(X)
    assert np.mean(errors**2) == pytest.approx(member.variance_at(X).mean(), rel=0.25)


def test_its_draws_stay_as_near_to_the_runs_as_it_predicts(kind):
    """Also those that have a transform of their own."""
    member = conditioned(kind)
    errors = member.mean_and_draws(200, np.random.default_rng(0))(X)[1:] - member.mean_at(X)
    assert np.mean(errors**2) < 1.5 * member.variance_at(X).mean()


@pytest.mark.parametrize("slack", [0, 1e-3])
def test_its_formula_gives_its_mean_and_its_variance(kind, slack):
    """A surrogate file holds the formula."""
    member = conditioned(kind)
    formulas = member.posterior.formula(member.own_columns(SymbolicPoints.of(4)), member.inflation, slack)
    mean, variance = Program.of(dict(zip("mv", formulas, strict=True))).evaluate(NEW, "mv")
    assert mean.ravel() == pytest.approx(member.mean_at(NEW, slack), abs=1e-8)
    assert np.mean((mean.ravel() - member.mean_at(NEW)) ** 2) <= 3 * slack * member.error * member.optimism + 1e-16
    assert variance.ravel() == pytest.approx(member.variance_at(NEW), rel=1e-3)


def test_its_values_on_a_grid_are_those_at_the_swapped_points(kind):
    member = conditioned(kind)
    grid = member.own_columns(member.grid.short)
    swapped = grid.copy()
    swapped[:, 0] = np.roll(grid[:, 0], len(grid) // 2)
    assert member.mean.on_grid(grid)((0,)) == pytest.approx(member.mean.at(swapped), abs=5e-3)
    with_draws = member.posterior.paths(8, np.random.default_rng(0), 1.0)  # perhaps in single precision
    assert with_draws.on_grid(grid)((0,))[:1] == pytest.approx(member.mean.at(swapped), abs=5e-3)
