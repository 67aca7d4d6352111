"""A private service for `gsa_client.Client.local`, which imports nothing of ours.

It reads one line of JSON, `database` and `parent`, and answers with one: `url` and `token`, or `error`. It ends at a
further line, or with its parent.
"""

import json
import os
import signal
import sys
import threading
from collections.abc import Callable

import service
from service import system


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C, or a notebook's stop button, is for the caller's own code
    orders, ended = json.loads(sys.stdin.buffer.readline()), threading.Event()

    def end_after(wait: Callable[[], object]) -> None:
        wait()
        ended.set()

    try:
        with service.private(orders["database"]) as (url, token):
            print(json.dumps({"url": url, "token": token}), flush=True)
            for wait in (sys.stdin.buffer.readline, lambda: system.wait_for_end_of_parent(orders["parent"])):
                threading.Thread(target=end_after, args=(wait,), daemon=True).start()
            ended.wait()
    except service.ServiceError as error:
        print(json.dumps({"error": str(error)}), flush=True)


if __name__ == "__main__":
    main()
    os._exit(0)  # at once: a thread may still be reading standard input
