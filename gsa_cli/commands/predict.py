"""`gsa predict`."""

import json
import math
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gsa_cli.studies.connection import Database, Url, connect
from gsa_cli.tables import ColumnName, Decimal, Encoding, Sheet, table_bytes
from gsa_cli.terminal import Json, Problem, note, warn
from gsa_client.files import write_atomically
from service.names import counted

if TYPE_CHECKING:
    from gsa_engine import Result


def predict(
    source: Annotated[
        str, typer.Argument(metavar="NAME_OR_FILE", help="A study, or what `gsa export --surrogate` wrote.")
    ],
    table: Annotated[Path, typer.Argument(help="A column for each input. Other columns are passed over.")],
    output: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Predict this output only. Repeats.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write here, not to standard output.")] = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    column: ColumnName = None,
    url: Url = None,
    database: Database = None,
    as_json: Json = False,
) -> None:
    """Print the surrogate's mean and standard deviation for each row of a table, as CSV."""
    from service.tables import ReadOptions, TableError, read_points, write_table

    options = ReadOptions.given(sheet=sheet, decimal=decimal, column=column, encoding=encoding)
    data = table_bytes(table)
    results = _chosen(_loaded(source, url, database), output)
    try:
        inputs, notes = read_points(data, next(iter(results.values()))._source.study, options)
    except TableError as error:
        raise Problem(f"{table}: {error}") from None
    for remark in notes:
        note(remark)
    moments = _predicted(results, inputs)
    if as_json:
        each = [[{"mean": m, "std": s} for m, s in zip(*pair, strict=True)] for pair in moments.values()]
        text = json.dumps({"predictions": [dict(zip(moments, row, strict=True)) for row in zip(*each, strict=True)]})
    else:
        headings = [*inputs, *(f"{name}_{moment}" for name in moments for moment in ("mean", "std"))]
        text = write_table(headings, [*inputs.values(), *(values for pair in moments.values() for values in pair)])
    if out is None:
        sys.stdout.buffer.write(text.encode() + b"\n" * as_json)
        sys.stdout.buffer.flush()
    else:
        write_atomically(out, text.encode())
        note(f"Wrote {counted(len(next(iter(inputs.values()))), 'prediction')} to {out}.")


def _loaded(source: str, url: str | None, database: str | None) -> "Any":
    import gsa_engine

    content: Path | bytes = Path(source)
    if not (Path(source).is_file() or source.endswith(".gsa") or Path(source).name != source):
        with connect(url, database) as client:
            content = client.study(source).surrogate()
    try:
        return gsa_engine.load(content)
    except ValueError as error:
        raise Problem(str(error)) from None


def _chosen(loaded: Any, outputs: list[str] | None) -> "dict[str, Result]":
    """Warns of all that is known against them."""
    results = dict(loaded) if isinstance(loaded, dict) else {loaded.output: loaded}
    unavailable = getattr(loaded, "unavailable", {})
    for name in outputs or ():
        if name not in results:
            raise Problem(unavailable.get(name) or f'There is no output "{name}"; use one of {", ".join(results)}.')
    for why in () if outputs else unavailable.values():
        warn(why)
    for name in outputs or results:
        for message in results[name].warnings.values():
            warn(f"{name}: {message}")
    return {name: results[name] for name in outputs or results}


def _predicted(results: "dict[str, Result]", inputs: dict[str, Any]) -> dict[str, list[Any]]:
    """Each output's means and standard deviations, with None for what is not finite."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            moments = {name: result.predict(inputs, return_std=True) for name, result in results.items()}
        except ValueError as error:
            raise Problem(str(error)) from None
    for message in dict.fromkeys(str(one.message) for one in caught):
        warn(message)
    return {name: [_finite(values.tolist()) for values in pair] for name, pair in moments.items()}


def _finite(values: Any) -> Any:
    return [_finite(one) for one in values] if isinstance(values, list) else values if math.isfinite(values) else None
