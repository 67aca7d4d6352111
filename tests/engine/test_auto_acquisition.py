"""How `auto`'s members choose the next runs together."""

import numpy as np
import pytest

from benchmarks.accuracy import fitted, runs_at, told
from benchmarks.models.problem import Problem, cube
from gsa_engine.core.sequences import sobol_points
from gsa_engine.fitting.runs import Runs
from gsa_engine.fitting.steering import next_points
from gsa_engine.methods.auto.acquisition import EnsembleAcquisition, WeightedMember
from gsa_engine.posterior import first_and_total
from gsa_engine.spec import Study

PEAK = Problem("peak", cube(3), lambda x: np.exp(x @ [2, 1.5, 1] + np.sin(3 * x[:, 0] * x[:, 1])), (30, 30))
JUMP = Problem("jump", cube(3), lambda x: (x[:, 0] + x[:, 1] > 1.2) + x[:, 2] + np.sin(4 * x[:, 0]) / 4, (70, 70))
COMPONENTS, CANDIDATES = first_and_total(range(3)), sobol_points(3, 40, 7)


def leader(problem):
    ensemble = told(problem, problem.budgets[0], 0).outputs["y"].posterior
    member = max(ensemble.weighted, key=lambda pair: pair[0])[1]
    assert not member.link.keeps_closed_form
    acquisition = EnsembleAcquisition(ensemble.members[0], [], ensemble.grid, lambda: ensemble._control, COMPONENTS)
    return acquisition, WeightedMember(1, member, member.sampled(ensemble.grid.X))


@pytest.mark.parametrize("problem", [PEAK, JUMP], ids=lambda problem: problem.name)
def test_rank_one_steps_equal_conditioning_on_the_chosen_points(problem):
    acquisition, weighted = leader(problem)
    first = acquisition.look_ahead(weighted, CANDIDATES, CANDIDATES[:0])
    stepped, anew = (
        first.after(3).after(11).after(20),
        acquisition.look_ahead(weighted, CANDIDATES, CANDIDATES[[3, 11, 20]]),
    )
    others = np.setdiff1d(np.arange(40), [3, 11, 20])
    for field in ("imse_reduction", "variance", "index_covariance"):
        expected = getattr(anew, field)[others]
        assert getattr(stepped, field)[others] == pytest.approx(expected, abs=1e-4 * np.abs(expected).max())


def test_a_warped_member_foresees_how_a_result_moves_its_surface_and_indices(monkeypatch):
    monkeypatch.setattr("gsa_engine.methods.auto.acquisition._NODES", 4096)  # with 512, quadrature adds a third
    acquisition, weighted = leader(PEAK)
    look_ahead, grid, member = (
        acquisition.look_ahead(weighted, CANDIDATES, CANDIDATES[:0]),
        acquisition.grid.X,
        weighted.member,
    )
    surface, indices = member.mean_at(grid), member.sampled(grid).indices(member.own(COMPONENTS))
    squares, moves = [], []
    for x in CANDIDATES[:, None]:
        own = x[:, member.columns]
        surprised = member.updated(x, member.link.to_output(own, member.posterior.mean_at(own) + 0.01))
        squares.append(np.mean((surprised.mean_at(grid) - surface) ** 2) / 0.01**2)
        moves.append((surprised.sampled(grid).indices(member.own(COMPONENTS)) - indices) / 0.01)
    foreseen = look_ahead.index_covariance / look_ahead.variance[:, None]
    assert look_ahead.imse_reduction / look_ahead.variance**2 == pytest.approx(squares, rel=0.25)
    assert np.linalg.norm(foreseen - moves) < 0.25 * np.linalg.norm(moves)


def test_runs_go_to_the_edge_of_a_jump():
    fit = told(JUMP, 70, 0)
    chosen = next_points(fit, 12, fit.runs.X[:0], fit.runs.X[:0])
    assert np.mean(np.abs(chosen[:, 0] + chosen[:, 1] - 1.2) < 0.06) >= 0.5  # that strip is a tenth of the space


def test_an_output_that_is_known_leaves_the_choice_to_the_one_in_doubt():
    runs = runs_at(JUMP, JUMP.sample(70, 0))
    both = Runs(runs.ids, runs.X, np.column_stack([runs.Y, runs.X @ [1, 2, 3]]), runs.positions)
    alone = fitted(Study(name="s", inputs=cube(3)), runs)
    beside = fitted(Study(name="s", inputs=cube(3), outputs=["y", "line"]), both)
    none = runs.X[:0]
    assert next_points(beside, 4, none, none) == pytest.approx(next_points(alone, 4, none, none))
