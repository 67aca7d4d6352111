"""The dashboard's pages. They change nothing: their actions call the API."""

from typing import Annotated, Any

from fastapi import Query, Request, Response

from gsa_engine.methods import METHODS
from service import limits
from service.access.callers import ROLES, Actor
from service.api.routing import Db, Viewer, new_router, reply
from service.errors import NotFound
from service.names import unknown
from service.store import Database
from service.studies.core import events
from service.studies.core.paging import Paging
from service.studies.core.waits import NotYet
from service.studies.results import analyses, estimates
from service.studies.runs import queries
from service.studies.settings import catalog
from service.web import figures
from service.web.conclusion import conclusion, ranked
from service.web.rendering import page
from service.web.wording import Body

router = new_router()

_PAGE = 15
_INPUT_COLUMNS = 6
_OPINIONS = 3

Cursor = Annotated[int | None, Query(ge=0, le=limits.LARGEST_ID)]


@router.get("/", include_in_schema=False)
def list_page(request: Request, db: Db, by: Viewer) -> Response:
    studies = catalog.listing(db, by)["studies"]
    return page(request, "list.html", studies=studies, may_edit=_may_edit(by) and by.study is None)


@router.get("/docs", include_in_schema=False)
def api_page(request: Request, _: Viewer) -> Response:
    return page(request, "docs.html")


@router.get("/studies/{name}", include_in_schema=False)
def study_page(
    name: str,
    request: Request,
    db: Db,
    by: Viewer,
    output: str | None = None,
    state: queries.RunState | None = None,
    before: Cursor = None,
    after: Cursor = None,
    earlier: Cursor = None,
) -> Response:
    study, shown, indices = _current(db, name, output)
    result = indices["outputs"][shown["name"]]
    names = ranked(result)
    by_name = {one["name"]: one for one in study["inputs"]}
    return page(
        request,
        "study.html",
        study=study,
        output=shown,
        indices=indices,
        result=result,
        names=names,
        conclusion=conclusion(study, shown, result),
        figure_data=figures.of_indices(db, study, shown["name"], result) | {"version": _version(study)},
        columns=[by_name[name] for name in (names or list(by_name))[:_INPUT_COLUMNS] if name in by_name],
        table=_run_table(db, name, state, before, after),
        workers=queries.workers(db, name)["workers"],
        events=events.page(db, name, Paging(after=earlier, limit=_PAGE, order="desc")),
        opinions=_opinions(db, name),
        methods=[method.model_fields["name"].default for method in METHODS],
        query={"output": output, "state": state, "before": before, "after": after, "earlier": earlier},
        may_edit=_may_edit(by),
    )


@router.get("/studies/{name}/version", include_in_schema=False)
def study_version(name: str, db: Db, _: Viewer) -> Response:
    """What an open page asks again and again."""
    return reply({"version": _version(catalog.show(db, name))})


@router.get("/studies/{name}/figures", include_in_schema=False)
def study_figures(name: str, db: Db, _: Viewer, output: str | None = None) -> Response:
    study, shown, indices = _current(db, name, output)
    return reply(figures.of_runs(db, study, shown, indices["outputs"][shown["name"]]))


def _current(db: Database, name: str, output: str | None) -> tuple[Body, Body, Body]:
    """The study, the output to show, and the latest indices. The study is read first, so its version is never ahead."""
    study = catalog.show(db, name)
    outputs = {one["name"]: one for one in study["outputs"]}
    if output is not None and output not in outputs:
        raise NotFound(unknown("output", output, list(outputs)))
    indices = estimates.FitReader(db, name).indices(0.95, last=True)
    assert not isinstance(indices, NotYet)
    return study, outputs[output] if output is not None else study["outputs"][0], indices


def _version(study: Body) -> str:
    return repr([study[key] for key in ("created_at", "active_at", "revision", "state", "counts")])


def _may_edit(by: Actor) -> bool:
    return ROLES.index(by.role) >= ROLES.index("editor")


def _run_table(
    db: Database, name: str, state: queries.RunState | None, before: int | None, after: int | None
) -> dict[str, Any]:
    """A page of runs, latest first. Pages are bounded by ids, so that new runs do not shift an older page."""
    query = queries.RunQuery(state=[state] if state else [], limit=_PAGE, order="desc", after=before, curves=False)
    if after is not None:
        newer = queries.page(db, name, query.model_copy(update={"order": "asc", "after": after}))
        query.after = None if newer["next"] is None else newer["next"] + 1
    found = queries.page(db, name, query)
    top = found["runs"][0]["id"] if found["runs"] else 0
    return {"runs": found["runs"], "older": found["next"], "newer": None if query.after is None else top}


def _opinions(db: Database, name: str) -> list[analyses.Analysis]:
    asked = analyses.listing(db, name)["analyses"][-_OPINIONS:]
    shown = [analyses.show(db, name, one["id"], 0.95, last=True) for one in asked]
    return [one for one in shown if not isinstance(one, NotYet)]
