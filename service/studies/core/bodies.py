"""What the bodies of requests have in common."""

import json
import math
from typing import Annotated, Any

from pydantic import ConfigDict, Field, SkipValidation

from gsa_engine.spec import Count, Frozen
from service import limits
from service.errors import Invalid

Id = Count
Label = Annotated[str, Field(max_length=limits.LABEL_CHARACTERS)]
StudyUid = Annotated[
    Label | None, Field(description="The study's `uid`. If it is given, another study of the same name refuses this.")
]
MethodChoice = SkipValidation[str | dict[str, Any]]  # checked with the rest of the study


class Body(Frozen):
    model_config = ConfigDict(strict=True)  # or `true` would pass for 1, and "3" for 3


def parse_json(body: bytes, *, finite: bool = False, nesting: int = limits.NESTING) -> Any:
    """Python's bare NaN and Infinity are accepted, unless the numbers must be `finite`."""
    too_deep = Invalid.at("body", f"JSON may be nested {nesting} deep. Flatten it.")
    try:
        value = json.loads(body, parse_float=_finite, parse_constant=_finite) if finite else json.loads(body)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise Invalid.at("body", f"this is not JSON ({error}). Send one JSON object, in UTF-8.") from None
    if body.count(b"[") + body.count(b"{") > nesting:
        level = [value] if isinstance(value, dict | list) else []
        for _ in range(nesting):
            inside = (item for parent in level for item in (parent.values() if isinstance(parent, dict) else parent))
            level = [item for item in inside if type(item) in (dict, list)]
        if level:
            raise too_deep
    return value


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(f"{text} is not a finite number")
    return number
