"""Numbers as solvers write them."""

import re
from typing import Any

# Fortran writes 1.0D+03, and leaves out the letter when the exponent has three digits.
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])(?:[dD]|(?=[-+]\d{3}$))(?=[-+]?\d+$)")


def read_number(value: Any) -> float:
    """A number from a number or its text; `ValueError` for anything else, such as true."""
    try:
        if isinstance(value, str):
            return float(_FORTRAN_EXPONENT.sub("e", value.strip().replace("−", "-")))
        if not isinstance(value, bool):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"{repr(value)[:80]} is not a number")


def is_number(value: Any) -> bool:
    try:
        read_number(value)
    except ValueError:
        return False
    return True
