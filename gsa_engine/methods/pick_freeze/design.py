"""The paired design.

A block has two base points A and B. Its runs, in order, are A; A with each input in turn taken from B; for second-order
indices, B with each input in turn taken from A; and B. This is also the order of SALib's Saltelli sample.
"""

import numpy as np

from gsa_engine.core.arrays import Mask


def roles(inputs: int, second_order: bool) -> Mask:
    """For each run of a block, the inputs that it takes from B (runs, inputs)."""
    swapped, none = np.eye(inputs, dtype=bool), np.zeros((1, inputs), bool)
    return np.vstack([none, swapped, ~swapped, ~none] if second_order else [none, swapped, ~none])
