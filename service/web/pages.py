"""The dashboard's pages."""

from typing import Annotated

from fastapi import Query, Request, Response

from gsa_engine.core.cache import LruCache
from gsa_engine.core.tables import key_of
from gsa_engine.outputs.reduction import REDUCERS
from service.access.callers import ROLES, Actor, Role
from service.api.routing import Db, Viewer, new_router, reply
from service.errors import NotFound
from service.names import unknown
from service.store import Database
from service.studies.core import events
from service.studies.core.ledger import describe
from service.studies.core.paging import Paging
from service.studies.core.waits import NotYet
from service.studies.results import estimates
from service.studies.runs import columns, queries, versions
from service.studies.settings import catalog
from service.web import editing, figures, links, opinions, reading, what_ifs, wording
from service.web.calibration import of_calibration
from service.web.conclusion import Across, conclusion
from service.web.forms.inputs import distribution_forms
from service.web.offers import offers
from service.web.overview import overview
from service.web.rendering import page
from service.web.run_table import ROWS, Number, Selection, run_table
from service.web.wording import Body

router = new_router()

_INPUT_COLUMNS = 6  # in the table of runs
_OVERVIEW_INPUTS = 12

# Reading the indices of 500 outputs takes a second, and a page's figures, filters and outputs all want the same ones.
_indices: LruCache[Body] = LruCache(2)

Measure = Annotated[str, key_of(wording.measures())]


class Address(Selection):
    """All that the address of a study's page holds."""

    output: str | None = None
    measure: Measure | None = None
    earlier: Number = None  # the events before this one


@router.get("/", include_in_schema=False)
def list_page(request: Request, db: Db, by: Viewer) -> Response:
    studies = [_with_aims(db, marked(db, study)) for study in catalog.listing(db, by)["studies"]]
    may_edit = _may(by, "editor") and by.study is None
    return page(request, "list.html", studies=studies, may_edit=may_edit, forms=distribution_forms())


@router.get("/docs", include_in_schema=False)
def api_page(request: Request, _: Viewer) -> Response:
    return page(request, "docs.html")


@router.get("/studies/{name}", include_in_schema=False)
def study_page(name: str, request: Request, db: Db, by: Viewer, address: Annotated[Address, Query()]) -> Response:
    study, output, indices = _current(db, name, address.output)
    results = indices["outputs"]
    result = results[output["name"]]
    across = Across.of(study, results)
    names = reading.ranked(result)
    varying = reading.varying(study)
    failing = links.failing_inputs(result, varying) if address.state in ("failed", "missing") else []
    shown = list(dict.fromkeys([*failing, *(names or varying)]))[:_INPUT_COLUMNS]
    if address.sort not in shown and any(one["name"] == address.sort for one in study["inputs"]):
        shown[-1] = address.sort or ""
    return page(
        request,
        "study.html",
        study=marked(db, study),
        output=output,
        indices=indices,
        result=result,
        names=names,
        overview=overview(study, across, _OVERVIEW_INPUTS),
        conclusion=conclusion(study, output, across),
        figure_data=figures.of_indices(db, study, output, result)
        | {"version": _version(study), "current": indices["current"]},
        columns=shown,
        table=run_table(db, study, output, address),
        workers=queries.workers(db, name)["workers"],
        events=events.page(db, name, Paging(after=address.earlier, limit=ROWS, order="desc")),
        opinions=opinions.compared(opinions.latest(db, name), indices, output["name"]),
        what_ifs=what_ifs.latest(db, name, output["name"]),
        only_imported=columns.only_imported(db, name),
        versions=list(versions.listing(db, name)["completed"]) if reading.warned(result, "changed_version") else [],
        offers=offers(db, name),
        histograms=editing.histograms(db, name),
        forms=distribution_forms(),
        reducers=REDUCERS,
        query=address.model_dump(),
        may_edit=_may(by, "editor"),
        may_delete=_may(by, "admin"),
    )


@router.get("/studies/{name}/version", include_in_schema=False)
def study_version(name: str, db: Db, _: Viewer) -> Response:
    """What an open page asks again and again."""
    return reply({"version": _version(catalog.show(db, name))})


@router.get("/studies/{name}/figures", include_in_schema=False)
def study_figures(
    name: str,
    db: Db,
    _: Viewer,
    input: Annotated[list[str], Query(default_factory=list, max_length=2)],
    output: str | None = None,
) -> Response:
    """`input` names those that the reader has chosen for the design's axes."""
    study, shown, indices = _current(db, name, output)
    return reply(figures.of_runs(db, study, shown, indices["outputs"][shown["name"]], input))


@router.get("/studies/{name}/calibration", include_in_schema=False)
def study_calibration(name: str, db: Db, _: Viewer, output: str = "") -> Response:
    return reply({"calibration": of_calibration(db, catalog.show(db, name), [output])[0]})


def marked(db: Database, study: Body) -> Body:
    """The study, with `imported`: it counts as running, but only holds runs that were made elsewhere."""
    return {**study, "imported": study["state"] == "running" and columns.only_imported(db, study["name"])}


def _with_aims(db: Database, summary: Body) -> Body:
    study = describe(db, summary["name"])
    return {**summary, "targets": study.targets, "probability_precision": study.probability_precision}


def _current(db: Database, name: str, output: str | None) -> tuple[Body, Body, Body]:
    """The study, the output to show, and the latest indices. The study is read first, so its version is never ahead."""
    study = catalog.show(db, name)
    outputs = {one["name"]: one for one in study["outputs"]}
    if output is not None and output not in outputs:
        raise NotFound(unknown("output", output, list(outputs)))

    def read() -> Body:
        indices = estimates.FitReader(db, name).indices(0.95, last=True)
        assert not isinstance(indices, NotYet)
        return reading.as_shown(indices)

    indices = _indices.get((study["uid"], _version(study)), read)
    return study, outputs[output] if output is not None else study["outputs"][0], indices


def _version(study: Body) -> str:
    return repr([study[key] for key in ("created_at", "active_at", "revision", "state", "counts")])


def _may(by: Actor, role: Role) -> bool:
    return ROLES.index(by.role) >= ROLES.index(role)
