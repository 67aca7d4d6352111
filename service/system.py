"""All that the service does differently on Windows and on POSIX systems."""

import os
import select
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import psutil

_PARENT_POLL_SECONDS = 0.2


def is_running(pid: int) -> bool:
    """Whether a process of this machine is alive. In a container, nobody may have collected a dead orphan."""
    try:
        return bool(psutil.Process(pid).status() != psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return False
    except psutil.AccessDenied:  # another user's
        return True


if sys.platform == "win32":
    import filelock

    _LOCK_POLL_SECONDS = 0.002  # Windows' file locks cannot be waited for

    def child_options(socket: int, *, detached: bool) -> dict[str, Any]:
        """`Popen`'s options for a child that inherits a socket. Ctrl-C does not reach a `detached` one."""
        os.set_handle_inheritable(socket, True)
        return {
            "startupinfo": subprocess.STARTUPINFO(lpAttributeList={"handle_list": [socket]}),
            "creationflags": subprocess.CREATE_NEW_PROCESS_GROUP if detached else 0,
        }

    def wait_for_end_of_parent(parent: int) -> None:
        """Return once the process that started this one has ended."""
        with suppress(psutil.NoSuchProcess):
            psutil.Process(parent).wait()

    def terminate_self() -> None:
        """Run this process's handler of SIGTERM."""
        signal.raise_signal(signal.SIGTERM)

    def is_readable(socket: int) -> bool:
        """Whether a socket has data, or has been closed by its other end."""
        return bool(select.select([socket], [], [], 0)[0])

    @contextmanager
    def _locked(path: str) -> Iterator[None]:
        with filelock.FileLock(path).acquire(poll_interval=_LOCK_POLL_SECONDS):
            yield

else:
    import fcntl

    def child_options(socket: int, *, detached: bool) -> dict[str, Any]:
        """`Popen`'s options for a child that inherits a socket. Ctrl-C does not reach a `detached` one."""
        return {"pass_fds": [socket], "start_new_session": detached}

    def wait_for_end_of_parent(parent: int) -> None:
        """Return once the process that started this one has ended."""
        while os.getppid() == parent:
            time.sleep(_PARENT_POLL_SECONDS)

    def terminate_self() -> None:
        """Run this process's handler of SIGTERM."""
        os.kill(os.getpid(), signal.SIGTERM)

    def is_readable(socket: int) -> bool:
        """Whether a socket has data, or has been closed by its other end."""
        watch = select.poll()  # select() fails on descriptors past 1,023
        watch.register(socket, select.POLLIN)
        return bool(watch.poll(0))

    @contextmanager
    def _locked(path: str) -> Iterator[None]:
        # Not filelock, which polls: here the kernel wakes the next writer as soon as the lock is free.
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            try:
                yield
            finally:
                with suppress(OSError):
                    fcntl.flock(descriptor, fcntl.LOCK_UN)  # a child that is being started may share the descriptor
        finally:
            os.close(descriptor)


@contextmanager
def file_lock(path: str) -> Iterator[None]:
    """Hold a lock that other processes wait for. On a file system that has no locks, go on without one."""
    with ExitStack() as held:
        with suppress(OSError):
            held.enter_context(_locked(path))
        yield
