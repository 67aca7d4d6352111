"""Next points for a study's workers while a slow fit of it is under way.

They come from the last published hyperparameters of the few outputs that steer the design, conditioned on the runs
as they are now. Such points depend on timing, so they are chosen only for a study that several workers share, whose
points depend on timing anyway. A lone worker waits for the fit, and gets the same points from the same seed.
"""

import logging
from typing import Any

import numpy as np
from sqlalchemy import Connection, select

from gsa_engine.fitting.model import only
from gsa_engine.fitting.protocol import FitFailure
from gsa_engine.goals import next_runs
from gsa_engine.sensitivity import Analysis, analyse
from gsa_engine.session import Hyperparameters, queue_length
from service.errors import NotFound, Unavailable
from service.fitter import publishing
from service.store import Database
from service.store.schema import fits, queue, runs, searched_study
from service.studies.core import demands, progress
from service.studies.core.ledger import find, transact
from service.studies.core.rows import StudyRow
from service.studies.core.setups import Setup
from service.studies.results import run_arrays
from service.studies.results.run_arrays import RunArrays

log = logging.getLogger("gsa.fitter")

# That choose interim points, at up to half a second each: the least certain, or before the first fit the first ones.
INTERIM_OUTPUTS = 3
_QUEUE_FACTOR = 2  # of an interim queue's length over the usual one, so that it lasts while more points are chosen
_REFILL_SHARE = 0.75  # of its full length, below which the queue is topped up


def points_to_prepare(row: StudyRow, setup: Setup) -> int:
    """What the waiting asks want, and past the initial design enough for the workers that are about to ask."""
    wanted = demands.wanted(row)
    if not progress.initial_left(row, setup):
        wanted = queue_length(wanted, row.batch, row.leased)
    return min(wanted, progress.points_to_choose(row, setup))


def is_shared(connection: Connection, row: StudyRow) -> bool:
    """Whether several workers, or one that does not wait for fits, are at work on the study."""
    if demands.are_hurried(row) or (row.has_interim_queue and row.leased > 1):
        return True
    if row.leased < 2:
        return False
    holders = select(runs.c.worker).where(searched_study == row.id, runs.c.state == "leased").distinct().limit(2)
    return len(connection.execute(holders).all()) > 1


class InterimDesign:
    """Tops up the queue of one version of one study."""

    def __init__(self, db: Database, fitter: str, setup: Setup) -> None:
        self._db, self._fitter, self._setup = db, fitter, setup
        self._arrays = RunArrays(setup)
        self._fit: Analysis | None = None
        self._fit_is_from: Any = None

    def refill(self, name: str, spec_key: str) -> bool:
        """Add points if the study is shared and its queue runs low. False if none can be chosen this way."""
        try:
            return self._refill(name, spec_key)
        except (NotFound, Unavailable):
            raise
        except Exception:  # the fit that is under way reports whatever is wrong with the study
            log.exception("%s: no interim points could be chosen", name)
            return False

    def _refill(self, name: str, spec_key: str) -> bool:
        setup = self._setup
        with self._db.snapshot() as connection:
            row, now = find(connection, name)
            demands.drop_expired(row, now)
            if row.spec_key != spec_key or not (length := points_to_prepare(row, setup)):
                return True
            length = min(_QUEUE_FACTOR * length, demands.LARGEST_QUEUE, progress.points_to_choose(row, setup))
            enough = row.points >= max(min(demands.wanted(row), length), _REFILL_SHARE * length)
            if (enough and row.has_interim_queue) or not is_shared(connection, row):
                return True
            self._arrays.catch_up(connection, row)
            stored = connection.scalar(select(fits.c.learned).filter_by(study_id=row.id))
            queued = setup.encode_runs(connection.execute(select(queue).filter_by(study_id=row.id)).all())
            pending = np.vstack([run_arrays.pending(connection, row, setup), queued])
        points = []
        if not enough:
            if (fit := self._current_fit(stored)) is None:
                return False
            if initial := progress.initial_left(row, setup):
                pending = np.vstack(
                    [pending, setup.plan.upcoming(row.position, progress.runs_in_use(row, setup), initial)]
                )
            points = setup.decode_runs(next_runs(fit.rough, length - row.points, pending, self._arrays.unusable))
            if not points:
                return False
        transact(self._db, name, "", lambda ledger: publishing.add_interim_points(ledger, self._fitter, row, points))
        return True

    def _current_fit(self, stored: dict[str, Any] | None) -> Analysis | None:
        """The steering outputs' fit to the runs. None if making it would take as long as the fit under way."""
        study, now = self._setup.study, self._arrays.runs
        latest: Hyperparameters | None = self._setup.usable(stored)
        steering = stored.get("steering") if stored and latest else None
        if latest and steering:
            if self._fit_is_from != (latest.id, steering):
                self._fit = Analysis.of(study, now, only(study, latest.values, steering))
                self._fit_is_from = latest.id, steering
        elif self._fit is None or all(isinstance(self._fit.outcome(name), FitFailure) for name in self._setup.outputs):
            targets = [output.name for output in study.outputs if output.target]
            if len(targets) <= 2 * INTERIM_OUTPUTS:
                return None
            self._fit = analyse(study, now, outputs=targets[:INTERIM_OUTPUTS])
        if self._fit is not None and self._fit.runs is not now:
            self._fit = self._fit.updated(now)
        return self._fit
