"""Where a child process begins: a private server, or a server's fitter."""

import json
import os
import signal
import socket
import sys
import threading
import time

from service.errors import ServiceError
from service.processes.children import READY


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(5)
    os._exit(1)


def main() -> int:
    role, orders = sys.argv[1], json.load(sys.stdin)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on
    threading.Thread(target=_end_with, args=(orders["parent"],), name="parent", daemon=True).start()
    shared = socket.socket(fileno=orders["socket"])
    try:
        from service import settings

        chosen = settings.load(**orders["settings"])
        if role == "fitter":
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
