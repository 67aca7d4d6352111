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

_LOOK_EVERY = 0.25  # for work that came with no signal
_LONG = 2.0  # seconds after which a fit no longer keeps other studies waiting
_LANES = 4
_TIDY_EVERY = 3600


class Fitter:
    def __init__(self, db: Database) -> None:
        self._db = db
        self._me = claims.Identity()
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
            self._wake.wait(_LOOK_EVERY)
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
            claims.beat(self._db, self._me)
            self._next_beat = now + claims.HEARTBEAT
        under_way = dict(self._under_way)
        has_room = len(under_way) < _LANES and all(now - start > _LONG for start in under_way.values())
        if has_room and (task := self._claimant.claim(under_way)):
            self._under_way[task] = now
            threading.Thread(target=self._work, args=(task,), name=task.study, daemon=True).start()
        elif now >= self._next_tidy:
            self._next_tidy = now + _TIDY_EVERY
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
