"""Reading a study in the caller's own process, with no server, no fitter and none of the engine's mathematics.

`gsa list` and `gsa show` come here first, since starting a service takes several times as long as the whole command.
"""

from contextlib import closing
from typing import Any

from sqlalchemy import select

from service.store import open_database
from service.store.schema import definitions, studies
from service.studies.core import setups
from service.studies.core.ledger import STUDIES, find
from service.studies.core.outlines import Outline
from service.studies.core.rows import StudyRow
from service.studies.results import estimates
from service.studies.settings import catalog


def summaries(database: str, *, exact: bool) -> list[catalog.StudySummary]:
    """What `GET /v1/studies` lists. Unless `exact`, a method's options include those left at their defaults."""
    with closing(open_database(database, create=False)) as db, db.snapshot() as connection:
        stored = STUDIES.add_columns(definitions.c.spec).join_from(studies, definitions).order_by(studies.c.name)
        found = []
        for now, *columns, spec in connection.execute(stored).all():
            row, outline = StudyRow(*columns), Outline(spec)
            if exact and not isinstance(outline.method, str):
                try:
                    outline = setups.setup_of(connection, row)
                except setups.Unreadable:
                    continue
            found.append(catalog.summary_of(connection, row, outline, now))
        return found


def published(database: str, name: str, level: float) -> tuple[estimates.Indices, dict[str, Any]] | None:
    """The indices, and the study's view less what the engine adds to it. None unless the fit holds every result."""
    with closing(open_database(database, create=False)) as db, db.snapshot() as connection:
        row, now = find(connection, name)
        outline = Outline(connection.execute(select(definitions.c.spec).filter_by(study_id=row.id)).scalar_one())
        indices = estimates.if_current(connection, row, outline, level)
        return indices and (indices, catalog.stored_view(connection, row, outline, now))
