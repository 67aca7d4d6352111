"""Sobol' indices with intervals from few runs. Only the names here are public; the submodules serve the service."""

from gsa_engine.analysis import Group, Index, Result, analyze

__all__ = ["Group", "Index", "Result", "analyze"]
