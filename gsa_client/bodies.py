"""The replies of the routes that read a study's fit. They are plain dicts, typed for editors and type checkers."""

from typing import Any, TypedDict

Line = list[float | None]  # a value at each point of a curve's axis


class Estimate(TypedDict):
    estimate: float
    lower: float
    upper: float


class FitWarning(TypedDict):
    code: str
    message: str


class FromFit(TypedDict):
    study: str
    runs: int
    current: bool  # whether the fit holds every result told so far


class OfOutput(FromFit):
    output: str
    warnings: list[FitWarning]


class Effect(TypedDict):
    input: str
    x: list[Any]
    mean: list[float]
    lower: list[float]
    upper: list[float]


class Effects(OfOutput):
    transform: str | None
    effects: list[Effect]


class Quantile(TypedDict):
    probability: float
    value: float
    lower: float
    upper: float


class Exceedance(TypedDict):
    threshold: float
    probability: float
    lower: float
    upper: float


class Histogram(TypedDict):
    edges: list[float]
    shares: list[float]


class Distribution(OfOutput):
    mean: float
    std: float
    quantiles: list[Quantile]
    exceedances: list[Exceedance]
    histogram: Histogram


class Density(OfOutput, Estimate):
    kind: str
    inputs: list[str]
    exact: bool
    shortest: list[float] | None
    x: list[float]
    density: list[float]
    cumulative: list[float]


class Measures(OfOutput):
    kind: str
    values: dict[str, Estimate | None]


class Axis(TypedDict):
    name: str
    unit: str | None
    values: list[Any]


class IndexLine(TypedDict):
    estimate: Line
    lower: Line
    upper: Line


class QuantileLine(TypedDict):
    probability: float
    value: Line


class Curves(OfOutput):
    axis: Axis
    transform: str | None
    level: float
    mean: Line
    variance: Line
    q2: Line
    quantiles: list[QuantileLine]
    first: dict[str, IndexLine]
    total: dict[str, IndexLine]
    groups: dict[str, dict[str, IndexLine]]


class RangeQuantile(Quantile):
    unconditional: float


class RangeHistogram(TypedDict):
    edges: list[float] | None
    values: list[Any] | None
    shares: list[float]
    unconditional: list[float]


class Range(TypedDict):
    input: str
    quantiles: list[RangeQuantile] | None
    histogram: RangeHistogram


class Ranges(OfOutput):
    event: str
    probability: Estimate
    ranges: list[Range]


class LeftOut(OfOutput):
    ids: list[int]
    observed: list[float]
    predicted: list[float]


class Prediction(TypedDict):
    mean: Any  # a number, or a `Line` for a curve
    std: Any


class OutputWarning(FitWarning):
    output: str


class Predictions(FromFit):
    predictions: list[dict[str, Prediction]]  # for each point, by output
    unavailable: dict[str, str]
    warnings: list[OutputWarning]


class Methods(FromFit):
    text: str
    references: list[str]
    bibtex: str
    warnings: list[OutputWarning]


class Event(TypedDict):
    id: int
    at: str
    by: str
    kind: str
    runs: int
    detail: dict[str, Any]


class Milestone(TypedDict):
    runs: int
    at: str
    half_width: float | None
    outputs: dict[str, dict[str, Any]]


class History(TypedDict):
    history: list[Milestone]
    marks: list[Event]
