"""SALib's parameter files: a line `name number number [group [dist]]` for each input."""

import csv
import re
from collections.abc import Iterator

from gsa_engine.inputs.salib import DISTRIBUTIONS, InputsAndGroups, Warn, python_warning, read_problem

_SEPARATORS = "\t;,|:"  # in order of preference, before spaces; SALib takes whichever the file has
_WORD = re.compile(r'"([^"]*)"(?!\S)|\'([^\']*)\'(?!\S)|(\S+)')
_EMPTY_GROUP = re.compile(r"(?:\S+ )+[-+.\d]\S* [-+.\d]\S*  \S+")  # single spaces, and then two
_LONGEST_LINE = 10_000

Line = tuple[str, tuple[float, float], str, str]  # name, numbers, group, distribution


def read_parameter_file(text: str, warn: Warn = python_warning) -> InputsAndGroups:
    """The file's inputs and groups."""
    rows = [
        _line(number, line, warn)
        for number, line in enumerate(text.lstrip("\ufeff").splitlines(), 1)
        if line.strip(" " + _SEPARATORS).strip() and not line.lstrip().lstrip('"').startswith("#")
    ]
    if not rows:
        raise ValueError('The parameter file lists no input; write a line "name lower upper" for each.')
    return read_problem(dict(zip(("names", "bounds", "groups", "dists"), zip(*rows, strict=True), strict=True)), warn)


def _line(number: int, line: str, warn: Warn) -> Line:
    for cells in _readings(line[:_LONGEST_LINE]):
        cells = cells[: next((at for at, cell in enumerate(cells) if cell.startswith("#")), None)]
        name, first, second, group, kind, *more = cells + [""] * (5 - len(cells))
        try:
            numbers = float(first), float(second)
        except ValueError:
            continue
        if any(more):
            warn(f"line {number}: only the first five cells were read.")
        if group in DISTRIBUTIONS and not kind:
            warn(
                f'line {number}: "{group}" stands in the place of the group, so "{name}" is uniform, as in SALib. '
                f'If it is the distribution, write "NA" before it.'
            )
        return name, numbers, name if group in ("", "NA") else group, kind or "unif"
    cure = "Write decimal points, put a name with spaces in quotes, and start any other line with #."
    raise ValueError(f'line {number}: expected "name number number [group [dist]]", not "{line:.80}". {cure}')


def _readings(line: str) -> Iterator[list[str]]:
    """The line's cells under each separator that it holds."""
    for separator in (each for each in _SEPARATORS if each in line):
        yield [cell.strip() for cell in next(csv.reader([line.strip()], delimiter=separator, skipinitialspace=True))]
    words = ["".join(groups) for groups in _WORD.findall(line)]
    yield [*words[:3], "", words[3]] if len(words) == 4 and _skips_the_group(line, words[3]) else words


def _skips_the_group(line: str, last: str) -> bool:
    return last in DISTRIBUTIONS and _EMPTY_GROUP.fullmatch(line.strip()) is not None
