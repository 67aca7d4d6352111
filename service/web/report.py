"""The report: one HTML file that holds its own scripts, styles and numbers."""

import base64
import re
import secrets
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Annotated, Any

from fastapi import Query, Request, Response
from markupsafe import Markup
from starlette.concurrency import run_in_threadpool

from service.api.routing import STUDY, Db, Viewer, Wait, new_router
from service.api.waiting import Room
from service.errors import Conflict
from service.store import Database
from service.studies.core import events
from service.studies.core.paging import Paging
from service.studies.results import estimates
from service.studies.results.methods import methods_of
from service.studies.results.surrogates import SurrogateQuery
from service.studies.runs import queries
from service.studies.settings import catalog
from service.web import assets, editing, figures, opinions, reading
from service.web.calibration import of_calibration
from service.web.conclusion import Across, conclusion
from service.web.overview import overview
from service.web.pages import Measure, marked
from service.web.rendering import BASE_POLICY, TEMPLATES, html
from service.web.wording import Body

router = new_router("indices")

_OUTPUTS_DRAWN = 12
_OVERVIEW_INPUTS = 8  # that fit across a printed page
_IMPORT = re.compile(r'(?<=from ")\./([\w-]+\.js)')


@router.get(f"{STUDY}/report", response_class=Response, responses={200: {"content": {"text/html": {}}}})
async def show_report(
    name: str,
    request: Request,
    db: Db,
    room: Room,
    _: Viewer,
    measure: Annotated[list[Measure], Query(default_factory=list, description="A measure to add. Repeats.")],
    wait: Wait = 30,
) -> Response:
    """The findings, figures and settings as one HTML file that opens offline and prints."""
    surrogate, reader = SurrogateQuery(db, name), estimates.FitReader(db, name)
    indices = await room.until(request, wait, lambda last: surrogate.wait(last) or reader.indices(0.95, last))
    return await run_in_threadpool(_render, db, name, indices, list(dict.fromkeys(measure)))


def _render(db: Database, name: str, indices: Body, measures: list[str]) -> Response:
    study, indices = catalog.show(db, name), reading.as_shown(indices)
    study["outputs"] = [output for output in study["outputs"] if output["name"] in indices["outputs"]]
    asked, across = opinions.latest(db, name), Across.of(study, indices["outputs"])
    parts = [
        _part(db, study, output, across, at < _OUTPUTS_DRAWN, measures)
        | {"opinions": opinions.compared(asked, indices, output["name"])}
        for at, output in enumerate(study["outputs"])
    ]
    nonce = secrets.token_urlsafe(16)
    policy = f"{BASE_POLICY}; script-src 'nonce-{nonce}'; style-src 'unsafe-inline'; form-action 'none'"
    content = TEMPLATES.get_template("report.html").render(
        study=marked(db, study),
        overview=overview(study, across, _OVERVIEW_INPUTS),
        histograms=editing.histograms(db, name),
        indices=indices,
        parts=parts,
        calibrations=_calibrations(db, study),
        failed=queries.page(db, name, queries.RunQuery(state=["failed"], order="desc", limit=10, curves=False))["runs"],
        events=events.page(db, name, Paging(order="desc", limit=30)),
        methods=_methods(db, study),
        version=version("gsa-service"),
        made=datetime.now(UTC),
        policy=policy,
        nonce=nonce,
        modules=_modules("report.js"),
        plotly=Markup(re.sub(r"<(?=/script|!--)", r"\\x3c", assets.text("plotly.min.js"))),
    )
    return html(content, policy)


def _calibrations(db: Database, study: Body) -> list[Body]:
    """The figures' data for each observed output, or one that says why there are none."""
    names = {measurement["output"] for measurement in study.get("observations") or ()}
    observed = [output for output in study["outputs"] if output["name"] in names][:_OUTPUTS_DRAWN]
    found = of_calibration(db, study, [output["name"] for output in observed]) if observed else []
    return [{"output": output, "calibration": shown} for output, shown in zip(observed, found, strict=False)]


def _methods(db: Database, study: Body) -> Body:
    """The paragraph for a paper, with its references. Until there are indices, only the method's own references."""
    try:
        return methods_of(db, study["name"])
    except Conflict:
        method = study["method"] if isinstance(study["method"], str) else study["method"]["name"]
        return {"text": "", "references": opinions.METHOD_CLASSES[method].citations, "bibtex": ""}


def _part(db: Database, study: Body, output: Body, across: Across, drawn: bool, measures: list[str]) -> dict[str, Any]:
    result, data = across.results[output["name"]], None
    if drawn and result["status"] == "ok":
        data = figures.of_indices(db, study, output, result) | figures.of_runs(db, study, output, result, (), measures)
    return {
        "output": output,
        "result": result,
        "names": reading.ranked(result),
        "conclusion": conclusion(study, output, across),
        "data": data,
        "measures": measures,
    }


def _modules(entry: str) -> dict[str, str]:
    """An import map that holds a module and all that it imports, the same ones that the dashboard loads."""
    source = assets.text(entry)
    mapped = base64.b64encode(_IMPORT.sub(r"\1", source).encode()).decode()
    modules = {entry: f"data:text/javascript;base64,{mapped}"}
    for imported in _IMPORT.findall(source):
        modules |= _modules(imported)
    return modules
