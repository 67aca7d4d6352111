"""Learning every member from the runs, and keeping those that can earn weight."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from gsa_engine.core.arrays import Json, Matrix, Vector
from gsa_engine.inputs.marginals import to_unit_cube
from gsa_engine.linear.cross_validation import run_groups
from gsa_engine.methods.auto.atoms import Atoms
from gsa_engine.methods.auto.descent import Evidence, Lesson
from gsa_engine.methods.auto.ensemble import HOPELESS
from gsa_engine.methods.auto.features.forms import Frame
from gsa_engine.methods.auto.features.pursuit import learn_features
from gsa_engine.methods.auto.kernel import Kernel
from gsa_engine.methods.auto.prior import SHARED, Prior
from gsa_engine.methods.auto.refinement import refined
from gsa_engine.methods.auto.sampling import Grid
from gsa_engine.methods.auto.shapes import learn_shapes
from gsa_engine.methods.auto.sparse import learn_sparse
from gsa_engine.methods.auto.warp import learn_warp
from gsa_engine.methods.screening import kept_inputs
from gsa_engine.posterior import TrainingData

_MOST_RUNS = 512  # that spectra are learned from; their posteriors take all the runs
_MOST_UNSCREENED = 40  # inputs
_MOST_INPUTS = 120
_SETTLED = 2e-5  # a left-out error at which every index is known to four decimals, and no other member can help


def learn_members(whole: TrainingData) -> Json:
    """Each member's hyperparameters. The first is the plain spectrum, from which the others start."""
    sign = -1.0 if np.mean((whole.y - whole.y.mean()) ** 3) < -1e-6 else 1.0  # any long tail then points up
    whole, columns = _canonical(replace(whole, y=sign * whole.y))
    kept, lesson = _plain_spectrum(whole)
    thinned = _at_most(whole, _MOST_RUNS)
    data, totals = thinned.columns(kept), _totals(lesson.kernel)
    ranking, kinship = np.argsort(-totals, kind="stable"), _kinship(data, lesson.kernel)
    settled = lesson.error * kinship < _SETTLED

    base: Json = {
        "knobs": lesson.knobs.tolist(),
        "cost": lesson.cost,
        "columns": range(len(kept)),
        "runs": len(whole.y),
    }
    spectra = [base]
    if not settled:
        active = ranking[: max(np.sum(totals > 0.01 * min(lesson.error, 0.1)), 1)].tolist()
        spectra += [base | one for one in _variants(data, lesson, active, totals)]
    members: list[Json] = [
        one | {"merit": -2 * one["cost"] / len(data.y), "columns": [kept[i] for i in one["columns"]]} for one in spectra
    ]
    if not settled and (sparse := learn_sparse(_at_most(whole, 1000))):
        members.append(sparse)
    best, grid = max(one["merit"] for one in members), Grid(whole.marginals, [kept[i] for i in ranking])
    members = members[:1] + [one for one in members[1:] if one["merit"] > best - HOPELESS]
    members = [refined(thinned, one, grid) if one["merit"] > best - 2 else one for one in members]
    return {
        "sign": sign,
        "kinship": kinship,
        "ranking": [columns[kept[i]] for i in ranking],
        "members": [one | {"columns": [columns[i] for i in one["columns"]]} for one in members],
    }


def _plain_spectrum(whole: TrainingData) -> tuple[list[int], Lesson]:
    """The inputs that it has, and what was learned of them."""

    def on(columns: list[int]) -> tuple[list[int], Lesson]:
        data = _at_most(whole, _MOST_RUNS).columns(columns)
        prior = Prior(Atoms(data.marginals))
        return columns, Evidence(prior, _coarse(prior.atoms.at(data.X)), data.y).learn()

    runs, inputs = whole.X.shape
    if inputs <= _MOST_UNSCREENED:
        return on(list(range(inputs)))
    tried = [on(kept_inputs(_at_most(whole, 2000))[:_MOST_INPUTS] or [0])]
    if tried[0][1].error > 0.05 and inputs <= min(_MOST_INPUTS, runs):  # perhaps many inputs each matter a little
        tried.append(on(list(range(inputs))))
    return min(tried, key=lambda one: one[1].cost)


def _variants(data: TrainingData, lesson: Lesson, active: list[int], totals: Vector) -> list[Json]:
    """The members that build on the plain spectrum, on its active inputs alone."""
    data, whole, knobs = data.columns(active), lesson.evidence, lesson.knobs
    prior = Prior(Atoms(data.marginals))
    start = np.r_[knobs[:SHARED], whole.prior.rows(knobs)[active, : prior.width].ravel()]
    evidence = Evidence(prior, whole.atoms[active, : prior.atoms.rank.shape[1]], data.y, whole.limit)
    plain = evidence.kernel(start).cost(data.y) + start @ start / 2
    learners: list[Callable[[], Json | None]] = [
        lambda: learn_shapes(evidence, start),
        lambda: learn_warp(evidence, start, plain),
        lambda: learn_features(evidence, start, _coarse(Frame(data.marginals).at(data.X)), totals[active]),
    ]
    # Dropping idle inputs is no merit of theirs.
    credit, variants = max(lesson.cost - plain, 0), []
    for learner in learners:
        with suppress(np.linalg.LinAlgError):  # then this member does not suit these runs, and the others stand
            if (learned := learner()) and np.isfinite(learned["cost"]):
                variants.append(learned | {"columns": active, "cost": float(learned["cost"] + credit)})
    return variants


def _at_most(data: TrainingData, runs: int) -> TrainingData:
    """Rows spread evenly over the runs, which are sorted by their results."""
    return data.rows(np.unique(np.linspace(0, len(data.y) - 1, runs).round().astype(int)))


def _coarse(values: Matrix) -> Matrix:
    """Rounded far below the least nugget. A descent amplifies last digits, and a change of units changes those."""
    return np.asarray(np.round(values * 2.0**20) / 2.0**20)


def _canonical(data: TrainingData) -> tuple[TrainingData, list[int]]:
    """The runs and inputs in an order that their values set, so that the order they came in cannot matter."""
    y, levels = _coarse(data.y), _coarse(to_unit_cube(data.marginals, data.X))
    rows = np.lexsort((np.square(levels).sum(axis=1), y))
    columns = np.lexsort(levels[rows[:20]]).tolist()
    return replace(data, y=y).rows(rows).columns(columns), columns


def _totals(kernel: Kernel) -> Vector:
    """Roughly each input's total index: its prior share, which the runs have set."""
    one = kernel.spectrum
    own = one.variances.sum(axis=1)
    factors = 1 + one.readiness * own
    totals = own * (one.alone + one.interaction * one.readiness * factors.prod() / factors)
    return np.asarray(totals / totals.sum())


def _kinship(data: TrainingData, kernel: Kernel) -> float:
    """The error of leaving out whole families of runs, such as a pick-freeze design's, over that of single runs."""
    family, alpha = run_groups(data), kernel.weights(data.y)
    if family.max() + 1 == len(family):
        return 1.0
    blocks = (np.flatnonzero(family == number) for number in range(family.max() + 1))
    errors = np.concatenate([np.linalg.solve(kernel.precision[np.ix_(rows, rows)], alpha[rows]) for rows in blocks])
    return max(float(np.mean(errors**2) / np.mean(kernel.left_out(data.y) ** 2 + 1e-30)), 1.0)
