"""What a worker does about faults of its own, such as a full disk: it pauses, tries again, and then leaves."""

import time

_PAUSES = (1.0, 2.0, 4.0)  # seconds after each fault in a row; one more, and the worker leaves


class Faults:
    """The faults since a run was last carried out."""

    def __init__(self) -> None:
        self.fatal: str | None = None  # the fault that has outlasted every pause
        self._in_a_row = 0
        self._resume_at = 0.0
        self._carried_out = 0
        self._carried_out_at_fault: dict[int, int] = {}  # by run

    @property
    def pausing(self) -> bool:
        return time.monotonic() < self._resume_at

    def carried_out(self) -> None:
        """A run has ended without a fault."""
        self._carried_out += 1
        self._in_a_row = 0

    def follows(self, run_id: int) -> bool:
        """Whether this run met a fault before and others have worked since, as when it fills the disk itself."""
        return self._carried_out_at_fault.get(run_id, self._carried_out) < self._carried_out

    def record(self, run_id: int, cause: str) -> bool:
        """Whether the fault is news. Those of other slots during a pause are not."""
        self._carried_out_at_fault[run_id] = self._carried_out
        if self.pausing or self.fatal:
            return False
        if self._in_a_row == len(_PAUSES):
            self.fatal = cause
        else:
            self._resume_at = time.monotonic() + _PAUSES[self._in_a_row]
            self._in_a_row += 1
        return True
