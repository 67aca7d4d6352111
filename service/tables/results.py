"""Which columns of a table are other results of the simulator, and not its inputs.

Inputs come first and are drawn freely; a result follows them, and they determine it. The thresholds are heuristics, set
so that inputs stay up to a correlation of 0.999 and a smooth result is found from about 40 runs.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from gsa_engine import analyze
from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.inputs.inference import infer_input

_MOST_ROWS = 300  # that are looked at
_LEAST_ROWS = 10
_MOST_PREDICTORS = 100  # leading columns that a later one is held against
_MOST_FITS = 25  # surrogates, which bounds the time that a wide table takes
_EXACT = 1e-3  # the unexplained share of variance under which a column is determined, by any relation
_NEARLY = 0.05  # the same, by a relation that a correlation cannot mimic
_NONLINEAR = 4  # how many times less than a linear fit such a relation leaves unexplained
_DOUBTFUL = 0.3  # unexplained by such a relation: the column stays with a note, unless no input follows it
_RELATED = 0.25  # the explained share from which a column that stands among the results is one
_SIGNIFICANCE = 1e-3
_DESIGN_LEVELS = 5  # a fractional factorial design computes its factors of so few levels from each other
_ROWS_PER_PLANE = 5  # per dimension; chance lets a plane part two classes up to 2 (Cover 1965)
_STREAK = 3  # results in a row, after which the later columns stand among the results

Sample = Sequence[float] | Sequence[str]


@dataclass
class Findings:
    """The columns that are results, each with its reason, and those that stay though they may be."""

    results: dict[str, str] = field(default_factory=dict)
    doubtful: list[str] = field(default_factory=list)
    dependent: list[str] = field(default_factory=list)  # columns that stay though they move with earlier ones


class Relations:
    """Tests of dependence between a table's columns, on some of the rows in which all of them have a value."""

    def __init__(self, samples: Mapping[str, Sample]) -> None:
        self._labelled = {name for name, sample in samples.items() if isinstance(sample[0], str)}
        columns = {
            name: np.unique(sample, return_inverse=True)[1] if name in self._labelled else np.array(sample, float)
            for name, sample in samples.items()
        }
        rows = np.flatnonzero(np.all([np.abs(column) < 1e150 for column in columns.values()], axis=0))
        rows = np.sort(np.random.default_rng(0).permutation(rows)[:_MOST_ROWS])
        self._rows, self._fits = len(rows), 0
        self._x = {name: column[rows].astype(float) for name, column in columns.items()}
        self._scores: dict[str, Matrix] = {}
        self._bases: dict[bool, tuple[tuple[str, ...], Matrix]] = {}

    def varies(self, name: str) -> bool:
        return self._rows >= _LEAST_ROWS and bool(np.ptp(self._x[name]) > 0)

    def find_results(
        self, before: Sequence[str], after: Sequence[str], outputs: Sequence[str], declared: set[str]
    ) -> Findings:
        """Judges the columns that stand before the first output, and those after it. `declared` ones are inputs."""
        before, after, outputs = ([name for name in names if self.varies(name)] for names in (before, after, outputs))
        if before:
            return self._walk(before, after, outputs, declared)
        # With the outputs first, the other results may stand at either end.
        forward = self._walk(after, [], outputs, declared)
        if not (forward.results or forward.dependent):
            return forward
        self._fits = 0
        backward = self._walk(after[::-1], [], outputs, declared)
        return backward if len(backward.dependent) < len(forward.dependent) else forward

    def matters(self, name: str, others: Sequence[str], outputs: Sequence[str]) -> bool:
        """Whether an output depends on the column, beyond what the other columns say."""
        others = [other for other in others if self.varies(other)][:_MOST_PREDICTORS]
        if not self.varies(name) or (others and self._linear(name, others) < _NEARLY):
            return False
        for output in filter(self.varies, outputs[:3]):
            without = min(self._unexplained(output, others), 1.0)
            if without > _EXACT and self._unexplained(output, [*others, name]) < without / 2:
                return True
        return False

    def _walk(
        self, before: Sequence[str], after: Sequence[str], outputs: Sequence[str], declared: set[str]
    ) -> Findings:
        found, streak = Findings(), 0
        kept: list[str] = []
        for at, name in enumerate([*before, *after]):
            reason = None
            if kept and name not in declared:
                if self._is_verdict(name, kept, outputs):
                    reason = "a threshold on the columns before it, or on the output, determines it"
                elif name in self._labelled:
                    pass
                elif at >= len(before) or streak >= _STREAK:
                    reason = self._among_results(name, kept, outputs)
                else:
                    reason = self._among_inputs(name, kept, outputs, at == len(before) - 1, found)
            streak = streak + 1 if reason else streak * (streak >= _STREAK)
            if reason:
                found.results[name] = f"another result: {reason}"
            elif at < len(before) and len(kept) < _MOST_PREDICTORS:
                kept.append(name)
        while kept and found.doubtful[-1:] == kept[-1:]:
            found.results[found.doubtful.pop()] = "another result: the columns before it largely determine it"
            kept.pop()
        return found

    def _is_verdict(self, name: str, kept: list[str], outputs: Sequence[str]) -> bool:
        """Whether the column has two values, such as pass and fail, that a plane through continuous columns parts."""
        values, counts = np.unique(self._x[name], return_counts=True)
        if len(values) != 2 or counts.min() < _ROWS_PER_PLANE or not self._dependence(name, kept):
            return False
        continuous = [other for other in kept if len(np.unique(self._x[other])) > _DESIGN_LEVELS]
        side = np.where(self._x[name] == values[0], 1.0, -1.0)[:, None]
        for others in (continuous, *([output] for output in outputs)):
            if continuous and self._rows >= _ROWS_PER_PLANE * (len(others) + 1):
                X = np.column_stack([np.ones(self._rows), *(_standardised(self._x[it][:, None]) for it in others)])
                if optimize.linprog(np.zeros(X.shape[1]), -side * X, -np.ones(self._rows), bounds=(None, None)).success:
                    return True
        return False

    def _among_results(self, name: str, kept: list[str], outputs: Sequence[str]) -> str | None:
        if self._dependence(name, kept) >= _RELATED or self._unexplained(name, kept) <= 1 - _RELATED:
            return "it follows the inputs and depends on them"
        related = any(self._rank_correlation(name, output) ** 2 > 1 - _NEARLY for output in outputs)
        return "the output determines it" if related else None

    def _among_inputs(
        self, name: str, kept: list[str], outputs: Sequence[str], last: bool, found: Findings
    ) -> str | None:
        x = self._x[name]
        dependent = self._dependence(name, kept) > 0
        if not (dependent or last) or len(np.unique(x)) <= _DESIGN_LEVELS or self._completes_a_whole(name, kept):
            return None
        linear = min(self._linear(name, kept), self._linear(name, kept, scores=True))
        unexplained = linear if linear < _EXACT else min(linear, self._unexplained(name, kept))
        curved = _NONLINEAR * unexplained < linear
        if unexplained < _EXACT or (curved and unexplained < _NEARLY):
            return "the columns before it determine it"
        # An input that alone drives the output is determined by it too, but is independent of the other inputs.
        if dependent and any(self._rank_correlation(name, output) ** 2 > 1 - _EXACT for output in outputs):
            return "the output determines it"
        found.dependent += [name] * dependent
        found.doubtful += [name] * (curved and unexplained < _DOUBTFUL)
        return None

    def _completes_a_whole(self, name: str, kept: list[str]) -> bool:
        """Whether the column and some earlier ones are fractions: none negative, with the same sum in every row."""
        x, X = self._x[name], np.column_stack([self._x[other] for other in kept])
        parts = np.linalg.lstsq(X - X.mean(axis=0), x.mean() - x)[0] > 0.5
        total = x + X[:, parts].sum(axis=1)
        return bool(parts.any() and min(x.min(), X[:, parts].min()) >= 0 and total.std() < 0.2 * x.std())

    def _dependence(self, name: str, others: list[str]) -> float:
        """The share of the column's variance that simple functions of the others explain; 0 if it could be chance."""
        own, theirs = self._score(name), np.hstack([self._score(other) for other in others])
        strongest = float(np.max((own.T @ theirs) ** 2))
        chance = special.betainc((self._rows - 2) / 2, 0.5, max(1 - strongest, 0)) * own.shape[1] * theirs.shape[1]
        share = strongest if chance < _SIGNIFICANCE else 0.0
        spare = self._rows - len(others) - 1
        if spare > 3:
            unexplained = self._linear(name, others)
            if (
                special.betainc(spare / 2, len(others) / 2, min(unexplained * spare / (self._rows - 1), 1))
                < _SIGNIFICANCE
            ):
                share = max(share, 1 - unexplained)
        return share

    def _score(self, name: str) -> Matrix:
        """The column's normal scores and its squared ranks, centred and of length 1 (rows, 2)."""
        if name not in self._scores:
            levels = (stats.rankdata(self._x[name]) - 0.5) / self._rows
            features = np.column_stack([special.ndtri(levels), (levels - 0.5) ** 2])
            self._scores[name] = _standardised(features)
        return self._scores[name]

    def _rank_correlation(self, name: str, other: str) -> float:
        return float(self._score(name)[:, 0] @ self._score(other)[:, 0])

    def _linear(self, name: str, others: list[str], *, scores: bool = False) -> float:
        """1 − adjusted R² of a linear fit, to the values or to their normal scores."""
        spare = self._rows - len(others) - 1
        if spare <= 3:
            return 1.0

        def column(name: str) -> Vector:
            return self._score(name)[:, 0] if scores else _standardised(self._x[name][:, None])[:, 0]

        if self._bases.get(scores, ((), None))[0] != tuple(others):
            self._bases[scores] = tuple(others), np.linalg.qr(np.column_stack(list(map(column, others))))[0]
        explained = self._bases[scores][1].T @ column(name)
        return max(1 - float(explained @ explained), 0) * (self._rows - 1) / spare

    def _unexplained(self, name: str, others: Sequence[str]) -> float:
        """1 − Q² of a sparse polynomial of the others, for the column or its logarithm; 1 if there is none."""
        if not others or self._fits >= _MOST_FITS:
            return 1.0
        self._fits += 1
        X, y = np.column_stack([self._x[other] for other in others]), self._x[name]
        best = 1.0
        for target in [y, np.log(y)] if y.min() > 0 and y.max() > 10 * y.min() else [y]:
            try:
                inputs = [self._input(f"x{at}", other) for at, other in enumerate(others)]
                result = analyze(inputs, X, target, method="sparse_pce")
            except (ValueError, ArithmeticError):  # too few runs for so many columns, say
                continue
            best = min(best, 1.0 if result.q2 is None else 1 - result.q2)
        return best

    def _input(self, alias: str, name: str) -> dict[str, Any]:
        x = self._x[name]
        if name in self._labelled:
            return {"name": alias, "distribution": "discrete", "values": np.unique(x).tolist()}
        return infer_input(alias, x).model_dump(mode="json", exclude_none=True) | {"inferred": None}


def _standardised(columns: Matrix) -> Matrix:
    centred = columns - columns.mean(axis=0)
    lengths = np.linalg.norm(centred, axis=0)
    return np.asarray(centred / np.where(lengths > 1e-12 * np.abs(columns).max(axis=0), lengths, np.inf))
