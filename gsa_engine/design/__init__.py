"""Where to run the simulator next."""

from gsa_engine.design.plan import Plan

__all__ = ["Plan"]
