"""What a measure is, and how any posterior over functions gives its intervals."""

from collections.abc import Callable
from dataclasses import replace
from typing import ClassVar, Protocol

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.inputs.joint import InputDistribution
from gsa_engine.integration.integrand import Integrand, PosteriorIntegrands
from gsa_engine.integration.rare.sampling import EventSample
from gsa_engine.measures.sampled_indices import PosteriorSample

DRAWS = 64  # posterior draws behind an interval; its width is then known to about a tenth
_EFFORT_FOR_DRAWS = 1 / 16  # they are many, and only their differences from the mean are used
_COMPARED_POINTS, _COPY_TO_SPREAD, _NEARLY_EXACT = 512, 0.25, 0.003  # heuristics; see `_close_copy`


class Measure(Protocol):
    """A number for each input, defined for any known function of the inputs."""

    name: ClassVar[str]
    bounds: ClassVar[tuple[float, float]] = (0.0, 1.0)  # the range of its values
    has_unit: ClassVar[bool] = False  # whether it is in the output's unit
    # The standard error of `evaluate`: in itself, and as a share of the value.
    absolute_error: ClassVar[float] = 0.0
    relative_error: ClassVar[float] = 0.0
    takes_copy: ClassVar[bool] = False  # whether it is costly, and hardly moved by a small error in the function

    def evaluate(self, integrand: Integrand) -> Matrix:
        """Its value for each input and each row of `integrand.values` (inputs, functions); NaN where undefined.

        Use the same points for all the functions, so that the error of integration is common to them.
        """

    def of_event(self, event: Callable[[], EventSample]) -> Matrix | None:
        """The same for an event's indicator, if the measure has a better way than `evaluate` for a rare one."""
        return None

    def refusal(self, distribution: InputDistribution) -> str | None:
        """Why the measure is not defined under this distribution, and what to use instead."""
        return None


def sample_measure(
    measure: Measure, posterior: PosteriorIntegrands, weights: Vector, effort: float = 1.0
) -> PosteriorSample:
    """The measure of each input, averaged over the coordinates with these weights. The estimate may be NaN.

    It takes the share `effort` of the usual points.
    """

    def averaged(integrand: Integrand) -> Matrix:
        values = measure.evaluate(integrand)
        return np.asarray(values.reshape(len(values), -1, len(weights)) @ weights).T

    mean = _close_copy(posterior) if measure.takes_copy else posterior.mean
    estimate = averaged(replace(mean, effort=effort * posterior.mean.effort))[0]
    paired = averaged(replace(posterior.draws, effort=effort * _EFFORT_FOR_DRAWS * posterior.draws.effort))
    error = np.hypot(measure.absolute_error, measure.relative_error * np.nan_to_num(estimate)) / np.sqrt(effort)
    return replace(PosteriorSample.of(estimate, paired, error), estimate=estimate)


def _close_copy(posterior: PosteriorIntegrands) -> Integrand:
    """The control variate, if it is far nearer to the mean than the draws are, or nearly exact. Otherwise the mean."""
    if posterior.control is None:
        return posterior.mean
    X = posterior.mean.sample(_COMPARED_POINTS).X
    values = posterior.draws.values(X)
    # Absolute errors, since the largest values count for no more than others in a distribution's shape.
    off, spread = (np.abs(other - values[0]).mean() for other in (posterior.control.values(X), values[1:]))
    close = off <= max(_COPY_TO_SPREAD * spread, _NEARLY_EXACT * np.abs(values[0] - np.median(values[0])).mean())
    return posterior.control if close else posterior.mean
