"""Reading makes millions of objects and next to no cycles, so Python's cycle collector only slows it."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Its full passes make a long table cost more a row. The read that paused it resumes it, whatever others run."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()
