"""Child processes, which end with their parent however that ends."""

import json
import logging
import os
import secrets
import socket
import subprocess
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from service import system
from service.errors import ServiceError
from service.processes import sockets

log = logging.getLogger("gsa.server")

READY = "ready"
_GRACE = 15  # seconds between asking a child to stop and killing it
_BLAS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def _spawn(
    role: str, orders: dict[str, Any], shared: socket.socket, *, detached: bool = False, **streams: Any
) -> "subprocess.Popen[bytes]":
    """Orders go by standard input: other users can read a command line, and these hold secrets."""
    threads = str(orders["settings"].get("fitter_threads", 1))
    child, ticket = system.start_python(
        # -P keeps a user's own service.py in the working folder from being imported in place of ours.
        ["-P", "-m", "service.processes", role],
        shared,
        os.environ | dict.fromkeys(_BLAS, threads) | {"PYTHONIOENCODING": "utf-8:replace"},
        detached=detached,
        stdin=subprocess.PIPE,
        **streams,
    )
    assert child.stdin is not None
    with suppress(OSError):  # it has died already, which its caller finds out
        child.stdin.write(json.dumps(orders | {"socket": ticket, "parent": os.getpid()}).encode() + b"\n")
        child.stdin.flush()
    return child


def _ask_to_stop(child: "subprocess.Popen[bytes]") -> None:
    """By a further line of input, since Windows has no signal that lets a process end in good order."""
    assert child.stdin is not None
    with suppress(OSError, ValueError), child.stdin:
        child.stdin.write(b"\n")


def _end(children: Sequence["subprocess.Popen[bytes]"]) -> None:
    for child in children:
        _ask_to_stop(child)
    for child in children:
        try:
            child.wait(_GRACE)
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()


@contextmanager
def private_server(database: str | None) -> Iterator[tuple[str, str]]:
    """Run a server and a fitter for one command. Yields the server's URL and its secret."""
    secret = secrets.token_urlsafe(32)
    orders = {"settings": {"database": database, "fitters": 1, "root_path": ""}, "secret": secret}
    log_to = None if os.environ.get("GSA_LOG_LEVEL") else subprocess.DEVNULL
    with ExitStack() as stack:
        with sockets.listen("127.0.0.1", 0) as listener:  # on Windows it must stay open until the child has it
            url = sockets.url_of(listener)
            # Detached, so that it outlasts a Ctrl-C for long enough to take the runs back.
            child = _spawn("server", orders, listener, stdout=subprocess.PIPE, stderr=log_to, detached=True)
            stack.callback(_end, [child])
            assert child.stdout is not None
            with child.stdout:
                word = child.stdout.readline().decode().strip()
        if word != READY:
            raise ServiceError(word or "The service did not start. Set GSA_LOG_LEVEL=info to see why.")
        yield url, secret


@contextmanager
def fitters(settings: dict[str, Any], lines: Sequence[socket.socket]) -> Iterator[None]:
    """A fitter at the far end of each line, started again if it dies."""

    def start(line: socket.socket) -> "subprocess.Popen[bytes]":
        return _spawn("fitter", {"settings": settings}, line, stdout=subprocess.DEVNULL)

    def supervise() -> None:
        while not stopping.wait(1):
            for index, child in enumerate(running):
                if child.poll() is not None:
                    log.warning("A fitter ended with status %d; starting another", child.returncode)
                    _ask_to_stop(child)  # closes its pipe
                    with suppress(OSError):
                        running[index] = start(lines[index])

    running, stopping = [start(line) for line in lines], threading.Event()
    supervisor = threading.Thread(target=supervise, name="supervisor", daemon=True)
    supervisor.start()
    try:
        yield
    finally:
        stopping.set()
        supervisor.join()
        _end(running)
