"""The goal of knowing the indices of numbers and curves. They choose their runs together, from common candidates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from gsa_engine.core.arrays import Matrix
from gsa_engine.core.cache import cached_property
from gsa_engine.design.batch import DesignTarget, choose_batch
from gsa_engine.design.turns import Request
from gsa_engine.goals.protocol import Width
from gsa_engine.posterior import LookAhead
from gsa_engine.sensitivity import Analysis

# The stop rule waits for the widest interval, and each output that steers costs time and some 10 MB of look-aheads.
_MOST_STEERING_OUTPUTS = 8


@dataclass(frozen=True)
class IndicesGoal:
    analysis: Analysis
    outputs: Sequence[str]

    @property
    def chooses_runs(self) -> bool:
        return bool(self._design_targets)

    def width(self, output: str) -> Width | None:
        targets = self.analysis.output(output).targets
        return Width(float(targets.estimates.half_widths().max())) if targets.keys else None

    def least_certain(self, most: int) -> list[str]:
        """The outputs that steer the design, in the study's order: all that can, or those with the widest intervals."""
        names = list(self._design_targets)
        if len(names) <= most:
            return names
        widths = self.analysis.each(self.width, names)
        widest = sorted(names, key=lambda name: -(widths[name] or Width(0)).half_width)[:most]
        return [name for name in names if name in widest]

    def choose(self, request: Request, count: int) -> Matrix:
        names = self.least_certain(_MOST_STEERING_OUTPUTS)

        def look_aheads(candidates: Matrix, pending: Matrix) -> list[LookAhead]:
            weights = {name: self.analysis.output(name).summed_variance if len(names) > 1 else 1 for name in names}
            return [
                replace(found, weight=found.weight * weights[name])
                for name in names
                for found in self._design_targets[name](candidates, pending)
            ]

        return choose_batch(request, look_aheads, count)

    @cached_property
    def _design_targets(self) -> dict[str, DesignTarget]:
        found = self.analysis.each(lambda name: self.analysis.output(name).design_target(), self.outputs)
        return {name: target for name, target in found.items() if target}
