"""Learning a curve's link, kernels and anchors from its runs, and conditioning them on the same or more runs."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import linalg

from gsa_engine.core.arrays import Matrix, Vector, even_places
from gsa_engine.core.errors import Unsupported
from gsa_engine.integration.rare.sampling import resampled
from gsa_engine.methods.base import BaseMethod
from gsa_engine.methods.curve.kernel import Coordinates, Kernel, fitted_kernel
from gsa_engine.methods.curve.link import PowerLink, candidate_links
from gsa_engine.methods.curve.model import Anchor, CurvePredictor
from gsa_engine.methods.screening import kept_inputs
from gsa_engine.methods.stored import from_plain, to_plain
from gsa_engine.observations import Observations


@dataclass(frozen=True)
class _Tuning:
    """Heuristics. Most bound the time of a fit; the others were set on the tuning simulators."""

    learning_runs: int = 256  # that the kernels' hyperparameters are learned from
    learning_points: int = 400  # of the axis, likewise
    kernel_runs: int = 1024  # that the kernels are conditioned on; the anchors take all the runs
    kernel_features: int = 2048  # runs times kernels
    unscreened_inputs: int = 24  # more are screened, on the leading principal components
    inputs: int = 64
    components: int = 20  # that the first kernel is learned from, weighted by their standard deviations
    evidence: float = 4.0  # together they count as so many independent outputs
    evaluations: tuple[int, int] = (40, 20)  # of the evidence: for the first kernel, and for each of the others
    local_kernels: int = 8
    anchors: int = 8
    anchors_later: int = 4  # past `many_runs`, where each takes seconds to learn
    many_runs: int = 128
    negligible: float = 1e-3  # of the first anchor's size: what the anchors so far leave unexplained
    link_gain: float = 0.97  # a link must cut the error to this, or the identity stays
    # An anchor with less is dropped. One that trails the kernels adds nothing on average, and costs a whole fit.
    least_weight: float = 0.4


_TUNING = _Tuning()


@dataclass(frozen=True)
class LearnedAnchor:
    points: list[int]
    weights: list[float]
    learned: dict[str, Any]  # the `centre` and `scale` of its values, and the method's stored `hyperparameters`


@dataclass(frozen=True)
class CurveHyperparameters:
    """All that is learned of one curve. `points` are counted along its whole axis."""

    link: PowerLink
    active: list[int]
    kernels: list[list[float]]
    anchors: list[LearnedAnchor] = field(default_factory=list)


@dataclass(frozen=True)
class CurveData:
    """A curve's runs as the model sees them. `runs.y` is not used."""

    runs: Observations
    Y: Matrix  # (runs, points at which it varies), NaN for no value
    points: Vector  # their places on the axis
    method: BaseMethod

    def scalar(
        self, link: PowerLink, points: Vector, weights: Vector, active: list[int]
    ) -> tuple[Observations, Vector]:
        """One combination of points on the link's scale, in the runs that have them all; and those runs' rows."""
        z = link.encode(self.Y[:, points]) @ weights
        rows = np.flatnonzero(~np.isnan(z))
        return replace(self.runs, y=z, predicts_only=True).rows(rows).columns(active), rows


def learn_curve(data: CurveData) -> CurveHyperparameters:
    """Raises Unsupported if the method cannot fit the anchors."""
    rows, points = even_places(len(data.Y), _TUNING.learning_runs), _informative_points(data.Y)
    known = np.mean(~np.isnan(data.Y[:, points]), axis=0)
    Y = _bridged(data.Y[:, points])
    active = _active_inputs(data.runs, Y)
    runs, Y = data.runs.rows(rows).columns(active), Y[rows]
    coordinates = Coordinates.of(runs.marginals, runs.X)

    def point_weights(link: PowerLink) -> Vector:
        """Each point counts by what an error in it costs in the curve's own unit, and little if it has gaps."""
        return np.asarray(np.sqrt(np.mean(link.slope(Y) ** 2, axis=0)) * known**4)

    def with_link(link: PowerLink) -> tuple[float, PowerLink, Kernel, Matrix]:
        Z = link.encode(Y) - link.encode(Y).mean(axis=0)
        weighted = Z * point_weights(link)
        scores, sizes, _ = np.linalg.svd(weighted, full_matrices=False)
        sizes = sizes[sizes >= _TUNING.negligible * sizes[0]][: _TUNING.components] + 1e-300
        weights = _TUNING.evidence * sizes / sizes.sum()
        kernel = fitted_kernel(coordinates, scores[:, : len(sizes)], weights, _TUNING.evaluations[0], None)
        residuals = link.decode(link.encode(Y) - kernel.left_out(Z)) - Y
        # The mean of each run's error and not of its square, or one run in a far corner would decide.
        error = float(np.linalg.norm(residuals * known**2, axis=1).mean())
        return error * (_TUNING.link_gain if link.power == 1 else 1), link, kernel, weighted

    links = candidate_links(float(np.nanmin(data.Y)), float(np.nanmax(data.Y)), Y)
    _, link, first, weighted = min(map(with_link, links), key=lambda tried: tried[0])
    combinations = _anchor_combinations(weighted, stochastic=data.runs.stochastic)
    spare = _TUNING.kernel_features // min(len(data.Y), _TUNING.kernel_runs) - 1
    kernels = [first] + [
        fitted_kernel(coordinates, (weighted @ row)[:, None], np.ones(1), _TUNING.evaluations[1], first)
        for row in combinations[: min(_TUNING.local_kernels, spare)]
    ]
    scales = point_weights(link)
    learned = CurveHyperparameters(link, active, [kernel.hyper.tolist() for kernel in kernels])
    return _with_anchors(data, learned, [(points[row != 0], (row * scales)[row != 0]) for row in combinations])


def condition_curve(data: CurveData, learned: CurveHyperparameters) -> CurvePredictor:
    """The model of these runs. Raises Unsupported if the method cannot fit the anchors."""
    rows = even_places(len(data.Y), _TUNING.kernel_runs)
    runs = data.runs.rows(rows).columns(learned.active)
    coordinates = Coordinates.of(runs.marginals, runs.X)
    kernels = [Kernel(np.array(hyper), coordinates).sound() for hyper in learned.kernels]
    anchors = [anchor for stored in learned.anchors if (anchor := _conditioned(data, learned, stored))]
    Y = data.Y if len(rows) == len(data.Y) else data.Y[rows]
    return CurvePredictor(
        data.runs.marginals, learned.active, data.runs.X[rows], Y, learned.link, kernels, anchors, data.method.averages
    )


def _with_anchors(
    data: CurveData, learned: CurveHyperparameters, combinations: list[tuple[Vector, Vector]]
) -> CurveHyperparameters:
    """The method is learned at one anchor after another, while it competes with the kernels at half of them."""
    model, kept, dropped = condition_curve(data, learned), list[LearnedAnchor](), 0
    most = _TUNING.anchors if len(data.Y) <= _TUNING.many_runs else _TUNING.anchors_later
    for points, weights in combinations[:most]:
        weights = weights / max(np.abs(weights).max(), 1e-300)
        scalar, _ = data.scalar(learned.link, points, weights, learned.active)
        centre, scale = (float(scalar.y.mean()), float(scalar.y.std())) if len(scalar.y) else (0, 0)
        if not scale or len(scalar.y) < data.method.least_runs(len(learned.active)):
            continue
        hyperparameters = data.method.learn(replace(scalar, y=(scalar.y - centre) / scale))
        stored = {"centre": centre, "scale": scale, "hyperparameters": to_plain(data.method, hyperparameters)}
        stored_anchor = LearnedAnchor(data.points[points].tolist(), weights.tolist(), stored)
        anchor = _conditioned(data, learned, stored_anchor)
        if anchor and replace(model, anchors=[anchor]).anchor_weights[0] >= _TUNING.least_weight:
            kept.append(stored_anchor)
        elif (dropped := dropped + 1) > len(kept):
            break
    return replace(learned, anchors=kept)


def _conditioned(data: CurveData, learned: CurveHyperparameters, anchor: LearnedAnchor) -> Anchor | None:
    """None if its points no longer vary, as after an exclusion."""
    centre, scale = anchor.learned["centre"], anchor.learned["scale"]
    if not np.isin(anchor.points, data.points).all():
        return None
    points, weights = np.searchsorted(data.points, anchor.points), np.array(anchor.weights)
    scalar, rows = data.scalar(learned.link, points, weights, learned.active)
    hyperparameters = from_plain(data.method, anchor.learned["hyperparameters"])
    posterior = data.method.condition(replace(scalar, y=(scalar.y - centre) / scale), hyperparameters)
    if (surrogate := posterior.as_surrogate()) is None:
        raise Unsupported(f'{data.method.name} builds no surrogate, which a curve needs; use the method "auto".')
    left_out = np.full(len(data.Y), np.nan)
    residuals = surrogate.left_out()
    left_out[rows] = scale * residuals * np.sqrt(surrogate.expected_error() / max(np.mean(residuals**2), 1e-300))
    return Anchor(points, weights, surrogate, centre, scale, left_out[even_places(len(data.Y), _TUNING.kernel_runs)])


def _anchor_combinations(Z: Matrix, *, stochastic: bool) -> Matrix:
    """Rows of weights on the points, the most informative first.

    Single points, by pivoted QR, keep the simple form that a principal component mixes away. A random simulator's
    noise is better averaged out, so it gets the components.
    """
    if stochastic:
        _, sizes, combinations = np.linalg.svd(Z, full_matrices=False)
    else:
        triangle, pivots = linalg.qr(Z, mode="r", pivoting=True)
        sizes, combinations = np.abs(np.diag(triangle)), np.eye(Z.shape[1])[pivots]
    return np.asarray(combinations[: np.count_nonzero(sizes > _TUNING.negligible * sizes[0])])


def _active_inputs(runs: Observations, Y: Matrix) -> list[int]:
    inputs = len(runs.marginals)
    if inputs <= _TUNING.unscreened_inputs:
        return list(range(inputs))
    rows = even_places(len(Y), _TUNING.kernel_runs)
    scores, sizes, _ = np.linalg.svd(Y[rows] - Y[rows].mean(axis=0), full_matrices=False)
    leading = scores[:, sizes > _TUNING.negligible * sizes[0]][:, : _TUNING.anchors]
    kept = {i: None for y in leading.T for i in kept_inputs(replace(runs.rows(rows), y=y / y.std()))}
    return sorted(list(kept)[: _TUNING.inputs]) or [0]


def _informative_points(Y: Matrix) -> Vector:
    """Points spread along the axis, half of them evenly and half by the standard deviation, so no spike is missed."""
    if Y.shape[1] <= _TUNING.learning_points:
        return np.arange(Y.shape[1])
    return spread_by(np.nanstd(Y, axis=0), _TUNING.learning_points)


def spread_by(sizes: Vector, count: int) -> Vector:
    """Up to `count` places in order: half evenly spaced, and half in proportion to the sizes."""
    return np.union1d(even_places(len(sizes), count // 2), resampled(sizes, count // 2))


def _bridged(Y: Matrix) -> Matrix:
    """A rough filling of the gaps, for learning alone: a run keeps the standard score that it has beside the gap."""
    mean, std = np.nanmean(Y, axis=0), np.nanstd(Y, axis=0)
    Y, places = Y.copy(), np.arange(Y.shape[1])
    low, high = np.nanmin(Y, axis=0), np.nanmax(Y, axis=0)
    for y in (Y[run] for run in np.flatnonzero(np.isnan(Y).any(axis=1))):
        gaps = np.isnan(y)
        scores = 0 if gaps.all() else np.interp(places, places[~gaps], ((y - mean) / std)[~gaps])
        y[gaps] = np.clip(mean + std * scores, low, high)[gaps]
    return Y
