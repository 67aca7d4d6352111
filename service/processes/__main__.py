"""Where a child process begins: a private server, or a server's fitter."""

import json
import os
import signal
import sys
import threading
import time
from typing import BinaryIO

from service import system
from service.collector import importing
from service.errors import ServiceError
from service.processes.children import READY

_GRACE = 5  # seconds that an orphan has to end in good order


def _stop_when_asked(parent_line: BinaryIO) -> None:
    if parent_line.readline():
        system.terminate_self()


def _end_with(parent: int) -> None:
    system.wait_for_end_of_parent(parent)
    system.terminate_self()
    time.sleep(_GRACE)
    os._exit(1)


def _take_standard_input() -> BinaryIO:
    """Under another descriptor: on Windows, whatever looks at standard input hangs while a thread reads it."""
    taken = os.fdopen(os.dup(0), "rb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    return taken


def main() -> int:
    parent_line = _take_standard_input()
    role, orders = sys.argv[1], json.loads(parent_line.readline())
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on
    threading.Thread(target=_stop_when_asked, args=(parent_line,), name="stop", daemon=True).start()
    threading.Thread(target=_end_with, args=(orders["parent"],), name="parent", daemon=True).start()
    shared = system.shared_socket(orders["socket"])
    try:
        from service import settings

        chosen = settings.load(**orders["settings"])
        if role == "fitter":
            with importing():
                from service.processes import fitting

            fitting.run(chosen, [shared])
        else:
            from service.processes import server

            server.run(chosen, shared, orders["secret"], opened=lambda: print(READY, flush=True))
    except ServiceError as error:
        print(error, file=sys.stderr if role == "fitter" else sys.stdout, flush=True)
        return 1
    return 0


if __name__ == "__main__":
    os._exit(main())  # at once: a fit that is still running has nothing to save
