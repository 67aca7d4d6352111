"""How a benchmark fails: it yields `Figure`s, each perhaps with a `Goal`, and ends with `sys.exit(report(figures))`."""

import math
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Goal:
    """The range in which a figure must lie, ends included. NaN meets no goal."""

    at_least: float = -math.inf
    at_most: float = math.inf

    def met_by(self, value: float) -> bool:
        return bool(self.at_least <= value <= self.at_most)

    def __str__(self) -> str:
        ends = (("≥", self.at_least), ("≤", self.at_most))
        return ", ".join(f"{sign} {end:.3g}" for sign, end in ends if math.isfinite(end))


@dataclass(frozen=True)
class Figure:
    """One measured number. With no goal it is only shown."""

    name: str
    value: float
    goal: Goal | None = None

    @property
    def missed(self) -> bool:
        return self.goal is not None and not self.goal.met_by(self.value)


def at_most(name: str, value: float, most: float) -> Figure:
    return Figure(name, float(value), Goal(at_most=most))


def report(figures: Iterable[Figure]) -> int:
    """Print a Markdown table, each row as it is measured. Returns the exit status: 1 if a goal was missed."""
    print("\n| Figure | Measured | Goal |\n|---|--:|--:|")
    missed = False
    for figure in figures:
        verdict = f"{figure.goal or ''}{', missed' if figure.missed else ''}"
        print(f"| {figure.name} | {figure.value:.3g} | {verdict} |", flush=True)
        missed |= figure.missed
    return int(missed)
