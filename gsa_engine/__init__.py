"""Sobol' indices with intervals from few runs. Only the names here are public; the submodules serve the service."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gsa_engine.analysis import analyze
    from gsa_engine.goals.forecast import Forecast
    from gsa_engine.results.calibrated import Calibration
    from gsa_engine.results.load import load
    from gsa_engine.results.result import Group, Index, Result
    from gsa_engine.results.several import Results
    from gsa_engine.running import run
    from gsa_engine.session.in_memory import Run, Session

__all__ = ["Calibration", "Forecast", "Group", "Index", "Result", "Results", "Run", "Session", "analyze", "load", "run"]

# These are imported at the first use of a name, so that reading a stored result need not wait for SciPy.
_MODULES = ("results.result", "results.several", "session.in_memory", "analysis", "running", "results.load")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:  # which would take any misspelt name for one of ours

    def __getattr__(name: str) -> object:
        for module in _MODULES if name in __all__ else ():
            if hasattr(found := import_module(f"{__name__}.{module}"), name):
                return getattr(found, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}", name=name, obj=import_module(__name__))
