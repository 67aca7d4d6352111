"""One turn of work on a claimed task: read, compute with no connection held, publish."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import replace
from functools import partial

from sqlalchemy import select

from gsa_engine.core.arrays import Matrix
from gsa_engine.core.cache import LruCache
from gsa_engine.goals import least_certain
from gsa_engine.results.stored import summary
from gsa_engine.session import AdaptiveLoop, Hyperparameters
from service.errors import NotFound, Unavailable
from service.fitter import pool, publishing, second_opinions
from service.fitter.claims import Task
from service.fitter.interim import INTERIM_OUTPUTS, InterimDesign, is_shared, points_to_prepare
from service.fitter.publishing import Publication
from service.store import Database
from service.store.schema import fits
from service.studies.core import demands, progress
from service.studies.core.ledger import Ledger, find, transact
from service.studies.core.rows import StudyRow
from service.studies.core.setups import Setup, setup_of
from service.studies.results import run_arrays
from service.studies.results.run_arrays import RunArrays

log = logging.getLogger("gsa.fitter")

_KEPT_STUDIES = 8  # whose runs and fits stay in memory between turns
# A fit that steers nothing can wait, which leaves the processor to a stream of quick results.
_REST_FACTOR, _LEAST_REST_SECONDS, _MOST_REST_SECONDS = 2, 0.5, 30
_SLOW_SECONDS = 0.5  # after which a shared study's workers no longer wait for the fit, and get interim points
_LOOK_SECONDS = 0.1  # between two looks at a study whose fit is slow


class _Kept:
    """What a fitter keeps of one version of one study, from turn to turn."""

    def __init__(self, db: Database, fitter: str, setup: Setup) -> None:
        self.cancelled = threading.Event()
        self.arrays = RunArrays(setup)
        self.loop = AdaptiveLoop(setup.study, partial(pool.learn_outputs, cancelled=self.cancelled))
        self.interim = InterimDesign(db, fitter, setup)


class Turns:
    """One fitter's work: it hands a study's runs to the engine's adaptive loop, and publishes the outcome."""

    def __init__(self, db: Database, fitter: str) -> None:
        self._db, self._fitter = db, fitter
        self._kept: LruCache[_Kept] = LruCache(_KEPT_STUDIES)

    def take(self, task: Task) -> None:
        """Fit the claimed study, or make its claimed second opinion."""
        try:
            if task.analysis:
                second_opinions.make(self._db, self._fitter, task)
            else:
                self._fit(task.study)
        except NotFound:
            log.info("%s was deleted while it was being fitted", task.study)
        except Unavailable as outage:  # the claim is still ours, so the task comes round again
            log.warning("%s: %s", task.study, outage)
            time.sleep(1)

    def _fit(self, name: str) -> None:
        started, fitted = time.monotonic(), None
        try:
            with self._db.snapshot() as connection:
                row, now = find(connection, name)
                fitted, setup = row, setup_of(connection, row)
                demands.drop_expired(row, now)
                kept = self._kept.get(row.spec_key, lambda: _Kept(self._db, self._fitter, setup))
                kept.arrays.catch_up(connection, row)
                stored = connection.execute(select(fits.c.learned, fits.c.anchor).filter_by(study_id=row.id)).first()
                latest, anchor = map(setup.usable, stored or (None, None))
                interim = row.has_interim_queue and latest is not None and is_shared(connection, row)
                count = 0 if interim else points_to_prepare(row, setup)
                pending = run_arrays.pending(connection, row, setup) if count else setup.encode_runs([])
            step = partial(_step, kept, row, latest if row.adopted else anchor, latest, count, pending)
            publication = self._supervised(step, kept, row, interim=interim)
            transact(self._db, name, "", lambda ledger: publishing.publish(ledger, self._fitter, publication))
            log.info("%s: fitted %d runs in %.2f s", name, publication.runs, time.monotonic() - started)
        except Exception as error:
            if fitted is None:
                raise
            if not isinstance(error, Unavailable):
                self._kept.forget(fitted.spec_key)
            if isinstance(error, NotFound | Unavailable):
                raise
            self._give_up(fitted, None if isinstance(error, pool.Cancelled) else publishing.explained(name, error))

    def _supervised(self, step: Callable[[], Publication], kept: _Kept, row: StudyRow, *, interim: bool) -> Publication:
        """Take the step in a thread. Meanwhile supply interim points, and cancel it if the study goes or changes.

        `interim`: the study is on interim points already, and the step chooses none.
        """
        future: Future[Publication] = Future()
        threading.Thread(target=pool.fulfil, args=(future, step), name=row.name, daemon=True).start()
        started, supplies, shared = time.monotonic(), True, False
        try:
            supplies = not interim or kept.interim.refill(row.name, row.spec_key)
            while not wait([future], _LOOK_SECONDS).done:
                if time.monotonic() - started < _SLOW_SECONDS and not interim:
                    continue
                with self._db.snapshot() as connection:
                    later, _ = find(connection, row.name)
                    shared = is_shared(connection, later)
                if later.spec_key != row.spec_key:
                    raise pool.Cancelled
                if shared and supplies:
                    supplies = kept.interim.refill(row.name, row.spec_key)
        except (NotFound, pool.Cancelled):
            kept.cancelled.set()
            raise
        except Unavailable:  # the fit needs no database, and publishing it will meet the outage if that lasts
            pass
        finally:
            wait([future])
        publication = future.result()
        goes_on = shared and time.monotonic() - started >= _SLOW_SECONDS and (supplies or not interim)
        return replace(publication, interim=goes_on, rest=0.0 if interim else publication.rest)

    def _give_up(self, fitted: StudyRow, message: str | None) -> None:
        """End the claim, and show `message` as the fit's error."""

        def act(ledger: Ledger) -> None:
            if publishing.release(ledger, self._fitter) and ledger.row.spec_key == fitted.spec_key and message:
                publishing.record_failure(ledger, message, fitted.revision)

        transact(self._db, fitted.name, "", act)


def _step(
    kept: _Kept,
    row: StudyRow,
    anchor: Hyperparameters | None,
    latest: Hyperparameters | None,
    count: int,
    pending: Matrix,
) -> Publication:
    started, arrays, setup = time.monotonic(), kept.arrays, kept.arrays.setup
    ended = progress.ending(row, setup) is not None
    step = kept.loop.step(arrays.runs, anchor, latest, asked=bool(count and row.demands), ended=ended)
    indices, points = summary(step.shown), None
    if count and not step.reached:
        initial = progress.initial_left(row, setup)  # they go out in the same batch
        planned = (
            setup.plan.upcoming(row.position, progress.runs_in_use(row, setup), initial) if initial else pending[:0]
        )
        try:
            points = setup.decode_runs(step.points(count, pending, arrays.unusable, planned))
        except Exception:  # the indices are still good, and the study goes on with space-filling points
            log.exception("%s: the criterion failed", row.name)
            points = []
    rest = min(max(_REST_FACTOR * (time.monotonic() - started), _LEAST_REST_SECONDS), _MOST_REST_SECONDS)
    return Publication(
        row=row,
        runs=arrays.runs.completed,
        summary=indices,
        learned=setup.to_store(step.hyperparameters) | {"steering": sorted(least_certain(step.shown, INTERIM_OUTPUTS))},
        anchor=None if anchor is None else setup.to_store(anchor),
        decision=step.decision,
        forecast=step.forecast,
        reached=step.reached,
        points=points,
        dry=points is not None and len(points) < count,
        reproducible=step.reproducible,
        failed=step.error is not None,
        rest=0.0 if count or step.error or setup.study.stop_precision is not None else rest,
    )
