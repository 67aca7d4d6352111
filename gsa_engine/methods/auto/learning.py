"""Learning every member from the runs, and keeping those that can earn weight."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gsa_engine.arrays import Json, Matrix, Vector
from gsa_engine.inputs.laws import to_levels
from gsa_engine.methods.auto.atoms import Atoms
from gsa_engine.methods.auto.descent import Evidence
from gsa_engine.methods.auto.features.forms import Frame
from gsa_engine.methods.auto.features.pursuit import learn_features
from gsa_engine.methods.auto.models import spectrum_model
from gsa_engine.methods.auto.prior import SHARED, Prior
from gsa_engine.methods.auto.shapes import learn_shapes
from gsa_engine.methods.auto.sparse import learn_sparse
from gsa_engine.methods.auto.warp import learn_warp
from gsa_engine.methods.base import Sample
from gsa_engine.methods.linear import LinearPosterior
from gsa_engine.methods.screening import kept_inputs
from gsa_engine.parts import Part

_MOST_RUNS = 512  # that hyperparameters are learned from; the posterior takes them all
_MOST_UNSCREENED = 40  # inputs
_MOST_INPUTS = 80


def learn_members(whole: Sample) -> Json:
    sign = -1.0 if np.mean((whole.y - whole.y.mean()) ** 3) < -1e-6 else 1.0  # any long tail then points up
    whole, columns = _canonical(replace(whole, y=sign * whole.y))
    kept = list(range(len(columns)))
    if len(columns) > _MOST_UNSCREENED:
        kept = kept_inputs(whole.rows(_spread(len(whole.y), 2000)))[:_MOST_INPUTS] or [0]
    sample = whole.rows(_spread(len(whole.y), _MOST_RUNS)).columns(kept)
    runs, prior = len(sample.y), Prior(Atoms(sample.laws))
    evidence = Evidence(prior, _coarse(prior.atoms.at(sample.X)), sample.y)
    knobs, cost = evidence.learn()
    base: Json = {"knobs": knobs.tolist(), "cost": cost, "columns": kept, "runs": len(whole.y)}

    totals, error = _totals(sample, base | {"runs": runs})
    ranking = np.argsort(-totals, kind="stable")
    active = ranking[: max(np.sum(totals > 0.01 * min(error, 0.1)), 1)].tolist()
    fewer = sample.columns(active)
    prior = Prior(Atoms(fewer.laws))
    start = np.r_[knobs[:SHARED], evidence.prior.rows(knobs)[active, : len(prior.rows(prior.start())[0])].ravel()]
    evidence = Evidence(prior, evidence.atoms[active, : prior.atoms.rank.shape[1]], sample.y)
    idle = cost - evidence.cost(start, evidence.kernel(start))[0]  # so that dropping idle inputs earns no weight
    learners: list[Callable[[], Json | None]] = [
        lambda: learn_shapes(evidence, start),
        lambda: learn_warp(evidence, start),
        lambda: learn_features(evidence, start, _coarse(Frame(fewer.laws).at(fewer.X)), totals[active]),
    ]
    members = [base]
    for learner in learners:
        try:
            learned = learner()
        except np.linalg.LinAlgError:  # this member does not suit these runs; the others stand
            continue
        if learned and np.isfinite(learned["cost"]):
            members.append(base | learned | {"columns": [kept[i] for i in active], "cost": learned["cost"] + idle})
    members = [one | {"merit": -2 * one["cost"] / runs} for one in members]
    if sparse := learn_sparse(widest := whole.rows(_spread(len(whole.y), 1000))):
        members.append(sparse | {"merit": -2 * sparse["cost"] / len(widest.y)})
    return {
        "sign": sign,
        "ranking": [columns[kept[i]] for i in ranking],
        "members": [one | {"columns": [columns[i] for i in one["columns"]]} for one in members],
    }


def _spread(runs: int, most: int) -> Vector:
    """Rows spread evenly over the runs, which are sorted by their results."""
    return np.unique(np.linspace(0, runs - 1, most).round().astype(int))


def _coarse(values: Matrix) -> Matrix:
    """Rounded far below the least nugget. A descent amplifies last digits, and a change of units changes those."""
    return np.asarray(np.round(values * 2.0**20) / 2.0**20)


def _canonical(sample: Sample) -> tuple[Sample, list[int]]:
    """The runs and inputs in an order that their values set, so that the order they came in cannot matter."""
    y, levels = _coarse(sample.y), _coarse(to_levels(sample.laws, sample.X))
    rows = np.lexsort((np.square(levels).sum(axis=1), y))
    columns = np.lexsort(levels[rows[:20]]).tolist()
    return replace(sample, y=y).rows(rows).columns(columns), columns


def _totals(sample: Sample, learned: Json) -> tuple[Vector, float]:
    """Each input's total index under a spectrum, doubt included, and the left-out error."""
    posterior = LinearPosterior.of(spectrum_model(sample.laws, learned), sample)
    solver, parts = posterior.solver, [Part("total", (i,)) for i in range(len(sample.laws))]
    squares = solver.coefficients**2 + solver.scale * solver.variances
    totals = posterior.model.terms.within(parts) @ squares / max(squares[1:].sum(), 1e-100)
    return totals.astype(np.float32).astype(float), float(np.mean(solver.left_out**2))
