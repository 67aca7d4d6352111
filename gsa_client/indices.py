"""A study's indices, for scripts, data frames and notebooks."""

from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

from gsa_client.errors import ClientError

if TYPE_CHECKING:
    import pandas

_TITLES = {"first": "first order", "total": "total", "shapley": "Shapley"}


@dataclass(frozen=True)
class Index:
    """A share of the output's variance, with its interval."""

    estimate: float
    lower: float
    upper: float

    def __str__(self) -> str:
        return f"{self.estimate:.3f} [{self.lower:.3f}, {self.upper:.3f}]"


class _Chance(Index):
    """A probability, which may be far smaller than any index worth showing."""

    def __str__(self) -> str:
        return f"{self.estimate:.3g} [{self.lower:.3g}, {self.upper:.3g}]"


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
    def shapley(self) -> dict[str, Index]:
        """Shares that sum to 1. A study has them if its inputs move together, or if they are among its targets."""
        return self._of_kind("shapley")

    @property
    def probability(self) -> Index:
        """An event's probability. It needs no choice of output if the study has one event."""
        chances = {name: one["probability"] for name, one in self.body["outputs"].items() if "probability" in one}
        if len(chances) > 1:
            raise ClientError(f"The study has several events. Choose one, as in indices[{min(chances)!r}].probability.")
        if not chances:
            raise ClientError(" ".join(["No event has a probability here.", *self.warnings[:1]]))
        return _Chance(**next(iter(chances.values())))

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
        """The indices with their bounds, a row per output and input. Needs pandas."""
        import pandas

        columns = ["output", "input", *(kind + end for kind in self._kinds for end in ("", "_lower", "_upper"))]
        rows = [(*row[:2], *(end for index in row[2:] for end in vars(index).values())) for row in self._rows()]
        return pandas.DataFrame(rows, columns=columns).set_index(columns[:2])

    def __repr__(self) -> str:
        rows = [self._titles, *(tuple(map(str, row)) for row in self._rows())]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join([self._caption(), *lines, *self.warnings])

    def _repr_html_(self) -> str:
        head = "".join(f"<th>{title}</th>" for title in self._titles)
        rows = ["".join(f"<td>{escape(str(cell))}</td>" for cell in row) for row in self._rows()]
        body = "".join(f"<tr>{row}</tr>" for row in [head, *rows])
        notes = "".join(f"<p>⚠ {escape(line)}</p>" for line in self.warnings)
        return f"<table><caption>{escape(self._caption())}</caption>{body}</table>{notes}"

    def _caption(self) -> str:
        events = [one for one in self.body["outputs"].values() if "probability" in one]
        chances = "".join(f"; P({one['event']}) = {_Chance(**one['probability'])}" for one in events)
        return f"{self.body['study']}: {self.body['runs']} runs, {self.body['level']:.0%} intervals{chances}"

    @property
    def _kinds(self) -> list[str]:
        fitted = [output for output in self.body["outputs"].values() if output["status"] == "ok"]
        return ["first", "total", *(["shapley"] if fitted and all("shapley" in one for one in fitted) else [])]

    @property
    def _titles(self) -> tuple[str, ...]:
        return "output", "input", *(_TITLES[kind] for kind in self._kinds)

    def _rows(self) -> list[tuple[Any, ...]]:
        """The output, the input and each kind of index, ranked by the last kind."""
        rows = []
        for output, numbers in self.body["outputs"].items():
            if numbers["status"] == "ok":
                columns = [self[output]._of_kind(kind) for kind in self._kinds]
                ranked = sorted(columns[-1], key=lambda name: -columns[-1][name].estimate)
                rows += [(output, name, *(column[name] for column in columns)) for name in ranked]
        return rows

    def _of_kind(self, kind: str) -> dict[str, Index]:
        names = list(self.body["outputs"])
        if len(names) != 1:
            raise ClientError(f"The study has several outputs. Choose one, as in indices[{names[0]!r}].{kind}.")
        output = self.body["outputs"][names[0]]
        if output["status"] != "ok":
            raise ClientError(f"There are no indices. {self.warnings[0]}")
        if kind not in output:
            raise ClientError(f"The indices of this study leave them out. Ask for study.measures({kind!r}).")
        return {name: Index(it["estimate"], it["lower"], it["upper"]) for name, it in output[kind].items()}
