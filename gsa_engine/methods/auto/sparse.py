"""The sparse polynomial chaos expansion as a member of the ensemble."""

from dataclasses import replace

import numpy as np

from gsa_engine.core.arrays import Json
from gsa_engine.inputs.bases import polynomials
from gsa_engine.inputs.marginals import LinearScaleMarginal, Marginal
from gsa_engine.linear import LinearModel, LinearPosterior, Terms
from gsa_engine.methods.sparse_pce import sparse_degrees
from gsa_engine.posterior import TrainingData


def sparse_model(marginals: tuple[Marginal, ...], learned: Json) -> LinearModel:
    degrees = np.array(learned["degrees"], np.int16)
    marginals = _straightened(marginals) if learned.get("straight") else marginals
    bases = [
        polynomials(marginal, max(int(most), 1)) for marginal, most in zip(marginals, degrees.max(axis=0), strict=True)
    ]
    return LinearModel(Terms(bases, degrees), np.ones(len(degrees)), learned["nugget"])


def _straightened(marginals: tuple[Marginal, ...]) -> tuple[Marginal, ...]:
    return tuple(LinearScaleMarginal(marginal) if marginal.logarithmic else marginal for marginal in marginals)


def learn_sparse(data: TrainingData) -> Json | None:
    """Where inputs are logarithmic, also in x itself: a load that is lognormal still acts in proportion."""
    tried = [_learn(data)]
    if any(marginal.logarithmic for marginal in data.marginals):
        straight = _learn(replace(data, marginals=_straightened(data.marginals)))
        tried.append(straight and straight | {"straight": True})
    return max(filter(None, tried), key=lambda one: one["merit"], default=None)


def _learn(data: TrainingData) -> Json | None:
    degrees, residual = sparse_degrees(data)
    (runs, inputs), used = data.X.shape, np.flatnonzero(degrees.any(axis=0)).tolist()
    if not used:
        return None
    nugget = max(residual * runs / max(runs - len(degrees), 1), 1e-8)
    learned: Json = {"columns": used, "degrees": degrees[:, used].tolist(), "nugget": nugget}
    own = data.columns(used)
    solver = LinearPosterior.of(sparse_model(own.marginals, learned), own).solver
    # The runs chose the terms, so the evidence pays for naming them, and the left-out error is raised to match.
    orders = np.count_nonzero(degrees)
    naming = orders * np.log(inputs + 1) + 0.7 * (degrees.sum() - orders)
    occam = np.sum(1 + np.log1p(runs * solver.coefficients**2 / nugget))
    cost = (runs * (np.log(nugget) + residual / nugget) + occam) / 2 + naming
    hidden = np.mean(solver.left_out**2) * np.expm1(min(1.5 * naming / runs, 20))
    return learned | {"merit": float(-2 * cost / runs), "hidden": float(hidden)}
