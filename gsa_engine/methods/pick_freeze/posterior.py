"""Pick-freeze indices with bootstrap or asymptotic intervals."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from gsa_engine.arrays import Matrix, Vector
from gsa_engine.methods.base import Moments, Posterior
from gsa_engine.methods.pick_freeze.estimators import ESTIMATORS, Blocks
from gsa_engine.parts import LEVELS, SCORES, Part, Shares

_LEAST_BLOCKS = 8  # with fewer, a bootstrap knows nothing of the spread


@dataclass(frozen=True)
class PairedPosterior(Posterior):
    blocks: Blocks
    centre: float
    estimator: str
    asymptotic: bool

    def moments(self) -> Moments:
        mean = float(np.nanmean(np.hstack([self.blocks.a, self.blocks.b])))
        return Moments(self.centre + mean, float(self.blocks.variance[0, 0]), 0.0)

    def can_estimate(self, part: Part) -> bool:
        if part.kind == "exactly":
            return len(part.inputs) == 2 and self.blocks.ba.shape[1] > 0
        return len(part.inputs) in (0, 1, self.blocks.ab.shape[1])

    @cached_property
    def _singles(self) -> dict[str, Matrix]:
        return dict(zip(("closed", "total"), ESTIMATORS[self.estimator](self.blocks), strict=True))

    def _resampled(self, part: Part) -> Vector:
        if part.kind != "exactly":
            return self._singles[part.kind][:, part.inputs[0]]
        closed = self.blocks.closed_pairs(*(np.array([i]) for i in part.inputs))[:, 0]
        return np.asarray(closed - self._singles["closed"][:, list(part.inputs)].sum(axis=1))

    def shares(self, parts: Sequence[Part]) -> Shares:
        """Not clipped to [0, 1]. NaN where the runs hold too few pairs."""
        with np.errstate(all="ignore"):
            values = np.column_stack([self._resampled(part) for part in parts])
        estimate, pairs = values[0], self._pairs(parts)
        gaps = np.clip(np.nan_to_num(values[1:] - estimate, nan=1), -10, 10)
        below, above = (np.sqrt(2 * np.mean(side**2, axis=0)) for side in (np.minimum(gaps, 0), np.maximum(gaps, 0)))
        # A sample that misses the largest terms also understates their spread, so Student's scores count few blocks.
        scores = special.stdtrit(np.maximum(pairs[:, None] / 8, 1), (1 + LEVELS) / 2)
        deviation = np.hypot(below, above) / np.sqrt(2)
        lower = estimate[:, None] - np.maximum(below, deviation)[:, None] * scores
        upper = estimate[:, None] + np.maximum(above, deviation)[:, None] * scores
        for k, part in enumerate(parts):
            if part.kind == "total" and estimate[k] > 0:  # a mean of squares errs low more often than high
                reach = upper[k] - estimate[k]
                upper[k] += reach * np.minimum(reach / estimate[k], 1)
            if pairs[k] < _LEAST_BLOCKS or np.isnan(estimate[k]):
                lower[k] = upper[k] = np.nan
            elif self.asymptotic and part.kind != "exactly":
                lower[k], upper[k] = _fisher(estimate[k], pairs[k], total=part.kind == "total")
        return Shares(estimate, lower, upper)

    def _pairs(self, parts: Sequence[Part]) -> Vector:
        known = np.isfinite(self.blocks.ab)
        counts = {"closed": np.isfinite(self.blocks.b), "total": np.isfinite(self.blocks.a)}
        counts["exactly"] = counts["closed"] & counts["total"]
        counts = {kind: (known & base).sum(axis=0) for kind, base in counts.items()}
        return np.array([counts[part.kind][list(part.inputs)].min() for part in parts])


def _fisher(index: float, pairs: int, *, total: bool) -> tuple[Vector, Vector]:
    """Martinez's intervals, by Fisher's transformation of the correlation (Baudin et al. 2016, eqs. 7 and 8)."""
    centre = np.arctanh(np.clip(1 - index if total else index, 1e-15 - 1, 1 - 1e-15))
    low, high = np.tanh(centre - SCORES / np.sqrt(pairs - 3)), np.tanh(centre + SCORES / np.sqrt(pairs - 3))
    return (1 - high, 1 - low) if total else (low, high)
