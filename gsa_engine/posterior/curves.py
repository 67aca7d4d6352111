"""What the runs say of a curve: its indices at each point, and aggregated along the axis."""

from collections.abc import Sequence
from typing import Protocol

from gsa_engine.core.arrays import Vector
from gsa_engine.core.errors import FitWarning
from gsa_engine.core.estimates import IndexEstimates
from gsa_engine.posterior.components import VarianceComponent


class CurvePosterior(Protocol):
    """Of the points at which the curve varies."""

    @property
    def mean(self) -> Vector:
        """(points,)"""

    @property
    def variance(self) -> Vector:
        """That of the mean response (points,)."""

    def along(self, component: VarianceComponent) -> IndexEstimates:
        """The component's share of the variance, with a row for each point."""

    def aggregated(self, components: Sequence[VarianceComponent]) -> IndexEstimates:
        """Each component summed along the axis, over the variance summed along it."""

    def can_estimate(self, component: VarianceComponent) -> bool:
        return True

    def warnings(self) -> list[FitWarning]:
        """The method's own reasons to distrust this fit."""
        return []
