"""Checks on the runs and on the fit, and the warnings that they raise."""

__all__: list[str] = []
