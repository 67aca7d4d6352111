"""`auto`: KL-BLMs whose spectra are learned by input, averaged with the sparse PCE. See docs/background/auto.md."""

from dataclasses import replace
from typing import Literal

from gsa_engine.core.arrays import Json
from gsa_engine.methods.auto.ensemble import Ensemble
from gsa_engine.methods.auto.learning import learn_members
from gsa_engine.methods.auto.member import Member
from gsa_engine.methods.auto.sampling import Grid
from gsa_engine.methods.base import BaseMethod
from gsa_engine.posterior import Posterior, TrainingData

__all__ = ["Auto"]


class Auto(BaseMethod):
    """Learns from the runs which inputs matter, how smoothly, and in what form. It has nothing to tune."""

    name: Literal["auto"] = "auto"

    def learn(self, data: TrainingData) -> Json:
        return learn_members(data)

    def condition(self, data: TrainingData, learned: Json) -> Posterior:
        data = replace(data, y=learned["sign"] * data.y)
        members = [Member.of(data, one) for one in learned["members"]]
        grid = Grid(data.marginals, learned["ranking"])
        return Ensemble(members, learned["sign"], grid, data.stochastic, learned["kinship"])
