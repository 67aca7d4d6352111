"""`Result`: one output's indices, as Python users get them."""

from dataclasses import dataclass

from gsa_engine.core.arrays import Json
from gsa_engine.fitting.fit import Fit
from gsa_engine.results.stored import at_level, summary


@dataclass(frozen=True)
class Index:
    """A share of the output's variance, and its interval."""

    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Group:
    """The indices of several inputs together."""

    first: Index
    total: Index


@dataclass(frozen=True)
class Result:
    """One output's indices, by input name. `warnings` maps each warning's code to its message."""

    first: dict[str, Index]
    total: dict[str, Index]
    second: dict[tuple[str, str], Index]
    groups: dict[str, Group]
    method: str
    runs: int
    level: float
    mean: float
    variance: float
    q2: float | None
    noise: float
    warnings: dict[str, str]
    selected: list[str] | None = None
    probability: Index | None = None  # of an event

    def __str__(self) -> str:
        width = max(len("input"), *map(len, self.total))
        lines = [f"{'input':{width}}  {'first':22}  total"]
        for name in sorted(self.total, key=lambda name: -self.total[name].estimate):
            cells = (f"{i.estimate:.3f} [{i.lower:.3f}, {i.upper:.3f}]" for i in (self.first[name], self.total[name]))
            lines.append(f"{name:{width}}  " + "    ".join(cells))
        return "\n".join(lines + [f"{code}: {message}" for code, message in self.warnings.items()])


def results_of(fit: Fit, level: float) -> dict[str, Result]:
    """Each output's result. Raises ValueError, with the cause and the cure, if one has no indices."""
    return {name: _result(name, at_level(stored, level), level) for name, stored in summary(fit).items()}


def _result(output: str, body: Json, level: float) -> Result:
    if body["status"] != "ok":
        raise ValueError(f"{output} has no indices ({body['status']}). {body['message']}")
    return Result(
        first={name: Index(**cell) for name, cell in body["first"].items()},
        total={name: Index(**cell) for name, cell in body["total"].items()},
        second={tuple(cell.pop("inputs")): Index(**cell) for cell in body["second"]},
        groups={name: Group(Index(**two["first"]), Index(**two["total"])) for name, two in body["groups"].items()},
        level=level,
        warnings={warning["code"]: warning["message"] for warning in body["warnings"]},
        selected=body.get("selected"),
        probability=Index(**body["probability"]) if "probability" in body else None,
        **{key: body[key] for key in ("method", "runs", "mean", "variance", "q2", "noise")},
    )
