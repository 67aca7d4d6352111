"""The adaptive loop. `AdaptiveLoop` takes its decisions, and `in_memory.Session` adds the record of runs."""

from gsa_engine.session.loop import AdaptiveLoop, Hyperparameters, Step, queue_length

__all__ = ["AdaptiveLoop", "Hyperparameters", "Step", "queue_length"]
