"""A linear condition that every run must meet."""

from dataclasses import dataclass

import numpy as np

from gsa_engine.core.arrays import Mask, Matrix


@dataclass(frozen=True)
class Restriction:
    """lower ≤ Σ weight × input ≤ upper. A run may miss it by `tolerance`, since its values may have been rounded."""

    weights: dict[str, float]
    lower: float = -np.inf
    upper: float = np.inf
    tolerance: float = 0.0

    def holds(self, X: Matrix, names: tuple[str, ...]) -> Mask:
        """Which points meet it. X is (points, inputs), with these names."""
        terms = X[:, [names.index(name) for name in self.weights]] * list(self.weights.values())
        sums, slack = terms.sum(axis=1), self.tolerance + 1e-12 * np.abs(terms).sum(axis=1)
        return np.asarray((sums >= self.lower - slack) & (sums <= self.upper + slack))

    def __str__(self) -> str:
        terms = [
            f"{'-' if weight < 0 else '+'} {'' if abs(weight) == 1 else f'{abs(weight):g} × '}{name}"
            for name, weight in self.weights.items()
        ]
        text = " ".join(terms).removeprefix("+ ")
        if self.lower == self.upper:
            return f"{text} = {self.upper:g}"
        if np.isinf(self.upper):
            return f"{text} ≥ {self.lower:g}"
        return f"{text} ≤ {self.upper:g}" if np.isinf(self.lower) else f"{self.lower:g} ≤ {text} ≤ {self.upper:g}"
