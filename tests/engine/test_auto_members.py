"""What every member of `auto` must do."""

import json
from functools import cache

import numpy as np
import pytest
from pydantic import TypeAdapter

from gsa_engine.core.sequences import sobol_points
from gsa_engine.inputs.marginals import FiniteMarginal, UniformMarginal, from_unit_cube
from gsa_engine.methods.auto.members import MEMBERS, AnyMember
from gsa_engine.methods.auto.members.base import LearningContext
from gsa_engine.posterior import TrainingData

MARGINALS = (UniformMarginal(0, 1),) * 3 + (FiniteMarginal((0, 1, 2), (1, 1, 2), ordered=False),)
NEW = from_unit_cube(MARGINALS, sobol_points(4, 256, 1))
pytestmark = pytest.mark.parametrize("kind", MEMBERS, ids=lambda kind: kind.name)


def simulate(X):
    return np.logaddexp(0, 5 * (X[:, 0] + X[:, 1] - 1)) / 1.4 + 0.3 * (X[:, 3] == 1) - 1


X = from_unit_cube(MARGINALS, sobol_points(4, 48, 0))
DATA = TrainingData(MARGINALS, X, simulate(X), np.full(48, -1))


@cache
def context():
    return LearningContext.of(DATA)


@cache
def learned(kind):
    return kind.learn(context())


def test_it_predicts_new_points(kind):
    assert np.mean((learned(kind).condition(DATA).mean_at(NEW) - simulate(NEW)) ** 2) < 0.02 * simulate(NEW).var()


def test_its_stored_form_reads_back_exactly(kind):
    adapter = TypeAdapter(AnyMember)
    assert adapter.validate_python(json.loads(adapter.dump_json(learned(kind)))) == learned(kind)


def test_an_update_equals_conditioning_on_all_the_runs(kind):
    updated = learned(kind).condition(DATA.rows(slice(40))).updated(X[40:], DATA.y[40:])
    assert updated.mean_at(NEW) == pytest.approx(learned(kind).condition(DATA).mean_at(NEW), abs=1e-5)


def test_its_left_out_residual_is_that_of_leaving_the_run_out(kind):
    without = learned(kind).condition(DATA.rows(slice(1, None)))
    assert learned(kind).condition(DATA).left_out[0] == pytest.approx(DATA.y[0] - without.mean_at(X[:1])[0], abs=1e-5)
