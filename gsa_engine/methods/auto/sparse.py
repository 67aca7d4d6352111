"""The sparse polynomial chaos expansion as a member of the ensemble."""

from dataclasses import replace

import numpy as np

from gsa_engine.arrays import Json
from gsa_engine.inputs.bases import polynomials
from gsa_engine.inputs.laws import Law, Straight
from gsa_engine.methods.base import Sample
from gsa_engine.methods.linear import LinearModel, LinearPosterior, Terms
from gsa_engine.methods.sparse_pce import sparse_degrees


def sparse_model(laws: tuple[Law, ...], learned: Json) -> LinearModel:
    degrees = np.array(learned["degrees"], np.int16)
    laws = _straightened(laws) if learned.get("straight") else laws
    bases = [polynomials(law, max(int(most), 1)) for law, most in zip(laws, degrees.max(axis=0), strict=True)]
    return LinearModel(Terms(bases, degrees), np.ones(len(degrees)), learned["nugget"])


def _straightened(laws: tuple[Law, ...]) -> tuple[Law, ...]:
    return tuple(Straight(law) if law.logarithmic else law for law in laws)


def learn_sparse(sample: Sample) -> Json | None:
    """Where inputs are logarithmic, also in x itself: a load that is lognormal still acts in proportion."""
    tried = [_learn(sample)]
    if any(law.logarithmic for law in sample.laws):
        straight = _learn(replace(sample, laws=_straightened(sample.laws)))
        tried.append(straight and straight | {"straight": True})
    return max(filter(None, tried), key=lambda one: one["merit"], default=None)


def _learn(sample: Sample) -> Json | None:
    degrees, residual = sparse_degrees(sample)
    (runs, inputs), used = sample.X.shape, np.flatnonzero(degrees.any(axis=0)).tolist()
    if not used:
        return None
    nugget = max(residual * runs / max(runs - len(degrees), 1), 1e-8)
    learned: Json = {"columns": used, "degrees": degrees[:, used].tolist(), "nugget": nugget}
    own = sample.columns(used)
    solver = LinearPosterior.of(sparse_model(own.laws, learned), own).solver
    # The runs chose the terms, so the evidence pays for naming them, and the left-out error is raised to match.
    orders = np.count_nonzero(degrees)
    naming = orders * np.log(inputs + 1) + 0.7 * (degrees.sum() - orders)
    occam = np.sum(1 + np.log1p(runs * solver.coefficients**2 / nugget))
    cost = (runs * (np.log(nugget) + residual / nugget) + occam) / 2 + naming
    hidden = np.mean(solver.left_out**2) * np.expm1(min(1.5 * naming / runs, 20))
    return learned | {"merit": float(-2 * cost / runs), "hidden": float(hidden)}
