"""Which indices a study reports, under which names, and the variance component that each one measures."""

import itertools

import numpy as np

from gsa_engine.core.arrays import Vector
from gsa_engine.inputs import Space
from gsa_engine.posterior import Closed, Interaction, Total, VarianceComponent
from gsa_engine.spec import Study

# An index's place in a reply: ("first", input), ("total", input), ("second", input, input) or ("groups", group, order).
# Its first word is the target that it belongs to.
IndexKey = tuple[str, ...]

_ORDERS = {"first": Closed, "total": Total}
_MOST_PAIRED = 20  # beyond this many inputs, pairs are formed among the leading ones


def input_and_group_components(study: Study, space: Space) -> dict[IndexKey, VarianceComponent]:
    """The first-order and total indices of every input, then those of the groups. A constant input adds no column."""
    columns = {name: column for column, name in enumerate(space.varying_names)}

    def columns_of(*names: str) -> tuple[int, ...]:
        return tuple(sorted(columns[name] for name in names if name in columns))

    components: dict[IndexKey, VarianceComponent] = {
        (order, name): kind(columns_of(name)) for order, kind in _ORDERS.items() for name in space.names
    }
    for group, members in study.groups.items():
        components |= {("groups", group, order): kind(columns_of(*members)) for order, kind in _ORDERS.items()}
    return components


def component_targets(study: Study) -> tuple[str, ...]:
    """The targets that a design of variance components aims at. A Shapley effect is near the mean of the other two."""
    return (*study.targets, *(_ORDERS if "shapley" in study.targets else ()))


def pair_components(space: Space, totals: Vector) -> dict[IndexKey, VarianceComponent]:
    """The second-order indices. `totals` are the varying inputs' total indices."""
    leading = sorted(np.argsort(-totals, kind="stable")[:_MOST_PAIRED].tolist())
    names = space.varying_names
    return {("second", names[i], names[j]): Interaction((i, j)) for i, j in itertools.combinations(leading, 2)}
