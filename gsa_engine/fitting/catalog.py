"""Which indices a study reports and aims at, and the part of the variance that each one measures."""

import itertools
from dataclasses import dataclass

import numpy as np

from gsa_engine.core.arrays import Vector
from gsa_engine.inputs import Space
from gsa_engine.posterior import Closed, Interaction, Total, VarianceComponent
from gsa_engine.spec import Study

_MOST_PAIRED = 20  # beyond this many inputs, pairs are formed among the leading ones


@dataclass(frozen=True)
class Entry:
    section: str  # "first", "total", "second" or "groups"
    names: tuple[str, ...]  # an input; a pair of inputs; or a group and "first" or "total"
    component: VarianceComponent  # over the varying inputs; without any, the index is 0


def single_entries(study: Study, space: Space) -> list[Entry]:
    """The first-order and total indices of every input, then those of the groups."""
    columns = {name: column for column, name in enumerate(space.varying_names)}

    def components(*names: str) -> dict[str, VarianceComponent]:
        inputs = tuple(sorted(columns[name] for name in names if name in columns))
        return {"first": Closed(inputs), "total": Total(inputs)}

    entries = [Entry(order, (name,), components(name)[order]) for order in ("first", "total") for name in space.names]
    for group, members in study.groups.items():
        entries += [Entry("groups", (group, order), component) for order, component in components(*members).items()]
    return entries


def pair_entries(space: Space, totals: Vector) -> list[Entry]:
    """`totals` are the varying inputs' total indices."""
    leading = sorted(np.argsort(-totals, kind="stable")[:_MOST_PAIRED].tolist())
    names = space.varying_names
    return [Entry("second", (names[i], names[j]), Interaction((i, j))) for i, j in itertools.combinations(leading, 2)]
