"""SALib's problem dicts and parameter files, as our inputs and groups."""

import csv
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from gsa_engine.core.arrays import Json
from gsa_engine.core.fields import nearest

# The inputs, and each group's members.
InputsAndGroups = tuple[list[Json], dict[str, list[str]]]


def _triangular(*numbers: float) -> Json:
    low, high, peak = numbers if len(numbers) == 3 else (0.0, *numbers)  # the peak is a share of the range
    return {"distribution": "triangular", "lower": low, "mode": low + peak * (high - low), "upper": high}


def _named(distribution: str, *fields: str) -> Callable[..., Json]:
    return lambda *numbers: {"distribution": distribution} | dict(zip(fields, numbers, strict=True))


def _weibull(*numbers: float) -> Json:
    shape, scale, *location = numbers
    if any(location):
        raise ValueError("a shifted Weibull distribution")
    return {"distribution": "weibull", "shape": shape, "scale": scale}


_DISTRIBUTIONS: Mapping[str, Callable[..., Json]] = {
    "unif": _named("uniform", "lower", "upper"),
    "logunif": _named("loguniform", "lower", "upper"),
    "triang": _triangular,
    "norm": _named("normal", "mean", "std"),
    "truncnorm": _named("normal", "lower", "upper", "mean", "std"),
    "lognorm": _named("lognormal", "log_mean", "log_std"),
    "weibull": _weibull,
}


def read_problem(problem: Mapping[str, Any]) -> InputsAndGroups:
    """The inputs and groups of a dict with `names`, `bounds` and perhaps `dists` and `groups`."""
    if "names" not in problem or "bounds" not in problem:
        raise ValueError('A SALib problem needs "names" and "bounds". For our own inputs, pass a list of dicts.')
    names = [str(name) for name in problem["names"]]
    columns = {"bounds": problem["bounds"], "dists": ["unif"] * len(names), "groups": names}
    columns |= {key: problem[key] for key in columns if problem.get(key) is not None}
    for key, column in columns.items():
        if len(column) != len(names):
            raise ValueError(f'The SALib problem has {len(names)} names but {len(column)} "{key}"; give one for each.')
    inputs = [_input(*row) for row in zip(names, columns["dists"], columns["bounds"], strict=True)]
    groups: dict[str, list[str]] = {}
    for name, group in zip(names, columns["groups"], strict=True):
        groups.setdefault(str(group), []).append(name)
    return inputs, {group: members for group, members in groups.items() if members != [group]}


def _input(name: str, kind: str, numbers: Sequence[float]) -> Json:
    if kind not in _DISTRIBUTIONS:
        raise ValueError(f'"{name}": SALib has no distribution "{kind}"; {nearest(kind, _DISTRIBUTIONS)}')
    try:
        return {"name": name} | _DISTRIBUTIONS[kind](*map(float, numbers))
    except (TypeError, ValueError):
        raise ValueError(f'"{name}": {numbers} are not bounds that we can read for "{kind}"; check them.') from None


def read_parameter_file(text: str) -> InputsAndGroups:
    """The inputs and groups of lines `name n1 n2 [group [dist]]`, split by commas or spaces."""
    rows = []
    for number, line in enumerate(text.lstrip("\ufeff").splitlines(), 1):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        cells = [cell.strip() for cell in next(csv.reader([line]))] if "," in line else line.split()
        try:
            name, first, second, group, kind = cells + [""] * (5 - len(cells))
            rows.append((name, (float(first), float(second)), name if group in ("", "NA") else group, kind or "unif"))
        except ValueError:
            raise ValueError(
                f'line {number}: expected "name number number [group [dist]]", not "{line:.80}".'
            ) from None
    if not rows:
        raise ValueError('The parameter file lists no input; write a line "name lower upper" for each.')
    return read_problem(dict(zip(("names", "bounds", "groups", "dists"), zip(*rows, strict=True), strict=True)))
