"""The surrogate file: a ZIP archive of one JSON document and one array of numbers.

docs/reference/surrogate-file.md defines it. Every later release must read it, and predict the same from it.
"""

import hashlib
import io
import json
import math
import os
import uuid
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from gsa_engine.core.arrays import Json, Matrix
from gsa_engine.core.errors import Unsupported
from gsa_engine.fitting.runs import Runs
from gsa_engine.formulas.program import Program, Step
from gsa_engine.results.fitted import FittedStudy
from gsa_engine.results.methods_text import MethodsText
from gsa_engine.results.result import Result
from gsa_engine.results.several import Results, as_results
from gsa_engine.spec.arguments import define_study

FORMAT, VERSION = "gsa-surrogate", 1
_DOCUMENT, _NUMBERS = "surrogate.json", "numbers.f64"
_ZIP = b"PK\x03\x04"
_SAVE = "Write one with Result.save, or with gsa export NAME --surrogate --out FILE."


def load(source: str | os.PathLike[str] | bytes | BinaryIO) -> Result | Results:
    """Reads what `Result.save`, `gsa export --surrogate` or `Study.save_surrogate` wrote.

    The file is data and holds no code. It gives the indices, the predictions and the methods text that it was saved
    with, in this release and in every later one.

    Args:
        source: The file's path, its bytes, or the open file.

    Returns:
        A `Result`; with several outputs, `Results`.

    Raises:
        ValueError: If it is no such file, is damaged, or is from a newer release. It says which.
    """
    called = os.fspath(source) if isinstance(source, str | os.PathLike) else "This file"
    if not isinstance(source, bytes):
        source = Path(source).read_bytes() if isinstance(source, str | os.PathLike) else source.read()
    document, numbers = _opened(source, called)
    try:
        return as_results(_fitted(document, np.frombuffer(numbers, "<f8")), float(document["level"]))
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise _damaged(called, f"its contents do not fit together: {type(error).__name__}: {error!s:.200}") from None


def save(fitted: FittedStudy, outputs: Sequence[str], level: float, path: str | os.PathLike[str]) -> None:
    """A file that was there is replaced only by a whole one."""
    target, content = Path(path), file_of(fitted, outputs, level)
    if not target.parent.is_dir():
        raise FileNotFoundError(f"There is no folder {target.parent}; make it first.")
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def file_of(fitted: FittedStudy, outputs: Sequence[str], level: float) -> bytes:
    """With these outputs. One that has no surrogate keeps its indices, and the reason."""
    numbers, runs = _Numbers(), fitted.runs
    with_indices = [name for name in outputs if fitted.summary[name]["status"] == "ok"]
    described = dict.fromkeys([tuple(with_indices), *((name,) for name in with_indices)])
    document = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": f"gsa-service {version('gsa-service')}",
        "study": fitted.study.model_dump(mode="json", exclude_none=True),
        "level": level,
        "reason": fitted.reason,
        "indices": {name: fitted.summary[name] for name in outputs},
        "predictors": {name: _stored_predictor(fitted, name, numbers) for name in with_indices},
        "methods": [{"outputs": names} | asdict(fitted.methods_text(names, level)) for names in described],
        "runs": {
            **{field: numbers.add(getattr(runs, field)) for field in ("ids", "X", "Y", "positions", "given")},
            "curves": {name: numbers.add(Y) for name, Y in runs.curves.items()},
        },
        "hyperparameters": fitted.hyperparameters,
    }
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:  # with no date, so that the same result gives the same bytes
        archive.writestr(zipfile.ZipInfo(_DOCUMENT), json.dumps(document), zipfile.ZIP_DEFLATED)
        archive.writestr(zipfile.ZipInfo(_NUMBERS), numbers.content.getbuffer())
    return content.getvalue()


class _Numbers:
    """Arrays one after another, as 64-bit floats. Each stands once, though related outputs share theirs."""

    def __init__(self) -> None:
        self.content = io.BytesIO()
        self._starts: dict[bytes, int] = {}

    def add(self, array: Matrix) -> Json:
        """What stands for the array in the document."""
        data = array.astype("<f8").tobytes()
        if (digest := hashlib.sha256(data).digest()) not in self._starts:
            self._starts[digest] = self.content.tell() // 8
            self.content.write(data)
        return {"at": self._starts[digest], "shape": array.shape, "whole": array.dtype.kind != "f"}


def _array(place: Json, numbers: Matrix) -> Matrix:
    values = numbers[place["at"] : place["at"] + math.prod(place["shape"])].reshape(place["shape"])
    return values.astype(np.int64 if place["whole"] else float, copy=False)


def _stored_predictor(fitted: FittedStudy, output: str, numbers: _Numbers) -> Json:
    try:
        program = fitted.predictor(output)
    except Unsupported as refusal:
        return {"unavailable": str(refusal)}
    steps = []
    for step in program.steps:
        own = {key: numbers.add(one) if isinstance(one, np.ndarray) else one for key, one in step.parameters.items()}
        steps.append({"form": step.form, "arguments": step.arguments, "rows": step.rows, "parameters": own})
    return {"steps": steps, "results": program.results}


def _predictor(stored: Json, numbers: Matrix) -> Program | str:
    if "unavailable" in stored:
        return str(stored["unavailable"])
    steps = []
    for step in stored["steps"]:
        own = {key: _array(one, numbers) if isinstance(one, dict) else one for key, one in step["parameters"].items()}
        steps.append(Step(step["form"], tuple(step["arguments"]), own, step["rows"]))
    return Program(tuple(steps), stored["results"])


def _fitted(document: Json, numbers: Matrix) -> FittedStudy:
    stored = document["runs"]
    ids, X, Y, positions, given = (_array(stored[field], numbers) for field in ("ids", "X", "Y", "positions", "given"))
    curves = {name: _array(place, numbers) for name, place in stored["curves"].items()}
    fitted = FittedStudy(
        define_study(document["study"]),
        Runs(ids, X, Y, positions, given.astype(bool), curves),
        document["hyperparameters"],
        document["indices"],
        document["reason"],
        {name: _predictor(one, numbers) for name, one in document["predictors"].items()},
        {tuple(one.pop("outputs")): MethodsText(**one) for one in document["methods"]},
    )
    for name, program in fitted.predictors.items():
        if isinstance(program, Program):  # a step that cannot be evaluated shows now, and not at the first prediction
            fitted.evaluate(name, X[:1], with_std=True)
    return fitted


def _opened(content: bytes, called: str) -> tuple[Any, bytes]:
    """The document and the numbers, once their checksums and the version have passed."""
    if not content:
        raise _damaged(called, "it is empty")
    if not content.startswith(_ZIP) and _DOCUMENT.encode() not in content:
        export = " It is a whole study, which gsa restore reads." if b'"gsa' in content[:40] else ""
        raise ValueError(f"{called} is not a surrogate file.{export} {_SAVE}")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            foreign = _DOCUMENT.encode() not in content
            document = {} if foreign else json.loads(archive.read(_DOCUMENT))
            ours = isinstance(document, dict) and document.get("format") == FORMAT
            numbers = archive.read(_NUMBERS) if ours and document.get("version") == VERSION else b""
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, NotImplementedError, RuntimeError, ValueError) as error:
        cut_short = b"PK\x05\x06" not in content[-22:]
        raise _damaged(
            called, "it is cut short" if cut_short else f"some of its bytes have changed ({error})"
        ) from None
    if not ours:
        raise ValueError(f"{called} is not a surrogate file. {_SAVE}")
    if type(found := document.get("version")) is not int or found < 1:
        raise _damaged(called, "it states no version")
    if found > VERSION:
        raise ValueError(
            f"{called} is from a newer release ({document.get('written_by')!s:.60}): its format has version {found}, "
            f"and this release reads up to {VERSION}. Upgrade gsa-service."
        )
    return document, numbers


def _damaged(called: str, how: str) -> ValueError:
    return ValueError(f"{called} is damaged: {how}. Copy it or save it again.")
