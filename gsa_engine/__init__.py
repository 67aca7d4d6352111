"""Sobol' indices with intervals from few runs. Only the names here are public; the submodules serve the service."""

from gsa_engine.analysis import analyze
from gsa_engine.results.result import Group, Index, Result
from gsa_engine.results.several import Results
from gsa_engine.running import run
from gsa_engine.session import Run, Session

__all__ = ["Group", "Index", "Result", "Results", "Run", "Session", "analyze", "run"]
