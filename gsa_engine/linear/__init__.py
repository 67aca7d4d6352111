"""The Bayesian linear model that the surrogates share. They differ only in their terms and their prior."""

from gsa_engine.linear.look_ahead import linear_look_ahead
from gsa_engine.linear.posterior import LinearModel, LinearPosterior
from gsa_engine.linear.solvers import solve
from gsa_engine.linear.terms import Terms, largest_variance_terms

__all__ = ["LinearModel", "LinearPosterior", "Terms", "largest_variance_terms", "linear_look_ahead", "solve"]
