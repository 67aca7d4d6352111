"""An input's distribution, guessed from its column in a table of runs."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from pydantic import TypeAdapter
from scipy import stats

from gsa_engine.core.arrays import Json, Vector
from gsa_engine.inputs.base import BaseInput, label_key, read_label
from gsa_engine.inputs.distributions import Input

_INPUT: TypeAdapter[BaseInput] = TypeAdapter(Input)
_MOST_SAMPLES = 256  # that an empirical distribution keeps, so that a study file stays readable
_MOST_LISTED, _RUNS_PER_LISTED = 20, 3  # a heuristic: so few values, each repeated so often, are a discrete input
_ALWAYS_LISTED = 10  # beyond so many values, one that was met only once tells of others not yet met (Good 1953)
_SPARSE = 0.9  # where a smaller share of a range's whole numbers was met, its ends may have been missed too
_SIGNIFICANCE = 0.01  # of the tests of fit
_KOLMOGOROV_CRITICAL = 1.5  # times 1/√n, near that significance
_NORMAL_ENTROPY = 1.42  # ½ log(2πe)


def infer_input(name: str, column: Sequence[Any] | Vector) -> BaseInput:
    """The simplest distribution that the column bears out, and that holds all its values; marked `inferred`."""
    values = column.tolist() if isinstance(column, np.ndarray) else list(column)
    if any(isinstance(value, str | bool | np.bool_) for value in values):
        counts = Counter(label_key(read_label(value)) for value in values)
        labels = [label for _, label in counts]
        fields = _listed("categorical", labels, np.array(list(counts.values())))
    else:
        fields = _numbers(np.array(values, float))
    return _INPUT.validate_python({"name": name, "inferred": True} | fields)


def _listed(distribution: str, values: list[Any], counts: Vector) -> Json:
    if len(values) == 1:
        return {"distribution": "constant", "value": values[0], "inferred": None}
    equally_likely = stats.chisquare(counts).pvalue > _SIGNIFICANCE
    return {"distribution": distribution, "values": values, "weights": None if equally_likely else counts.tolist()}


def _numbers(x: Vector) -> Json:
    values, counts = np.unique(x, return_counts=True)
    whole = bool(np.all(values == np.round(values)) and np.abs(values).max() < 2**53)
    few = min(len(x) // _RUNS_PER_LISTED, _MOST_LISTED)
    if len(values) == 1 or (len(values) <= few and (len(values) <= _ALWAYS_LISTED or counts.min() > 1)):
        fields = _listed("discrete", (values.astype(int) if whole else values).tolist(), counts)
        gapless = whole and len(values) > 1 and fields["weights"] is None and np.ptp(values) == len(values) - 1
        return _integer(values[0], values[-1]) if gapless else fields
    # Whole numbers may be a continuous input that was saved without decimals, so they are judged like any other.
    for _, fields, cdf in sorted(_families(x), key=lambda family: -family[0]):
        if _fits(cdf, 0.5 / (np.ptp(values) + 1) if whole else 0.0):
            if not (whole and fields["distribution"] == "uniform"):
                return fields
            sparse = len(values) < _SPARSE * np.ptp(values)
            return _integer(fields["lower"], fields["upper"]) if sparse else _integer(values[0], values[-1])
    ordered = np.sort(x)
    if len(x) > _MOST_SAMPLES:  # the middle of each slice, and both extremes so that no run is out of range
        middles = ordered[((np.arange(_MOST_SAMPLES) + 0.5) * len(x) / _MOST_SAMPLES).astype(int)]
        ordered = np.r_[ordered[0], middles[1:-1], ordered[-1]]
    return {"distribution": "empirical", "samples": ordered.tolist()}


def _integer(lower: float, upper: float) -> Json:
    return {"distribution": "integer", "lower": int(lower), "upper": int(upper)}


def _fits(cdf: Vector, slack: float = 0.0) -> bool:
    """Kolmogorov's test near 1%. Repeated values, as in a pick-freeze design, are no further evidence."""
    return bool(stats.kstest(cdf, "uniform").statistic < slack + _KOLMOGOROV_CRITICAL / np.sqrt(len(np.unique(cdf))))


def _families(x: Vector) -> Iterator[tuple[float, Json, Vector]]:
    """Each family's mean log likelihood, its fields, and its CDF at the runs."""
    step = 1 / max(len(np.unique(x)) - 1, 1)
    low, high = _rounded_out(x.min(), x.max(), step * np.ptp(x))
    yield -np.log(high - low), {"distribution": "uniform", "lower": low, "upper": high}, (x - low) / (high - low)
    mean, std = float(x.mean()), float(x.std(ddof=1))
    normal = {"distribution": "normal", "mean": mean, "std": std}
    yield -np.log(std) - _NORMAL_ENTROPY, normal, stats.norm.cdf(x, mean, std)
    if x.min() > 0 and x.max() > 2 * x.min():  # over a narrower range, the logarithm changes next to nothing
        logs = np.log(x)
        jacobian = logs.mean() + 2 * step  # and a penalty, so that chance does not pick the less usual family
        fields = {"distribution": "loguniform", "lower": float(x.min()), "upper": float(x.max())}
        yield -np.log(np.ptp(logs) * (1 + 2 * step)) - jacobian, fields, (logs - logs.min()) / np.ptp(logs)
        mean, std = float(logs.mean()), float(logs.std(ddof=1))
        fields = {"distribution": "lognormal", "log_mean": mean, "log_std": std}
        yield -np.log(std) - _NORMAL_ENTROPY - jacobian, fields, stats.norm.cdf(logs, mean, std)


def _rounded_out(low: float, high: float, gap: float) -> tuple[float, float]:
    """The roundest bounds within two mean gaps outside the runs, where a uniform distribution's own ends lie."""

    def roundest(end: float, outward: int) -> float:
        top = int(np.ceil(np.log10(high - low)))
        for digits in range(-top, -top + 16):
            bound = round(outward * float(np.ceil(outward * end * 10.0**digits)) / 10.0**digits, digits)
            if 0 <= outward * (bound - end) <= min(2 * gap, 0.05 * (high - low)):
                return bound + 0.0
        return float(end)

    return roundest(low, -1), roundest(high, 1)
