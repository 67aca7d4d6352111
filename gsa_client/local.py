"""A private service in a process of its own. service/processes/local.py is the other end."""

import json
import os
import subprocess
import sys
from contextlib import suppress

from gsa_client.errors import ClientError


class LocalService:
    """It listens on a free loopback port, takes its own token alone, and ends with this process however that ends."""

    def __init__(self, database: str | os.PathLike[str]) -> None:
        address = os.fspath(database)
        if "://" not in address:
            address = f"sqlite:///{os.path.abspath(os.path.expanduser(address))}"
        # -P keeps a user's own service.py in the working folder from being imported in place of ours.
        command = [sys.executable, "-P", "-m", "service.processes.local"]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        try:
            # By standard input, since other users can read a command line, and an address may hold a password.
            self._send(json.dumps({"database": address, "parent": os.getpid()}))
            assert self._process.stdout is not None
            with self._process.stdout as replies:
                reply = json.loads(replies.readline() or "{}")
            if "url" not in reply:
                raise ClientError(
                    reply.get("error", "The service did not start. Is gsa-service installed here, whole?")
                )
        except BaseException:
            self.stop()
            raise
        self.url: str = reply["url"]
        self.token: str = reply["token"]

    def stop(self) -> None:
        """Returns once the database is closed."""
        assert self._process.stdin is not None
        self._send("")  # closing would not do: a forked child of ours holds the pipe open
        with suppress(OSError):
            self._process.stdin.close()
        self._process.wait()

    def _send(self, line: str) -> None:
        assert self._process.stdin is not None
        with suppress(OSError, ValueError):  # it has ended already
            self._process.stdin.write(f"{line}\n".encode())
            self._process.stdin.flush()
