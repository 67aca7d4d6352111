"""How every command that ends in indices ends."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gsa_cli.terminal import err, note, print_json
from gsa_cli.views.events import print_ranges, ranges_of
from gsa_cli.views.indices import print_indices
from gsa_client import Study

if TYPE_CHECKING:
    from gsa_cli.studies.scratch import ScratchStudy

Report = Annotated[Path | None, typer.Option(metavar="FILE", help="Also write a self-contained HTML report.")]


def current_indices(study: "Study | ScratchStudy", level: float = 0.95, wait: float | None = None) -> dict[str, Any]:
    """Wait for a fit that holds every result, for `wait` seconds or as long as it takes."""
    with err.status("Fitting"):
        body = study.indices(level, wait=600 if wait is None else wait).body
        while wait is None and not body["current"] and all(it["status"] != "error" for it in body["outputs"].values()):
            note("Still fitting.")
            body = study.indices(level, wait=600).body
    return body


def finish(
    study: Study, body: dict[str, Any], *, as_json: bool, report: Path | None = None, ranges: bool = False
) -> None:
    """Print the indices in `body`. If they are wanted, add each event's ranges, and write the report."""
    if ranges:
        body = body | {"ranges": ranges_of(study, body)}
    print_result(body, {} if as_json else study.describe(), as_json=as_json)
    if report is not None:
        write_report(study, report)


def print_result(body: dict[str, Any], described: dict[str, Any], *, as_json: bool) -> None:
    """Print the indices in `body`, of the study that is `described`."""
    if as_json:
        print_json(body)
    else:
        print_indices(body, described)
        print_ranges(body.get("ranges", {}))


def write_report(study: Study, path: Path) -> None:
    with err.status("Making the report"):
        study.save_report(path)
    note(f"Wrote the report to {path}.")
