"""The Bayesian linear model that the surrogates share. They differ only in their terms and their prior."""

from gsa_engine.methods.linear.posterior import LinearModel, LinearPosterior
from gsa_engine.methods.linear.terms import Terms, strongest

__all__ = ["LinearModel", "LinearPosterior", "Terms", "strongest"]
