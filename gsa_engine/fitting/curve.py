"""The model of an output that is a curve. `methods/curve/` has its mathematics."""

import hashlib
from dataclasses import dataclass

import numpy as np
from pydantic import TypeAdapter

from gsa_engine.core.arrays import Json, Mask, Matrix, Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.core.errors import Unsupported
from gsa_engine.fitting.hyperparameters import HYPERPARAMETER_FORMAT
from gsa_engine.fitting.number_values import NumberValues
from gsa_engine.fitting.posteriors import Posteriors
from gsa_engine.fitting.protocol import NOT_LEARNED, FitFailure, ModelOf
from gsa_engine.fitting.study_data import StudyData
from gsa_engine.methods.curve.learning import CurveData, CurveHyperparameters, condition_curve, learn_curve
from gsa_engine.methods.curve.posterior import CurveSurrogate
from gsa_engine.outputs import Curve
from gsa_engine.posterior import Draws
from gsa_engine.posterior.curves import CurvePosterior

_ROUNDING = 1e-14  # a range this far below a point's own size is rounding error
_CANCELLED, _SUDDEN_FALL = 1e-13, 1e-7  # of the largest size along the axis, and of the next point's
_NEGLIGIBLE = 1e-60  # and one this far below the curve's size has powers that underflow


@dataclass(frozen=True)
class LearnedCurve:
    definition: str  # a digest of the study's settings that it depends on
    runs: int  # how many it was learned from
    digest: str  # of their results
    size: float  # by which the results are divided
    hyperparameters: CurveHyperparameters | None = None  # None if none are needed, or the method refused
    refusal: str | None = None
    format: int = HYPERPARAMETER_FORMAT


_STORED = TypeAdapter(LearnedCurve)


@dataclass(frozen=True)
class CurveResults:
    """A curve in each run (runs, points of the axis), NaN where it has no value."""

    shared: StudyData
    output: Curve
    results: Matrix

    @cached_property
    def _fingerprints(self) -> NumberValues:
        """A number for each curve, the same for equal curves, by which the runs to fit are chosen."""
        digests = (hashlib.blake2b(y.tobytes(), digest_size=6).digest() for y in self.results)
        numbers = np.array([int.from_bytes(digest) for digest in digests], float)
        return NumberValues(self.shared, self.output, np.where(np.isnan(self.results).all(axis=1), np.nan, numbers))

    @property
    def has_value(self) -> Mask:
        return self._fingerprints.has_value

    @property
    def ids(self) -> Vector:
        return self._fingerprints.ids

    @cached_property
    def values(self) -> Matrix:
        """Of the runs that are fitted, as the simulator gave them."""
        rows = self._fingerprints.rows
        return self.results if len(rows) == len(self.results) else self.results[rows]

    @cached_property
    def encoded(self) -> Matrix:
        return self.output.encoding.encode(self.values)

    @cached_property
    def known(self) -> Mask:
        """The points at which enough runs have a value."""
        return np.asarray((~np.isnan(self.values)).sum(axis=0) >= min(self._least_runs, len(self.values)))

    @property
    def _least_runs(self) -> int:
        space = self.shared.space
        return min(self.shared.study.method.least_runs(len(space.marginals)), space.size or 2**62)

    @cached_property
    def _sizes(self) -> Vector:
        return np.asarray(np.nan_to_num(np.fmax(np.fmax.reduce(self.encoded), -np.fmin.reduce(self.encoded))))

    @cached_property
    def points(self) -> Vector:
        """Those at which it is known and varies."""
        half_range = np.fmax.reduce(self.encoded) / 2 - np.fmin.reduce(self.encoded) / 2
        least = np.maximum(_ROUNDING * self._sizes, _NEGLIGIBLE * self._sizes.max())
        return np.flatnonzero(self.known & (half_range > least) & ~self._round_off)

    @property
    def _round_off(self) -> Mask:
        """The stretches that are 0 but for rounding: tiny, and reached by a sudden fall, as a true decay is not."""
        sizes, found = self._sizes, np.zeros(len(self._sizes), bool)
        edges = np.flatnonzero(np.diff(sizes < _CANCELLED * sizes.max(), prepend=False, append=False))
        for start, stop in () if self.output.axis.labelled else edges.reshape(-1, 2):
            beside = sizes[max(start - 1, 0) : stop + 1].max()
            found[start:stop] = sizes[start:stop].max() < _SUDDEN_FALL * beside
        return found

    @cached_property
    def failure(self) -> FitFailure | None:
        """Why these results can have no indices, whatever is learned from them."""
        axis, count = self.output.axis, len(self.ids)
        for run, y in zip(self.ids, self.values, strict=True):
            given = np.flatnonzero(~np.isnan(y))
            if refusal := self.output.encoding.refusal(y[given]):
                at = given[refusal[0]]
                return FitFailure("error", f"Run {run} has {y[at]:g} at {axis.name} {axis.points[at]}, {refusal[1]}")
        if count < self._least_runs or not self.known.any():
            most = int((~np.isnan(self.values)).sum(axis=0).max())
            needs = f"Needs at least {self._least_runs} runs at different points"
            return FitFailure("too_few_runs", f"{needs}, and has {most} with a value.")
        if not len(self.points):
            return FitFailure("constant", "Is the same curve in every run, so there is no variance to divide.")
        return None

    def scaled(self, size: float) -> CurveData:
        Y = self.encoded[:, self.points]
        Y /= size
        return CurveData(self._fingerprints.with_values(np.zeros(len(Y))), Y, self.points, self.shared.study.method)

    def at_rest(self) -> tuple[Vector, Vector]:
        """The mean and the variance along the whole axis, right where it does not vary. NaN where it is not known."""
        return np.where(self.known, np.fmax.reduce(self.encoded), np.nan), np.where(self.known, 0.0, np.nan)

    @cached_property
    def _digest(self) -> str:
        return hashlib.sha256(np.sort(self._fingerprints.values).tobytes()).hexdigest()[:16]

    @property
    def _definition(self) -> str:
        return f"{self._fingerprints.definition}-{len(self.output.axis)}"

    def learn(self) -> Json | None:
        if self.failure:
            return None
        size, hyperparameters, refusal = float(self._sizes[self.points].max()), None, None
        try:
            hyperparameters = learn_curve(self.scaled(size)) if self.shared.study.method.builds_surrogate else None
        except Unsupported as unsupported:
            refusal = str(unsupported)
        learned = LearnedCurve(self._definition, len(self.ids), self._digest, size, hyperparameters, refusal)
        return dict(_STORED.dump_python(learned, mode="json"))

    def read(self, stored: Json | None) -> LearnedCurve | None:
        if stored is None or (stored.get("format"), stored["definition"]) != (HYPERPARAMETER_FORMAT, self._definition):
            return None
        return _STORED.validate_python(stored)

    def condition(
        self, learned: LearnedCurve | None, model_of: ModelOf, posteriors: Posteriors
    ) -> "CurveModel | FitFailure":
        if self.failure or learned is None:
            return self.failure or NOT_LEARNED
        if learned.refusal:
            return FitFailure("error", learned.refusal)
        data, space = self.scaled(learned.size), self.shared.space
        if learned.hyperparameters is None:
            return CurveModel(self, learned.size, None, data.method.curve_posterior(data.runs, data.Y))
        predictor = condition_curve(data, learned.hyperparameters)
        return CurveModel(self, learned.size, CurveSurrogate(predictor, data.runs.stochastic, space.distribution), None)

    def growth(self, learned: LearnedCurve | None) -> float | None:
        if self.failure:
            return None
        if learned is None:
            return np.inf
        if len(self.ids) == learned.runs:
            return 1.0 if learned.digest == self._digest else np.inf
        ends = np.array([np.nanmin(self.encoded), np.nanmax(self.encoded)]) / learned.size
        unsuited = learned.hyperparameters and not learned.hyperparameters.link.suits(ends)
        return np.inf if learned.refusal or unsuited else len(self.ids) / learned.runs


@dataclass(frozen=True)
class CurveModel:
    """An `OutputModel`. Its posterior is of `results.points`, with the encoded results divided by `size`."""

    results: CurveResults
    size: float
    _surrogate: CurveSurrogate | None
    paired: CurvePosterior | None  # in its place, the indices of a method that builds no surrogate

    @property
    def surrogate(self) -> CurveSurrogate:
        """Raises Unsupported if the method has none."""
        if self._surrogate is None:
            raise self.results.shared.no_surrogate()
        return self._surrogate

    def draws(self, count: int) -> Draws:
        return self.surrogate.draws(count)

    @cached_property
    def q2(self) -> tuple[float, Vector] | None:
        """The share of the variance that is predicted in runs not seen: in all, and at each point."""
        if self._surrogate is None:
            return None
        predictor = self._surrogate.predictor
        error, variance = predictor.optimism * predictor.errors.left_out, predictor.errors.variance
        return float(1 - error.sum() / variance.sum()), 1 - error / variance

    def at_points(self, places: Vector) -> tuple[Vector, Matrix]:
        """At these places of the axis the encoded curve is `offset + coordinates @ loadings`. Returns the two."""
        skeleton, points = self.surrogate.skeleton, self.results.points
        varies, columns = np.isin(places, points), np.minimum(np.searchsorted(points, places), len(points) - 1)
        offset = np.where(varies, self.size * skeleton.offset[columns], self.results.at_rest()[0][places])
        return offset, self.size * skeleton.loadings[:, columns] * varies
