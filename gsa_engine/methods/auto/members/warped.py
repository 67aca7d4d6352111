"""A Gaussian process on warped inputs and oblique directions, for a transformed and censored output.

It suits a monotone function of a smooth function of a few combinations of the inputs, as time-stepping simulators often
are. `warped/` has its parts.
"""

from dataclasses import dataclass
from typing import ClassVar, Literal, Self

import numpy as np

from gsa_engine.methods.auto.members.base import LearningContext, Member, at_most_rows
from gsa_engine.methods.auto.warped.kernel import basis_rows
from gsa_engine.methods.auto.warped.map_fit import WarpedObjective
from gsa_engine.methods.auto.warped.posterior import WarpedPosterior
from gsa_engine.methods.auto.warped.tuning import TUNING
from gsa_engine.observations import Observations


@dataclass(frozen=True, kw_only=True)
class WarpedMember(Member):
    log_prior: ClassVar[float] = TUNING.log_prior
    description: ClassVar[str] = "a Gaussian process on warped inputs and a Box–Cox transform of the output"
    takes_gradients: ClassVar[bool] = True

    name: Literal["warped"] = "warped"
    hyper: list[float]  # as warped/kernel.py lays them out

    @classmethod
    def learn(cls, context: LearningContext, needed: float = -np.inf) -> Self | None:
        # The base can miss a small input that this member finds, so idle ones are dropped only to save time.
        ranked = [
            context.kept[i] for i in context.ranking[: max(len(context.active.columns), TUNING.most_basis_rows // 2)]
        ]
        rows = np.cumsum([basis_rows(context.data.marginals[i]) for i in ranked])
        columns = ranked[: int(np.sum(rows <= TUNING.most_basis_rows))]
        if not columns:
            return None
        data = at_most_rows(context.data.columns(columns), TUNING.most_runs)
        objective = WarpedObjective.of(data)
        credit = TUNING.censored_credit * np.abs(objective.sites.side).sum()
        both, cost = objective.fit(credit - needed * len(data.y) / 2)
        hyper, errors = both[: objective.basis.size], tuple(objective.neighbours.errors(both).tolist())
        cost += WarpedPosterior(data, hyper, errors).occam_cost - credit
        return cls(columns=columns, log_evidence=-2 * cost / len(data.y), hyper=hyper.tolist(), slope_errors=errors)

    def condition(self, data: Observations) -> WarpedPosterior:
        return WarpedPosterior(data, np.array(self.hyper), self.slope_errors)
