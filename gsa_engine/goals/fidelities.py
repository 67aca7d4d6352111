"""The next runs of a study that may have fidelities, and how far the cheaper ones' runs count towards a stop."""

import math
from collections import Counter
from functools import partial

import numpy as np

from gsa_engine.core.arrays import Matrix
from gsa_engine.core.sequences import sobol_points
from gsa_engine.design.batch import choose_batch
from gsa_engine.design.fidelities import allot, tagged, untagged
from gsa_engine.design.turns import Request, interleaved, untaken
from gsa_engine.diagnostics import failures
from gsa_engine.goals.steering import next_points
from gsa_engine.outputs import Event
from gsa_engine.posterior import LookAhead
from gsa_engine.sensitivity import Analysis
from gsa_engine.sensitivity.fidelities import JointAnalysis, modelled, runs_to_vouch, variances_by_fidelity

_MOST_STEERING_OUTPUTS = 8  # each costs a look-ahead for every fidelity
_VOUCHING_SHARE = 0.6  # heuristic: the most of a small budget that goes to the last fidelity whatever its gain


def next_runs(analysis: Analysis, count: int, pending: Matrix, avoid: Matrix) -> Matrix:
    """As `next_points`, but with all the points `tagged`. A batch ends with the budget."""
    study, runs = analysis.study, analysis.runs
    if not study.fidelities:
        return next_points(analysis, count, pending, avoid)
    costs, (out, closed) = study.costs, (_by_fidelity(analysis, points) for points in (pending, avoid))
    targets = [modelled(analysis.outcome(output.name)) for output in study.outputs if output.target]
    steering = list(dict.fromkeys(filter(None, targets)))[:_MOST_STEERING_OUTPUTS]
    if not (steering and study.adaptive):
        return tagged(study, runs.X[:0], [])
    made = {fidelity: len(runs.at(fidelity)) + len(out[fidelity]) for fidelity in costs.fidelities}
    left = (study.budget or math.inf) - costs.total(made)
    variances = [*map(variances_by_fidelity, steering)]
    if any(isinstance(output, Event) and output.target for output in study.outputs):
        variances.append({None: 1.0})  # only the last fidelity's runs can vouch for a threshold and for the tails
    vouching = min(runs_to_vouch(analysis.space), int(_VOUCHING_SHARE * (study.budget or 10**9)))
    allotted = allot(variances, made, costs, min(left, count + 1), count, vouching)
    wanted, batches = Counter(allotted), dict.fromkeys(costs.fidelities, runs.X[:0])
    if wanted[None]:
        batches[None] = next_points(analysis, wanted[None], out[None], closed[None])
        out[None] = np.vstack([out[None], batches[None]])
    for name in sorted(costs.cheaper, key=costs.of_run, reverse=True):
        if wanted[name]:
            users = [one for one in steering if isinstance(one, JointAnalysis) and name in one.held.coordinates]
            batches[name] = _cheaper_points(analysis, users, name, wanted[name], out, closed[name])
            out[name] = np.vstack([out[name], batches[name]])
    turns = np.array([costs.fidelities.index(fidelity) for fidelity in allotted], int)
    return interleaved([tagged(study, X, [fidelity] * len(X)) for fidelity, X in batches.items()], turns)


def _by_fidelity(analysis: Analysis, points: Matrix) -> dict[str | None, Matrix]:
    X, fidelities = untagged(analysis.study, points)
    return {one: X[np.array([own == one for own in fidelities], bool)] for one in analysis.study.costs.fidelities}


def _cheaper_points(
    analysis: Analysis, users: list[JointAnalysis], name: str, count: int, out: dict[str | None, Matrix], avoid: Matrix
) -> Matrix:
    """First the twins that the last fidelity's runs lack, which show the difference exactly; then by the criterion."""
    study, space, own = analysis.study, analysis.space, analysis.runs.at(name)
    results = own.results(study.outputs)
    failed = np.isnan(sum((results[one.model.results.output.name] for one in users), np.zeros(len(own))))
    regions = failures.failing_regions(space, own.X[:, space.varying], failed)
    taken = np.vstack([own.X, out[name], avoid])
    twins = np.vstack([analysis.runs.X, out[None]])
    twins = twins[untaken(twins, taken)]
    twins = twins[failures.likely_to_work(regions, twins[:, space.varying])][:count]
    # A failed run counts as if it were still out, or the uncertainty that it leaves would draw the next runs to it.
    ahead = np.vstack([own.X[failed], out[name], twins])
    request = Request(
        study, space, taken, ahead, np.vstack([taken, twins]), [partial(failures.likely_to_work, regions)]
    )
    others = {fidelity: X[:, space.varying] for fidelity, X in out.items()}

    def look_aheads(candidates: Matrix, pending: Matrix) -> list[LookAhead]:
        return [found for one in users for found in one.look_aheads_at(name, candidates, others | {name: pending})]

    chosen = np.vstack([twins, choose_batch(request, look_aheads, count - len(twins))])
    if len(chosen) == count:
        return chosen
    # A fidelity that no model uses yet has nothing to look ahead with, and fills the space.
    rest = sobol_points(len(space.marginals), count - len(chosen), study.seed, 2, len(taken))
    return np.vstack([chosen, space.from_unit_cube(rest)])
