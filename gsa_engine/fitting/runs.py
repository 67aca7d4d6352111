"""A study's runs, as arrays."""

from dataclasses import dataclass

import numpy as np

from gsa_engine.core.arrays import Mask, Matrix, Vector


@dataclass(frozen=True)
class Runs:
    """The runs that count: those completed, and those that the simulator failed."""

    ids: Vector
    X: Matrix  # (runs, inputs), as `Space.encode` gives it
    Y: Matrix  # (runs, outputs), before any transform; NaN for no value
    positions: Vector  # each run's position in the study's Plan, or -1
    own: Mask | None = None  # the runs whose points the user chose; by default, all that have no position

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def completed(self) -> int:
        """How many gave a value for some output."""
        return int((~np.isnan(self.Y)).any(axis=1).sum())
