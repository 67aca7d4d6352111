"""Adding features to a spectrum, one at a time, while the evidence rises."""

from dataclasses import replace

import numpy as np

from gsa_engine.core.arrays import Json, Matrix, Vector
from gsa_engine.core.sequences import sobol_points
from gsa_engine.inputs.marginals import from_unit_cube
from gsa_engine.methods.auto.descent import Evidence, optimism
from gsa_engine.methods.auto.features.edges import edge_error, hardened, steepness
from gsa_engine.methods.auto.features.fitting import Feature, Fitting, Ground
from gsa_engine.methods.auto.features.forms import Frame
from gsa_engine.methods.auto.features.proposals import Proposals, random_planes
from gsa_engine.methods.auto.kernel import Kernel

_ROUNDS = 3
_PRICE = 3.0  # of a feature, in log evidence: it was the best of many
_MIMICRY = 30.0  # the log evidence that a steep ridge can gain by tilting its plane until runs lie on its slope
_EXACT = 1e-6  # a left-out error below which there is nothing to gain


def learn_features(evidence: Evidence, knobs: Vector, phi: Matrix, totals: Vector) -> Json | None:
    """`phi` is the frame at the runs, and `totals` are the inputs' total indices under the spectrum alone."""
    frame, kernel, rng = Frame(evidence.prior.atoms.marginals), evidence.kernel(knobs), np.random.default_rng(0)
    importance = np.sqrt(totals + 1e-9)[frame.owners]
    importance /= importance[: frame.lines].sum()
    ground = Ground(phi, frame.lines, evidence.y, kernel.whitener)
    features: list[Feature] = []
    cost, best = kernel.cost(evidence.y) + knobs @ knobs / 2, None
    for _ in range(_ROUNDS):
        rest = evidence.y - ground.values(features)
        if np.mean(kernel.left_out(rest) ** 2) < _EXACT:
            break
        planes = random_planes(importance[: frame.lines], _hints(kernel, frame, rest), rng)
        fitting = _best_of(Proposals(ground, features, importance, *planes))
        if fitting.cost + kernel.half_log_determinant + knobs @ knobs / 2 > cost + _PRICE:
            break
        knobs = evidence.prior.rescaled(knobs, fitting.scale)
        for _ in range(2):  # the spectrum and the features, in turn
            found = [hardened(one, phi, frame.lines) for one in fitting.features]
            y, extra = ground.linearised(found)
            knobs, _ = replace(evidence, y=y).refine(knobs, 18, extra)
            kernel = evidence.kernel(knobs)
            ground = replace(ground, whitener=kernel.whitener)
            fitting = ground.fit(found, 10)
            if fitting.scale > 0.7:  # the spectrum already suits what they leave
                break
        fitting = ground.fit([hardened(one, phi, frame.lines) for one in fitting.features], 2)
        reached = fitting.cost + kernel.half_log_determinant + knobs @ knobs / 2 + _PRICE * len(fitting.features)
        if best is None or reached < cost:
            best = _stored(evidence, knobs, frame, ground, fitting.features) | {"cost": float(reached)}
        if reached > cost - 1:
            break
        features, cost = fitting.features, reached
    return best


def _best_of(proposals: Proposals) -> Fitting:
    ground = proposals.ground
    tried = sorted((ground.fit(one, 7) for one in proposals.sets()), key=lambda fitting: fitting.cost)
    best = min((ground.fit(one.features, 20) for one in tried[:2]), key=lambda fitting: fitting.cost)
    if any(steepness(one, ground.phi) >= 1 for one in best.features):
        gated = ground.fit([proposals.gated(one) for one in best.features], 20)
        if gated.cost < best.cost + _MIMICRY:
            return gated
    return best


def _hints(kernel: Kernel, frame: Frame, y: Vector) -> Matrix:
    """The fitted slope, and the two directions in which the fitted products of slopes curve the most."""
    one, owners = kernel.spectrum, frame.owners[: frame.lines]
    lines, alpha = kernel.atoms[owners, 0] * one.variances[owners, :1], kernel.weights(y)
    joined = lines * one.readiness[owners, None]
    products = (joined * alpha) @ joined.T
    directions = np.linalg.eigh(products - np.diag(np.diag(products)))[1]
    return np.vstack([lines @ alpha, directions[:, 0], directions[:, -1]])


def _stored(evidence: Evidence, knobs: Vector, frame: Frame, ground: Ground, features: list[Feature]) -> Json:
    # Leaving a run out must also move the features, and may put it on the wrong side of a step.
    y, extra = ground.linearised(features)
    error = np.mean(evidence.kernel(knobs, extra).left_out(y) ** 2) * optimism(len(y), ground.lines)
    marginals = frame.marginals
    everywhere = frame.at(from_unit_cube(marginals, sobol_points(len(marginals), 2048, 0)))
    error += sum(edge_error(one, ground.phi, everywhere, ground.lines) for one in features)
    if len(np.unique(evidence.y)) < len(y) / 4:  # then any form is only sorting runs, and errs as a classifier does
        error += sum(marginal.size is None for marginal in marginals) / len(y)
    plain = np.mean(evidence.kernel(knobs).left_out(evidence.y - ground.values(features)) ** 2)
    return {
        "knobs": knobs.tolist(),
        "features": [{"form": one.form, "theta": one.theta.tolist()} for one in features],
        "hidden": float(max(error - plain, 0)),
    }
