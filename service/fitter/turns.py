"""One turn of work on a claimed task: read, think with no connection held, publish."""

import logging
import time
from typing import Any

import numpy as np
from sqlalchemy import select

from gsa_engine.core.arrays import Matrix
from gsa_engine.core.errors import Unsupported
from gsa_engine.fitting.fit import Fit, condition
from service.errors import Invalid, NotFound, Unavailable
from service.fitter import publishing
from service.fitter.claims import Task
from service.fitter.learning import Learner
from service.fitter.pool import learn_outputs
from service.store import Database
from service.store.schema import analyses, fits
from service.studies.core import demands, progress
from service.studies.core.cache import LruCache
from service.studies.core.ledger import Ledger, find, look_up, transact
from service.studies.core.rows import StudyRow
from service.studies.core.setups import Setup, setup_of
from service.studies.results import samples
from service.studies.results.analyses import study_under

log = logging.getLogger("gsa.fitter")

_AHEAD = 32  # the most points chosen before anyone asks


class Turns:
    def __init__(self, db: Database, fitter: str) -> None:
        self._db, self._fitter = db, fitter
        self._learners: LruCache[Learner] = LruCache(8)

    def take(self, task: Task) -> None:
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
                learner = self._learners.get(row.spec_key, lambda: Learner(setup))
                learner.sample.catch_up(connection, row)
                stored = connection.execute(select(fits.c.learned, fits.c.anchor).filter_by(study_id=row.id)).first()
                count = _points_to_prepare(row, setup)
                pending = samples.pending(connection, row, setup) if count else setup.encode([])
            found = _think(learner, row, stored or (None, None), count, pending)
            transact(self._db, name, "", lambda ledger: publishing.publish(ledger, self._fitter, found))
            log.info("%s: fitted %d runs in %.2f s", name, found.runs, time.monotonic() - started)
        except (NotFound, Unavailable):
            raise
        except Exception as error:
            if basis is None:
                raise
            self._learners.forget(basis.spec_key)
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
            sample = samples.Sample(setup)
            sample.catch_up(connection, row)
        outcome: dict[str, Any] = {"runs": sample.completed, "revision": row.revision}
        try:
            study = study_under(setup, method)
            runs = sample.runs if study.method.name == setup.study.method.name else sample.without_positions()
            outcome["summary"] = condition(study, learn_outputs(study, runs), runs).summary()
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
    ahead = 0 if progress.initial_left(row, setup) else min(row.batch + row.leased, _AHEAD)
    return min(max(demands.wanted(row), ahead), progress.points_to_choose(row, setup))


def _think(learner: Learner, row: StudyRow, stored: Any, count: int, pending: Matrix) -> publishing.Publication:
    started, sample = time.monotonic(), learner.sample
    setup = sample.setup
    latest, anchor = map(setup.usable, stored)
    anchor = latest if row.adopted else anchor
    ended = progress.ending(row, setup) is not None
    choice = learner.choose(anchor, latest, asked=bool(count and row.demands), ended=ended)
    summary, verdict = choice.fit.summary(), choice.fit.verdict()
    aims = setup.study.precision is not None
    reached = aims and verdict.reached and choice.fit.fresh

    points = None
    if count and not reached:
        if initial := progress.initial_left(row, setup):  # they go out in the same batch
            pending = np.vstack([pending, setup.plan.points(row.position, initial)])
        points = setup.decode(_suggest(row.name, choice.fit, count, pending, sample.unusable))
    # A fit that steers nothing can wait a little, which leaves the processor to a stream of quick results.
    rest = 0.0 if count or aims else min(max(2 * (time.monotonic() - started), 0.5), 30)
    return publishing.Publication(
        row=row,
        runs=sample.completed,
        summary=summary,
        learned=choice.lesson,
        anchor=anchor,
        verdict=verdict,
        reached=reached,
        points=points,
        dry=points is not None and len(points) < count,
        reproducible=choice.reproducible,
        rest=rest,
    )


def _suggest(name: str, fit: Fit, count: int, pending: Matrix, avoid: Matrix) -> Matrix:
    try:
        return fit.suggest(count, pending, avoid)
    except Exception:  # the indices are still good, and the study goes on with space-filling points
        log.exception("%s: the criterion failed", name)
        return pending[:0]


def _explained(name: str, error: Exception) -> str:
    if isinstance(error, Unsupported | Invalid):
        return str(error)
    log.error("%s: the fit failed", name, exc_info=error)
    cause = f"{type(error).__name__}: {error}"[:300]
    return f"The fit failed ({cause}). No run is lost. Try another method; the fitter's log has the details."
