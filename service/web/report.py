"""The report: one HTML file that holds its own scripts, styles and numbers."""

import base64
import re
import secrets
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from fastapi import Request, Response
from markupsafe import Markup
from starlette.concurrency import run_in_threadpool

from service.api.routing import STUDY, Db, Viewer, Wait, new_router
from service.api.waiting import Room
from service.store import Database
from service.studies.core import events
from service.studies.core.paging import Paging
from service.studies.results import estimates
from service.studies.runs import queries
from service.studies.settings import catalog
from service.web import assets, figures
from service.web.conclusion import conclusion, ranked
from service.web.rendering import BASE_POLICY, TEMPLATES, html
from service.web.wording import Body

router = new_router("indices")

_OUTPUTS_DRAWN = 12
_IMPORT = re.compile(r'(?<=from ")\./([\w-]+\.js)')

_PRONZATO = (
    "L. Pronzato (2019). Sensitivity analysis via Karhunen-Loève expansion of a random field model: estimation of "
    "Sobol' indices and experimental design. Reliability Engineering and System Safety 187, 93-109."
)
_SHAO = (
    "Q. Shao, A. Younes, M. Fahs and T. A. Mara (2017). Bayesian sparse polynomial chaos expansion for global "
    "sensitivity analysis. Computer Methods in Applied Mechanics and Engineering 318, 474-496."
)
_PAPERS = {
    "auto": (_PRONZATO, _SHAO),
    "kl_blm": (_PRONZATO,),
    "sparse_pce": (_SHAO,),
    "cosso": (
        "S. Touzani and D. Busby (2013). Smoothing spline analysis of variance approach for global sensitivity "
        "analysis of computer codes. Reliability Engineering and System Safety.",
    ),
    "screening": (
        "L. Gu and C. F. J. Wu. A unified framework for uncertainty and sensitivity analysis of computational models "
        "with many input parameters.",
    ),
    "pick_freeze": (
        "M. Baudin, K. Boumhaout, T. Delage, B. Iooss and J.-M. Martinez. Numerical stability of Sobol' indices "
        "estimation formula.",
    ),
}


@router.get(f"{STUDY}/report", response_class=Response, responses={200: {"content": {"text/html": {}}}})
async def show_report(name: str, request: Request, db: Db, room: Room, _: Viewer, wait: Wait = 30) -> Response:
    """The findings, figures and settings as one HTML file that opens offline and prints."""
    reader = estimates.FitReader(db, name)
    indices = await room.until(request, wait, lambda last: reader.indices(0.95, last))
    return await run_in_threadpool(_render, db, name, indices)


def _render(db: Database, name: str, indices: Body) -> Response:
    study = catalog.show(db, name)
    outputs = [output for output in study["outputs"] if output["name"] in indices["outputs"]]
    parts = [
        _part(db, study, one, indices["outputs"][one["name"]], at < _OUTPUTS_DRAWN) for at, one in enumerate(outputs)
    ]
    method = study["method"] if isinstance(study["method"], str) else study["method"]["name"]
    nonce = secrets.token_urlsafe(16)
    policy = f"{BASE_POLICY}; script-src 'nonce-{nonce}'; style-src 'unsafe-inline'; form-action 'none'"
    content = TEMPLATES.get_template("report.html").render(
        study=study,
        indices=indices,
        parts=parts,
        failed=queries.page(db, name, queries.RunQuery(state=["failed"], order="desc", limit=10))["runs"],
        events=events.page(db, name, Paging(order="desc", limit=30)),
        papers=_PAPERS.get(method, ()),
        version=version("gsa-service"),
        made=datetime.now(UTC),
        policy=policy,
        nonce=nonce,
        modules=_modules("report.js"),
        plotly=Markup(re.sub(r"<(?=/script|!--)", r"\\x3c", assets.text("plotly.min.js"))),
    )
    return html(content, policy)


def _part(db: Database, study: Body, output: Body, result: Body, drawn: bool) -> dict[str, Any]:
    data = None
    if drawn and result["status"] == "ok":
        data = figures.of_indices(db, study, output["name"], result) | figures.of_runs(db, study, output, result)
    return {
        "output": output,
        "result": result,
        "names": ranked(result),
        "conclusion": conclusion(study, output, result),
        "data": data,
    }


def _modules(entry: str) -> dict[str, str]:
    """An import map that holds a module and all that it imports, the same ones that the dashboard loads."""
    source = assets.text(entry)
    mapped = base64.b64encode(_IMPORT.sub(r"\1", source).encode()).decode()
    modules = {entry: f"data:text/javascript;base64,{mapped}"}
    for imported in _IMPORT.findall(source):
        modules |= _modules(imported)
    return modules
