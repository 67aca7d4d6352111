"""`auto`: KL-BLMs whose spectra are learned for each input, averaged with the sparse PCE. See docs/accuracy.md."""

from dataclasses import replace
from typing import Literal

from gsa_engine.arrays import Json
from gsa_engine.methods.auto.ensemble import Ensemble
from gsa_engine.methods.auto.learning import learn_members
from gsa_engine.methods.auto.member import Member
from gsa_engine.methods.auto.sampling import Grid
from gsa_engine.methods.base import BaseMethod, Posterior, Sample

__all__ = ["Auto"]


class Auto(BaseMethod):
    """Learns from the runs which inputs matter, how smoothly, and in what form. It has nothing to tune."""

    name: Literal["auto"] = "auto"

    def learn(self, sample: Sample) -> Json:
        return learn_members(sample)

    def condition(self, sample: Sample, learned: Json) -> Posterior:
        sample = replace(sample, y=learned["sign"] * sample.y)
        members = [Member.of(sample, one) for one in learned["members"]]
        grid = Grid(sample.laws, learned["ranking"])
        return Ensemble(members, learned["sign"], grid, sample.stochastic, learned["kinship"])
