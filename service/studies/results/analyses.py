"""Second opinions: the same runs under another method. A fitter does the work."""

from typing import Any

from pydantic import ConfigDict
from sqlalchemy import func, insert, select
from typing_extensions import TypedDict

from gsa_engine.spec import Study
from service import limits
from service.access.callers import Actor
from service.errors import Conflict, NotFound
from service.names import timestamp
from service.store import Database
from service.store.schema import analyses
from service.studies.core import setups
from service.studies.core.bodies import Body, MethodChoice
from service.studies.core.ledger import Ledger, change, find, look_up
from service.studies.core.rows import StudyRow
from service.studies.core.setups import Setup, method_as_written
from service.studies.core.waits import NotYet
from service.studies.results import estimates

_ONLY_FOR_DESIGN = ("criterion", "initial_design", "precision", "probability_precision", "targets")


class SecondOpinion(Body):
    model_config = ConfigDict(json_schema_extra={"examples": [{"method": "sparse_pce"}]})

    method: MethodChoice


class Analysis(estimates.Indices):
    id: int
    method: str | dict[str, Any]
    done: bool


class AnalysisSummary(TypedDict):
    id: int
    method: str | dict[str, Any]
    done: bool
    by: str
    created_at: str


class Analyses(TypedDict):
    analyses: list[AnalysisSummary]


def study_under(setup: Setup, method: Any) -> Study:
    """The study with another method, less the settings for choosing runs, which that method may not serve."""
    kept = {field: value for field, value in setup.definition.items() if field not in _ONLY_FOR_DESIGN}
    return setups.parse(kept | {"method": method})


def request(db: Database, name: str, body: SecondOpinion, by: Actor) -> Analysis:
    """Queue an analysis of the study's runs under another method."""

    def act(ledger: Ledger) -> Analysis:
        setups.refuse_if_too_large(study := study_under(ledger.setup, body.method))
        method = method_as_written(study.method)
        tally = select(func.max(analyses.c.id), func.count().filter(~analyses.c.done))
        last, waiting = ledger.connection.execute(tally.where(analyses.c.study_id == ledger.row.id)).one()
        if waiting >= limits.PENDING_ANALYSES:
            raise Conflict(f"{waiting} analyses of this study are waiting for a fitter. Let those finish first.")
        row = {"study_id": ledger.row.id, "id": (last or 0) + 1, "created_at": ledger.now, "author": by.name}
        row |= {"done": False, "attempts": 0, "runs": 0, "method": method}
        ledger.connection.execute(insert(analyses), row)
        stored = ledger.connection.execute(select(analyses).filter_by(study_id=ledger.row.id, id=row["id"])).one()
        ledger.note("analysis", {"id": stored.id, "method": method})
        ledger.signals.add("work")
        return _view(ledger.row, ledger.setup, stored, 0.95)

    return change(db, name, by, act)


def show(db: Database, name: str, number: int, level: float, last: bool) -> Analysis | NotYet:
    """One analysis, at a confidence level. Waits for it to be done, unless this is the `last` attempt."""
    with db.snapshot() as connection:
        row, setup = look_up(connection, name)
        stored = connection.execute(select(analyses).filter_by(study_id=row.id, id=number)).first()
    if stored is None:
        raise NotFound(f'The study "{name}" has no analysis {number}. GET …/analyses lists those that it has.')
    return _view(row, setup, stored, level) if stored.done or last else NotYet(row.pulse)


def listing(db: Database, name: str) -> Analyses:
    """A study's analyses, without their indices."""
    with db.read() as connection:
        row, _ = find(connection, name)
        columns = (analyses.c[column] for column in ("id", "method", "done", "author", "created_at"))
        found = connection.execute(select(*columns).where(analyses.c.study_id == row.id).order_by(analyses.c.id))
        return Analyses(
            analyses=[
                AnalysisSummary(id=number, method=method, done=done, by=author, created_at=timestamp(at))
                for number, method, done, author, at in found
            ]
        )


def _view(row: StudyRow, setup: Setup, stored: Any, level: float) -> Analysis:
    method = stored.method if isinstance(stored.method, str) else stored.method["name"]
    if not stored.done:
        outputs = {}
    elif stored.error is not None:
        outputs = estimates.without_numbers(setup, "error", stored.error, stored.runs, method)
    else:
        outputs = estimates.outputs_at(setup, stored.summary, level)
    body = estimates.indices_body(row, setup, stored.runs, stored.revision == row.revision, level, outputs)
    return {"id": stored.id, "method": stored.method, "done": stored.done, **body}
