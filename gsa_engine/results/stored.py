"""One output's indices as stored JSON, and that JSON read at any level of confidence."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from gsa_engine.core.arrays import Json, Matrix
from gsa_engine.fitting.catalog import Entry
from gsa_engine.posterior import SCORES, IndexEstimates


def stored_indices(entries: Sequence[Entry], shares: IndexEstimates) -> list[list[object]]:
    """A row for each index: its section, names, estimate, and its intervals' lower and upper ends at `LEVELS`."""
    # Rounded outwards, which also lets the interval of an idle input start at exactly 0.
    lower, upper = np.floor(shares.lower * 1e6) / 1e6, np.ceil(shares.upper * 1e6) / 1e6
    rows = zip(entries, shares.estimate.tolist(), lower.tolist(), upper.tolist(), strict=True)
    return [[entry.section, list(entry.names), *numbers] for entry, *numbers in rows]


def ends_at(estimate: Matrix, ends: Matrix, level: float) -> Matrix:
    """Interval ends at any level, linear in the normal score between the stored ones and beyond them."""
    score, scores = float(-special.ndtri((1 - level) / 2)), np.r_[0, SCORES]
    right = int(np.clip(np.searchsorted(scores, score), 1, len(SCORES)))
    table = np.column_stack([estimate, ends])
    along = (score - scores[right - 1]) / (scores[right] - scores[right - 1])
    return np.asarray(np.clip(table[:, right] + (table[:, right] - table[:, right - 1]) * (along - 1), 0, 1))


def at_level(stored: Json, level: float) -> Json:
    """One output of `Fit.summary`, as `GET …/indices` shows it."""
    body = {key: value for key, value in stored.items() if key not in ("indices", "warnings")}
    if "indices" in stored:
        sections, names, estimates, lowers, uppers = zip(*stored["indices"], strict=True)
        estimate = np.array(estimates)
        lower = np.minimum(ends_at(estimate, np.array(lowers), level), estimate).tolist()
        upper = np.maximum(ends_at(estimate, np.array(uppers), level), estimate).tolist()
        body |= {"first": {}, "total": {}, "second": [], "groups": {}}
        for section, name, *numbers in zip(sections, names, estimates, lower, upper, strict=True):
            cell = dict(zip(("estimate", "lower", "upper"), numbers, strict=True))
            if section == "second":
                body[section].append({"inputs": list(name)} | cell)
            elif section == "groups":
                body[section].setdefault(name[0], {})[name[1]] = cell
            else:
                body[section][name[0]] = cell
    return body | {"warnings": stored["warnings"]}
