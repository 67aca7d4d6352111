"""A fitter's main loop: keeps its heartbeat, claims what is due, and hands each task to a thread."""

import logging
import threading
import time

from service.errors import ServiceError
from service.fitter import claims
from service.fitter.claims import Task
from service.fitter.turns import Turns
from service.store import Database
from service.studies.core import retries

log = logging.getLogger("gsa.fitter")

_POLL_SECONDS = 0.25  # for work that came with no signal
_LONG_FIT_SECONDS = 0.25  # after which a fit no longer keeps other studies waiting
_MAX_FITS = 8  # under way at once, which bounds the fitter's memory
_TIDY_SECONDS = 3600  # between two purges of old idempotency replies


class Fitter:
    """Fits the studies of one database. Any number of fitters may share it."""

    def __init__(self, db: Database) -> None:
        self._db = db
        self._me = claims.FitterIdentity()
        self._claimant = claims.Claimant(db, self._me)
        self._turns = Turns(db, self._me.id)
        self._under_way: dict[Task, float] = {}
        self._wake = threading.Event()
        self._stopping = False
        self._next_beat = self._next_tidy = 0.0

    def run(self) -> None:
        """Until `stop`. A fit that is under way then is dropped: it is only a cache."""
        self._db.listen("work", self._wake.set)
        log.info("Fitting the studies in %s", self._db.label)
        while not self._stopping:
            self._wake.clear()
            try:
                self._step()
            except ServiceError as outage:
                log.warning("%s", outage)
                time.sleep(1)
            self._wake.wait(_POLL_SECONDS)
        try:
            claims.retire(self._db, self._me, list(self._under_way))
        except ServiceError as outage:
            log.warning("%s", outage)

    def stop(self) -> None:
        """Safe in a signal handler."""
        self._stopping = True

    def _step(self) -> None:
        now = time.monotonic()
        if now >= self._next_beat:
            claims.heartbeat(self._db, self._me)
            self._next_beat = now + claims.HEARTBEAT_SECONDS
        under_way = dict(self._under_way)
        fits = [start for task, start in under_way.items() if not task.analysis]
        fit = len(fits) < _MAX_FITS and all(now - start > _LONG_FIT_SECONDS for start in fits)
        analysis = len(fits) == len(under_way)  # one at a time, beside the fits
        if (fit or analysis) and (task := self._claimant.claim(under_way, fit=fit, analysis=analysis)):
            self._under_way[task] = now
            threading.Thread(target=self._work, args=(task,), name=task.study, daemon=True).start()
        elif now >= self._next_tidy:
            self._next_tidy = now + _TIDY_SECONDS
            retries.forget_old(self._db)

    def _work(self, task: Task) -> None:
        try:
            self._turns.take(task)
        except Exception:
            log.exception("%s: the turn failed", task.study)
            time.sleep(1)
        finally:
            del self._under_way[task]
            self._wake.set()
