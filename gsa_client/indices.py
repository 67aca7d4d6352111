"""A study's indices, for scripts, data frames and notebooks."""

from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

from gsa_client.errors import ClientError

if TYPE_CHECKING:
    import pandas

_COLUMNS = ["output", "input", "first", "first_lower", "first_upper", "total", "total_lower", "total_upper"]


@dataclass(frozen=True)
class Index:
    """A share of the output's variance, with its interval."""

    estimate: float
    lower: float
    upper: float

    def __str__(self) -> str:
        return f"{self.estimate:.3f} [{self.lower:.3f}, {self.upper:.3f}]"


@dataclass(frozen=True, repr=False)
class Indices:
    """The reply of `GET …/indices`. `body` is the JSON itself, and `indices["flow"]` narrows it to one output."""

    body: dict[str, Any]

    def __getitem__(self, output: str) -> "Indices":
        return Indices(self.body | {"outputs": {output: self.body["outputs"][output]}})

    @property
    def first(self) -> dict[str, Index]:
        """Each input's share of the variance on its own."""
        return self._of_kind("first")

    @property
    def total(self) -> dict[str, Index]:
        """Each input's share with all its interactions."""
        return self._of_kind("total")

    @property
    def warnings(self) -> list[str]:
        """Every warning, and the reason why an output has no numbers."""
        lines = []
        for name, output in self.body["outputs"].items():
            if output["status"] != "ok":
                lines.append(f"{name}: {output.get('message') or output['status']}")
            lines += [f"{name}: {warning['message']}" for warning in output.get("warnings") or ()]
        return lines

    def to_frame(self) -> "pandas.DataFrame":
        """First-order and total indices with their bounds, a row per output and input. Needs pandas."""
        import pandas

        rows = [(output, name, *vars(a).values(), *vars(b).values()) for output, name, a, b in self._rows()]
        return pandas.DataFrame(rows, columns=_COLUMNS).set_index(_COLUMNS[:2])

    def __repr__(self) -> str:
        rows = [("output", "input", "first order", "total"), *(tuple(map(str, row)) for row in self._rows())]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join([self._caption(), *lines, *self.warnings])

    def _repr_html_(self) -> str:
        head = "".join(f"<th>{title}</th>" for title in ("output", "input", "first order", "total"))
        rows = ["".join(f"<td>{escape(str(cell))}</td>" for cell in row) for row in self._rows()]
        body = "".join(f"<tr>{row}</tr>" for row in [head, *rows])
        notes = "".join(f"<p>⚠ {escape(line)}</p>" for line in self.warnings)
        return f"<table><caption>{escape(self._caption())}</caption>{body}</table>{notes}"

    def _caption(self) -> str:
        return f"{self.body['study']}: {self.body['runs']} runs, {self.body['level']:.0%} intervals"

    def _rows(self) -> list[tuple[str, str, Index, Index]]:
        rows = []
        for output, numbers in self.body["outputs"].items():
            if numbers["status"] == "ok":
                first, total = self[output].first, self[output].total
                ranked = sorted(total, key=lambda name: -total[name].estimate)
                rows += [(output, name, first[name], total[name]) for name in ranked]
        return rows

    def _of_kind(self, kind: str) -> dict[str, Index]:
        names = list(self.body["outputs"])
        if len(names) != 1:
            raise ClientError(f"The study has several outputs. Choose one, as in indices[{names[0]!r}].{kind}.")
        output = self.body["outputs"][names[0]]
        if output["status"] != "ok":
            raise ClientError(f"There are no indices. {self.warnings[0]}")
        return {name: Index(it["estimate"], it["lower"], it["upper"]) for name, it in output[kind].items()}
