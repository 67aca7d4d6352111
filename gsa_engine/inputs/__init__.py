"""A study's inputs: their distributions, and functions that are orthonormal under them."""

from gsa_engine.inputs.distributions import Input
from gsa_engine.inputs.space import Space

__all__ = ["Input", "Space"]
