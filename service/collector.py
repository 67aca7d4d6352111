"""Reading a table or importing SciPy makes many objects and few cycles, so the cycle collector only slows it."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Its full passes make a long table cost more a row. The thread that paused it resumes it, whatever others run."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


@contextmanager
def importing() -> Iterator[None]:
    """What is loaded here stays for good, so no later pass need stop all threads to walk through it."""
    with collector_paused():
        yield
        gc.freeze()
