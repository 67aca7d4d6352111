"""Python 3.11's `cached_property` has one lock for all instances of a class, so a slow fit would hold up all others."""

import sys
from contextlib import nullcontext
from functools import cached_property


def remove() -> None:
    """Make those of our imported classes work as in Python 3.12: two threads may then each compute the same value."""
    for name, module in [*sys.modules.items()]:
        if name.partition(".")[0] in ("gsa_engine", "service"):
            classes = [kind for kind in vars(module).values() if isinstance(kind, type) and kind.__module__ == name]
            for member in (member for kind in classes for member in vars(kind).values()):
                if isinstance(member, cached_property) and "lock" in vars(member):
                    vars(member)["lock"] = nullcontext()
