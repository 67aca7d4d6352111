"""The Bayesian linear model that the surrogates share. They differ only in their terms and their prior."""

from gsa_engine.methods.linear.foresight import linear_outlook
from gsa_engine.methods.linear.posterior import LinearModel, LinearPosterior
from gsa_engine.methods.linear.solvers import solve
from gsa_engine.methods.linear.terms import Terms, strongest

__all__ = ["LinearModel", "LinearPosterior", "Terms", "linear_outlook", "solve", "strongest"]
