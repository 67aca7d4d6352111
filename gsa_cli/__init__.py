"""The `gsa` command."""

import os
import sys
from pathlib import Path

__all__ = ["main"]


def main() -> None:
    """Run `gsa` on the process's arguments."""
    # An empty entry in PYTHONPATH would let a user's own service.py stand in for our package.
    if Path.cwd() != Path(__file__).parents[1]:
        sys.path[:] = [entry for entry in sys.path if Path(entry).absolute() != Path.cwd()]
    from service.collector import importing

    with importing():
        from gsa_cli.app import RUNNING_OTHERS_CODE, run_app

    status = run_app(sys.argv[1:])
    if RUNNING_OTHERS_CODE.intersection(sys.argv[1:2]):
        sys.exit(status)
    try:
        sys.stdout.flush()
        sys.stderr.flush()
    except (OSError, AttributeError):  # Python's own way out reports it
        sys.exit(status)
    os._exit(status)  # at once: unloading SciPy is slow, and a fit that is still running has nothing to save
