"""Timeouts for calls to a server that may work on one at a time, and does not say when it starts on each.

A call's clock starts again whenever a call that may be ahead of it is answered, so its time in the queue does not
count. Only this process's calls are known.
"""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from gsa_client.errors import Interrupted, SimulatorError
from gsa_client.threads import in_thread

T = TypeVar("T")

_SAME_MOMENT = 0.5  # seconds within which two calls may reach the server in either order


@dataclass(eq=False)
class _Call:
    sent: float
    clock_start: float
    abandoned: bool = False

    def may_precede(self, other: "_Call") -> bool:
        return self is not other and self.sent <= other.sent + _SAME_MOMENT


class ServerQueue:
    """The unanswered calls to one server."""

    def __init__(self) -> None:
        self._open: list[_Call] = []
        self._changed = threading.Condition()

    def call(self, request: Callable[[], T], timeout: float | None) -> T:
        """What `request` returns, unless the server may have worked on it for over `timeout` seconds.

        That raises `SimulatorError`; or `Interrupted` if another call may have kept the server from starting on it.
        A call that has timed out stays open, since its answer shows when the server is free again.
        """
        if timeout is None:
            return request()
        with self._changed:
            call = _Call(now := time.monotonic(), now)
            self._open.append(call)
        reply = in_thread(request)
        reply.add_done_callback(lambda _: self._answered(call))
        with self._changed:
            while not reply.done():
                if (left := call.clock_start + timeout - time.monotonic()) > 0:
                    self._changed.wait(min(left, threading.TIMEOUT_MAX))
                    continue
                call.abandoned = True
                if any(other.may_precede(call) for other in self._open):
                    raise Interrupted(
                        f"timed out after {timeout:g} s, perhaps behind another run in the server's queue"
                    )
                raise SimulatorError(f"timed out after {timeout:g} s")
        return reply.result()

    def _answered(self, call: _Call) -> None:
        with self._changed:
            for other in self._open:
                if call.may_precede(other):
                    other.clock_start = time.monotonic()
            # An abandoned call that a later one has overtaken is not holding the server up.
            self._open = [
                other for other in self._open if other is not call and not (other.abandoned and other.sent < call.sent)
            ]
            self._changed.notify_all()
