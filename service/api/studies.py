"""Studies as a whole."""

from typing import Annotated, Any

from fastapi import Body, Query, Response
from pydantic import SkipValidation

from gsa_engine.spec import Study
from service.api.routing import STUDY, Admin, Db, Editor, Viewer, new_router, reply
from service.studies.core import events
from service.studies.core.paging import Paging
from service.studies.settings import catalog, corrections, salib_problems

router = new_router("studies")

_EXAMPLE = {
    "name": "beam",
    "inputs": [
        {"name": "load", "distribution": "normal", "mean": 1200, "std": 150, "unit": "N"},
        {"name": "length", "lower": 2.0, "upper": 2.4, "unit": "m"},
    ],
    "outputs": ["deflection"],
    "budget": 100,
    "precision": 0.02,
}


@router.post(
    "/v1/studies",
    status_code=201,
    response_model=catalog.StudyView,
    responses={200: {"model": catalog.StudyView, "description": "It exists already, with this definition."}},
)
def create_study(body: Annotated[SkipValidation[Study], Body(examples=[_EXAMPLE])], db: Db, by: Editor) -> Response:
    """Create a study. Sending the same body again is harmless. `inputs` may also be a SALib problem."""
    definition, warnings = salib_problems.read(body)
    study, created = catalog.create(db, definition, by)
    return reply({**study, "warnings": warnings} if warnings else study, 201 if created else 200)


@router.get("/v1/studies", response_model=catalog.StudyList)
def list_studies(db: Db, by: Viewer) -> Response:
    """Every study that the caller may see."""
    return reply(catalog.listing(db, by))


@router.get(STUDY, response_model=catalog.StudyView)
def show_study(name: str, db: Db, _: Viewer) -> Response:
    """A study's settings, and how far it has come."""
    return reply(catalog.show(db, name))


@router.get(f"{STUDY}/definition", response_model=dict[str, Any])
def show_definition(name: str, db: Db, _: Viewer) -> Response:
    """The body that would create the study as it now stands."""
    return reply(catalog.definition(db, name))


@router.patch(STUDY, response_model=corrections.Corrected)
def change_study(name: str, body: corrections.Correction, db: Db, by: Editor, dry_run: bool = False) -> Response:
    """Change a study. With `dry_run`, only say what would change and what that would do to the runs."""
    return reply(corrections.correct(db, name, body, by, dry_run))


@router.delete(STUDY, status_code=204)
def delete_study(name: str, db: Db, _: Admin) -> None:
    """Delete a study with all its runs."""
    catalog.remove(db, name)


@router.get(f"{STUDY}/events", response_model=events.EventPage)
def list_events(name: str, paging: Annotated[Paging, Query()], db: Db, _: Viewer) -> Response:
    """Who did what."""
    return reply(events.page(db, name, paging))
