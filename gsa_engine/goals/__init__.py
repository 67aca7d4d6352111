"""What a study aims at. A goal owns its targets, the runs that it asks for, and its verdict on whether it is met."""

from gsa_engine.goals.fidelities import next_runs
from gsa_engine.goals.protocol import Verdict
from gsa_engine.goals.steering import (
    StopDecision,
    can_stop,
    least_certain,
    may_stop,
    next_points,
    stop_decision,
    verdicts,
)

__all__ = [
    "StopDecision",
    "Verdict",
    "can_stop",
    "least_certain",
    "may_stop",
    "next_points",
    "next_runs",
    "stop_decision",
    "verdicts",
]
