"""One turn of work on a claimed task: read, compute with no connection held, publish."""

import logging
import time
from typing import Any

from sqlalchemy import select

from gsa_engine.core.arrays import Matrix
from gsa_engine.core.errors import Unsupported
from gsa_engine.fitting.fit import condition
from gsa_engine.results.stored import summary
from gsa_engine.session import AdaptiveLoop, queue_length
from service.errors import Invalid, NotFound, Unavailable
from service.fitter import publishing
from service.fitter.claims import Task
from service.fitter.pool import learn_outputs
from service.store import Database
from service.store.schema import analyses, fits
from service.studies.core import demands, progress
from service.studies.core.cache import LruCache
from service.studies.core.ledger import Ledger, find, look_up, transact
from service.studies.core.rows import StudyRow
from service.studies.core.setups import Setup, setup_of
from service.studies.results import run_arrays
from service.studies.results.analyses import study_under
from service.studies.results.run_arrays import RunArrays

log = logging.getLogger("gsa.fitter")

_KEPT_STUDIES = 8  # whose runs and fits stay in memory between turns
# A fit that steers nothing can wait, which leaves the processor to a stream of quick results.
_REST_FACTOR, _LEAST_REST_SECONDS, _MOST_REST_SECONDS = 2, 0.5, 30


class Turns:
    """One fitter's work: it hands a study's runs to the engine's adaptive loop, and publishes the outcome."""

    def __init__(self, db: Database, fitter: str) -> None:
        self._db, self._fitter = db, fitter
        self._kept: LruCache[tuple[RunArrays, AdaptiveLoop]] = LruCache(_KEPT_STUDIES)

    def take(self, task: Task) -> None:
        """Fit the claimed study, or make its claimed second opinion."""
        try:
            if task.analysis:
                self._analyse(task)
            else:
                self._fit(task.study)
        except NotFound:
            log.info("%s was deleted while it was being fitted", task.study)
        except Unavailable as outage:  # the claim is still ours, so the task comes round again
            log.warning("%s: %s", task.study, outage)
            time.sleep(1)

    def _fit(self, name: str) -> None:
        started, basis = time.monotonic(), None
        try:
            with self._db.snapshot() as connection:
                row, now = find(connection, name)
                basis, setup = row, setup_of(connection, row)
                demands.drop_expired(row, now)
                arrays, loop = self._kept.get(
                    row.spec_key, lambda: (RunArrays(setup), AdaptiveLoop(setup.study, learn_outputs))
                )
                arrays.catch_up(connection, row)
                stored = connection.execute(select(fits.c.learned, fits.c.anchor).filter_by(study_id=row.id)).first()
                count = _points_to_prepare(row, setup)
                pending = run_arrays.pending(connection, row, setup) if count else setup.encode([])
            found = _step(loop, arrays, row, stored or (None, None), count, pending)
            transact(self._db, name, "", lambda ledger: publishing.publish(ledger, self._fitter, found))
            log.info("%s: fitted %d runs in %.2f s", name, found.runs, time.monotonic() - started)
        except (NotFound, Unavailable):
            raise
        except Exception as error:
            if basis is None:
                raise
            self._kept.forget(basis.spec_key)
            self._report(basis, _explained(name, error))

    def _report(self, basis: StudyRow, message: str) -> None:
        def act(ledger: Ledger) -> None:
            if publishing.release(ledger, self._fitter) and ledger.row.spec_key == basis.spec_key:
                publishing.record_failure(ledger, message, basis.revision)

        transact(self._db, basis.name, "", act)

    def _analyse(self, task: Task) -> None:
        with self._db.snapshot() as connection:
            row, setup = look_up(connection, task.study)
            method = connection.scalar(select(analyses.c.method).filter_by(study_id=row.id, id=task.analysis))
            arrays = RunArrays(setup)
            arrays.catch_up(connection, row)
        outcome: dict[str, Any] = {"runs": arrays.runs.completed, "revision": row.revision}
        try:
            study = study_under(setup, method)
            runs = arrays.runs if study.method.name == setup.study.method.name else arrays.without_positions()
            outcome["summary"] = summary(condition(study, learn_outputs(study, runs), runs))
        except Exception as error:
            outcome["error"] = _explained(task.study, error)
        transact(
            self._db,
            task.study,
            "",
            lambda ledger: publishing.publish_analysis(ledger, self._fitter, task.analysis, outcome),
        )


def _points_to_prepare(row: StudyRow, setup: Setup) -> int:
    """What the waiting asks want, and past the initial design enough for the workers that are about to ask."""
    wanted = demands.wanted(row)
    if not progress.initial_left(row, setup):
        wanted = queue_length(wanted, row.batch, row.leased)
    return min(wanted, progress.points_to_choose(row, setup))


def _step(
    loop: AdaptiveLoop, arrays: RunArrays, row: StudyRow, stored: Any, count: int, pending: Matrix
) -> publishing.Publication:
    started, setup = time.monotonic(), arrays.setup
    latest, anchor = map(setup.usable, stored)
    anchor = latest if row.adopted else anchor
    ended = progress.ending(row, setup) is not None
    step = loop.step(arrays.runs, anchor, latest, asked=bool(count and row.demands), ended=ended)
    indices, points = summary(step.fit), None
    if count and not step.reached:
        initial = progress.initial_left(row, setup)  # they go out in the same batch
        planned = setup.plan.points(row.position, initial) if initial else pending[:0]
        try:
            points = setup.decode(step.points(count, pending, arrays.unusable, planned))
        except Exception:  # the indices are still good, and the study goes on with space-filling points
            log.exception("%s: the criterion failed", row.name)
            points = []
    rest = min(max(_REST_FACTOR * (time.monotonic() - started), _LEAST_REST_SECONDS), _MOST_REST_SECONDS)
    return publishing.Publication(
        row=row,
        runs=arrays.runs.completed,
        summary=indices,
        learned=setup.to_store(step.hyperparameters),
        anchor=None if anchor is None else setup.to_store(anchor),
        decision=step.decision,
        reached=step.reached,
        points=points,
        dry=points is not None and len(points) < count,
        reproducible=step.reproducible,
        rest=0.0 if count or setup.study.precision is not None else rest,
    )


def _explained(name: str, error: Exception) -> str:
    if isinstance(error, Unsupported | Invalid):
        return str(error)
    log.error("%s: the fit failed", name, exc_info=error)
    cause = f"{type(error).__name__}: {error}"[:300]
    return f"The fit failed ({cause}). No run is lost. Try another method; the fitter's log has the details."
