"""The only place that learns from runs."""

from service.fitter.loop import Fitter

__all__ = ["Fitter"]
