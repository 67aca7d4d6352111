"""A fitter's process."""

import signal
import socket
import sys
from collections.abc import Sequence
from contextlib import closing

from threadpoolctl import threadpool_limits

from service import logs
from service.fitter import Fitter, pool
from service.settings import Settings
from service.store import open_database

_NICENESS = 5


def run(settings: Settings, peers: Sequence[socket.socket] = ()) -> None:
    """`peers` holds the line to the server that started this fitter, if one did."""
    logs.configure(settings.log_level)
    if peers:  # it shares a machine with its server, whose requests come first
        pool.give_way(_NICENESS)
    sys.setswitchinterval(0.001)  # so that a short fit gets on beside a long one
    with closing(open_database(settings.database, create=not peers, peers=peers)) as db:
        fitter = Fitter(db)
        for number in (signal.SIGTERM,) if peers else (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: fitter.stop())
        # Several BLAS threads fight the other fitters for the cores, and lose to one thread on small matrices.
        with threadpool_limits(settings.fitter_threads):
            try:
                fitter.run()
            finally:
                pool.shut_down()
