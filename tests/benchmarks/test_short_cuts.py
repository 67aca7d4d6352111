"""Short, seeded samples of the accuracy benchmarks, and that a benchmark can fail."""

import math

import pytest

from benchmarks.accuracy import curves, indices
from benchmarks.goals import Figure, Goal, report


@pytest.mark.parametrize(("value", "status"), [(0.5, 0), (1, 0), (0.49, 1), (1.01, 1), (math.nan, 1)])
def test_a_missed_goal_is_the_exit_status(capsys, value, status):
    assert report([Figure("held", value, Goal(at_least=0.5, at_most=1)), Figure("only shown", 7)]) == status
    assert ("missed" in capsys.readouterr().out) == bool(status)


def test_auto_meets_the_goals_on_a_few_applied_models():
    """Three models, each on three designs at both its budgets."""
    problems = [indices.MODELS[name] for name in ("footing", "queue", "tablet")]
    values = indices.accuracy(problems, range(3), adaptive=False)
    figures = indices.with_goals(values, "given", "applied")
    assert sum(figure.goal is not None for figure in figures) == 6
    assert not [figure.name for figure in figures if figure.missed]


def test_auto_beats_the_peer_on_a_ringing_spring():
    error, coverage, *_ = curves.scored(curves.MODELS["ringing"], 0)
    assert error < 0.6 * 0.0254
    assert coverage > 0.85
