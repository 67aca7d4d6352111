"""The seeds that a random simulator's runs get."""

import hashlib

from gsa_engine.spec import Study

_PRIME, _GENERATOR = 2**31 - 1, 7  # the generator's powers meet every positive number below the prime
_STRIDE = 1_000_003  # shares no factor with the group's order, so neighbouring runs get unrelated seeds


def run_seed(study: Study, run: int) -> int | None:
    """A positive 31-bit number, which even a Fortran generator takes, and which no other run of the study has."""
    if not study.stochastic:
        return None
    offset = int.from_bytes(hashlib.sha256(str(study.seed).encode()).digest()[:8])
    return pow(_GENERATOR, offset + _STRIDE * run, _PRIME)
