"""What the Settings need besides the API: the inputs' histograms, an edit's preview, and the study as a file."""

from functools import cache
from typing import Any

import tomli_w
from fastapi import Response
from pydantic import FiniteFloat

from gsa_engine.inputs.base import BaseInput
from gsa_engine.inputs.distributions import DISTRIBUTIONS
from gsa_engine.inputs.distributions.joint import SetJointly
from gsa_engine.outputs.reduction import REDUCERS
from service.api.routing import Db, Editor, Viewer, new_router, reply
from service.errors import NotFound
from service.names import counted, unknown
from service.store import Database
from service.studies.core import setups
from service.studies.core.bodies import Body
from service.studies.core.ledger import describe, look_up
from service.studies.runs import columns, failure_values
from service.studies.settings import catalog, corrections
from service.web.histograms import MOST_DRAWN, Histogram, histogram, sample_of
from service.web.rendering import macro

router = new_router()

_LISTS = ("values", "weights", "samples")
_VALUES_READ = 200_000


class FailureValue(Body):
    output: str
    value: FiniteFloat


@cache
def distribution_forms() -> dict[str, Any]:
    """For the editor: by distribution, what it is and its parameters, the required ones first."""
    forms = {}
    for kind in DISTRIBUTIONS:
        if kind is SetJointly:  # it has no numbers of its own to edit
            continue
        fields = {name: field for name, field in kind.model_fields.items() if name not in BaseInput.model_fields}
        order = sorted(fields, key=lambda name: (not fields[name].is_required(), name in ("lower", "upper")))
        forms[kind.model_fields["distribution"].default] = {
            "about": (kind.__doc__ or "").partition("\n")[0].replace("`", ""),
            "fields": [{"name": it, "required": fields[it].is_required(), "list": it in _LISTS} for it in order],
        }
    return forms


def reductions() -> dict[str, str]:
    """For the dialog that adds one: the field that each reduction needs, if any."""
    return {name: reducer.needs or "" for name, reducer in REDUCERS.items()}


def histograms(db: Database, name: str) -> dict[str, Histogram | None]:
    """Those of a study's first inputs, by name."""
    with db.snapshot() as connection:
        space = look_up(connection, name)[1].space
    points = _points(db, name, len(space.names))
    return {it: histogram(space, it, [point[at] for point in points]) for at, it in enumerate(space.names[:MOST_DRAWN])}


def _points(db: Database, name: str, inputs: int) -> list[list[Any]]:
    return columns.finished_points(db, name, sample_of(columns.last_id(db, name), _VALUES_READ // inputs))


@router.post("/studies/{name}/input-preview", include_in_schema=False)
def preview_input(name: str, body: dict[str, Any], db: Db, by: Editor) -> Response:
    """What this definition of one input would look like, and do to the runs. Stores nothing."""
    tried = corrections.correct(db, name, corrections.Correction(inputs=[body]), by, dry_run=True)
    study = setups.parse(catalog.definition(db, name) | {"inputs": tried["inputs"]})
    at = [one.name for one in study.inputs].index(body["name"])
    drawn = histogram(study.space(), body["name"], [point[at] for point in _points(db, name, len(study.inputs))])
    lost, won = tried["effects"]["set_aside"], tried["effects"]["restored"]
    effects = [f"{counted(lost, 'run')} would be outside the range, and set aside until it is widened again."] * (
        lost > 0
    )
    effects += [f"{counted(won, 'run')} that were set aside would count again."] * (won > 0)
    return reply({"histogram": macro("histogram", drawn), "effect": " ".join(effects) or "Every run still counts."})


@router.post("/studies/{name}/failure-value", include_in_schema=False)
def declare_failure_value(name: str, body: FailureValue, db: Db, by: Editor) -> Response:
    outputs = [output.name for output in describe(db, name).outputs]
    if body.output not in outputs:
        raise NotFound(unknown("output", body.output, outputs))
    return reply(failure_values.declare(db, name, body.output, body.value, by))


@router.get("/studies/{name}/study.toml", include_in_schema=False)
def study_file(name: str, db: Db, _: Viewer) -> Response:
    text = "# Add a [simulator] table to run it; `gsa init` writes an example.\n\n"
    text += tomli_w.dumps(catalog.definition(db, name))
    headers = {"Content-Disposition": f'attachment; filename="{name}.toml"'}
    return Response(text, media_type="application/toml", headers=headers)
