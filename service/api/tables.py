"""Tables of runs, in and out."""

from typing import Annotated, Any, Literal

from fastapi import Depends, Query, Response
from fastapi.responses import StreamingResponse

from service.api.routing import Db, Editor, RawBody, Viewer, Worker, new_router, reply
from service.studies.runs import imports
from service.tables import ReadOptions

router = new_router("tables")

_TABLE: dict[str, Any] = {
    "requestBody": {
        "required": True,
        "description": "The file as it is, in any format that is read; or a form of several files, which are joined.",
        "content": {
            "text/csv": {"schema": {"type": "string"}, "example": "flow,height,overflow\n900,8,-11.6\n"},
            "multipart/form-data": {
                "schema": {
                    "type": "object",
                    "properties": {"table": {"type": "array", "items": {"type": "string", "format": "binary"}}},
                }
            },
        },
    }
}


def _columns(description: str) -> Any:
    return Query(default_factory=list, description=f"{description} Repeats, and takes patterns such as `theta*`.")


def _read_options(
    ignore: Annotated[list[str], _columns("A column to pass over.")],
    failure_value: Annotated[
        list[str], Query(default_factory=list, description="A number or word that marks a failed run. Repeats.")
    ],
    column: Annotated[
        list[str], Query(default_factory=list, description="The next column's name, if there is no header. Repeats.")
    ],
    curve: Annotated[
        list[str], Query(default_factory=list, description="`NAME=PATTERN`: the columns or array of a curve. Repeats.")
    ],
    long: Annotated[str | None, Query(description="`RUN,AXIS`: the table has a row for each run and point.")] = None,
    sheet: Annotated[str | None, Query(description="The workbook's sheet, if several could hold the runs.")] = None,
    decimal: Annotated[Literal[".", ",", ""], Query(description="The decimal mark, if the table leaves it open.")] = "",
    encoding: Annotated[str, Query(description="Of text that is neither Unicode nor Windows-1252.")] = "",
    fidelity: Annotated[str, Query(description="The column that names each run's fidelity.")] = "",
) -> ReadOptions:
    repeated = {"ignore": ignore, "failure_value": failure_value, "column": column, "curve": curve}
    return ReadOptions.given(**repeated, long=long, sheet=sheet, decimal=decimal, encoding=encoding, fidelity=fidelity)


HowToRead = Annotated[ReadOptions, Depends(_read_options)]


@router.post("/v1/studies/{name}/imports", openapi_extra=_TABLE)
def import_table(
    name: str,
    body: RawBody,
    options: HowToRead,
    db: Db,
    by: Worker,
    id_column: Annotated[str | None, Query(description="With it, each row answers the run of that id.")] = None,
    dry_run: Annotated[bool, Query(description="Report what would happen, and store nothing.")] = False,
) -> Response:
    """Record a table of runs: all its rows, or none. The same table again adds nothing."""
    return reply(imports.import_table(db, name, body, options, by, id_column=id_column or None, dry_run=dry_run))


@router.post("/v1/drafts", openapi_extra=_TABLE)
def draft_study(
    body: RawBody,
    options: HowToRead,
    output: Annotated[list[str], _columns("An output's column; by default the last column of numbers.")],
    input: Annotated[list[str], _columns("An input's column; by default all that could be one.")],
    _: Editor,
    name: Annotated[str, Query(description="The name to give the study.")] = "table",
    guess: Annotated[bool, Query(description="With no `output`, take the last column if nothing else tells.")] = True,
    explain: Annotated[bool, Query(description="Answer `study` together with `left_out` and `notes`.")] = False,
    dependence: Annotated[
        Literal["observed"] | None, Query(description="Take the table's own joint distribution for the inputs'.")
    ] = None,
    stochastic: Annotated[
        bool, Query(description="The simulator is random, and a point's rows are replicates.")
    ] = False,
) -> Response:
    """The study that a table suggests, as a body for `POST /v1/studies`. Stores nothing.

    An ambiguous table gets 422, with a `question` whose `choices` hold the `options` that settle it.
    """
    outputs, inputs = list(filter(None, output)), list(filter(None, input))
    draft = imports.draft_study(
        body, options, name, outputs, inputs, guess=guess, dependence=dependence, stochastic=stochastic
    )
    return reply(draft if explain else draft["study"])


@router.get(
    "/v1/studies/{name}/runs.csv",
    response_class=StreamingResponse,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
def export_runs(name: str, db: Db, _: Viewer) -> Response:
    """Every run, with every digit. Importing the file gives the same runs."""
    pieces = imports.export_runs(db, name)
    disposition = f'attachment; filename="{name}-runs.csv"'
    return StreamingResponse(pieces, media_type="text/csv", headers={"Content-Disposition": disposition})
