"""How far ahead a worker asks, and how long it waits for well-chosen points.

A fresher fit chooses better points, but an idle slot is wasted. The balance follows from how long runs take.
"""

import math
from collections import deque
from statistics import median

_THOROUGH = 30.0  # seconds to wait where no slot's time is at stake
_QUICK = 0.3  # seconds; with runs shorter than this, the service would never get to choose unless it set the pace
_LONG = 120.0  # seconds; with runs longer than this, a small share of one is time enough to choose the next
_RESERVE = 10.0  # seconds of work to hold in hand
_IDLE_SHARE = 0.03


class Pace:
    def __init__(self) -> None:
        self._recent: deque[float] = deque(maxlen=32)
        self.longest = 0.0

    def record(self, seconds: float) -> None:
        self._recent.append(seconds)
        self.longest = max(self.longest, seconds)

    def ahead(self, slots: int) -> int:
        """Runs to hold beyond those in the slots. One slot holds none, so its points depend on the seed alone."""
        if slots == 1 or not _QUICK <= self._typical() < _LONG:
            return 0
        return math.ceil(slots * min(1.0, _RESERVE / self._typical()))

    def waits_for_results(self, slots: int) -> bool:
        """Whether a slot's next run should be chosen with the result of its last, at the cost of a short wait."""
        return slots == 1 or self._typical() >= _LONG

    def wait(self, slots: int, in_hand: int) -> float:
        """Seconds that an ask may take: most of what the runs in hand will last, and a small share of a run."""
        typical = self._typical()
        seconds = min(600.0, typical * (_IDLE_SHARE + 0.6 * in_hand / slots))
        return max(seconds, _THOROUGH) if slots == 1 or typical < _QUICK else seconds

    def _typical(self) -> float:
        return median(self._recent) if self._recent else 0.0
