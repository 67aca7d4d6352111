"""A new study's body may hold a SALib problem in place of our own inputs."""

from typing import Any

from gsa_engine.inputs.salib import with_problem_read
from gsa_engine.spec import Study
from service.errors import Invalid

_MOST_WARNINGS = 20


def read(body: Any) -> tuple[Any, list[dict[str, str]]]:
    """The body with our own inputs, and a warning for each part of the problem that was passed over."""
    passed_over: list[str] = []
    try:
        body = with_problem_read(body, Study.model_fields, passed_over.append) if isinstance(body, dict) else body
    except ValueError as error:
        raise Invalid.at("inputs", _encodable(str(error))) from None
    return body, [{"code": "salib_problem", "message": _encodable(text)} for text in passed_over[:_MOST_WARNINGS]]


def _encodable(text: str) -> str:
    return text.encode(errors="replace").decode()
