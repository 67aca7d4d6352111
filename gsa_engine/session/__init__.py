"""The adaptive loop. `AdaptiveLoop` takes its decisions, and `Session` adds the record of runs, in memory."""

from gsa_engine.session.in_memory import Run, Session
from gsa_engine.session.loop import AdaptiveLoop, Hyperparameters, Step, queue_length

__all__ = ["AdaptiveLoop", "Hyperparameters", "Run", "Session", "Step", "queue_length"]
