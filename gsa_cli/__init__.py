"""The `gsa` command."""

import sys
from pathlib import Path

__all__ = ["main"]


def main() -> None:
    """Run `gsa` on the process's arguments."""
    # An empty entry in PYTHONPATH would let a user's own service.py stand in for our package.
    if Path.cwd() != Path(__file__).parents[1]:
        sys.path[:] = [entry for entry in sys.path if Path(entry).absolute() != Path.cwd()]
    from gsa_cli.app import run_app

    sys.exit(run_app(sys.argv[1:]))
