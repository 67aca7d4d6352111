"""The features that the grid times. Each is one entry of `FEATURES`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from benchmarks.accuracy.what_if import halved
from benchmarks.speed import cases
from benchmarks.speed.cases import SUSPENSION, Case


@dataclass(frozen=True)
class Feature:
    """How users call for it, through each interface that has it."""

    small: int
    unit: str
    case: Callable[[int], Case]
    python: Callable | None = None  # (case, size)
    http: Callable | None = None  # (study, case, size)
    command: str | None = None  # after `gsa`, in a folder with the files that interfaces.py writes
    page: str | None = None  # its query; or "upload"
    fitted: bool = True  # it asks about a study that is fitted already, and that fit is not timed
    peer: tuple[str, Callable] | None = None  # its name, and for (case, size) the work that stands beside `python`

    @property
    def sizes(self) -> tuple[int, int]:
        return self.small, 10 * self.small


def _imported(study, case, _):
    study.import_table(case.table, **({"fidelity": "fidelity"} if case.fidelity else {}))


def _imported_and_fitted(study, case, size):
    _imported(study, case, size)
    if failed := [one for one in study.indices().body["outputs"].values() if one["status"] != "ok"]:
        raise RuntimeError(failed[0])


def fit(small, unit, case, options="", peer=None) -> Feature:
    """From the runs to the indices with their intervals."""
    command = f"analyze runs.csv --study study.json {options}"
    return Feature(small, unit, case, lambda case, _: case.fit(), _imported_and_fitted, command, "", False, peer)


def measure(kind) -> Feature:
    return Feature(
        20,
        "runs",
        cases.number,
        python=lambda case, _: case.result.measure(kind),
        http=lambda study, *_: study.measures(kind),
        command=f"show timed --measure {kind}",
        page=f"measure={kind}",
    )


def _gaussian_process(case, _):
    from benchmarks.peers import gp

    return lambda: gp(case.problem, case.X, case.y["y"], 0)


def _components(case, _):
    from benchmarks import peers
    from benchmarks.accuracy.curves import by_components, pick_freeze

    return lambda: pick_freeze(case.problem, by_components(case.X, case.y["y"], peers.fit_gp), 13)


def _predictions(case, size):
    from benchmarks.peers import plain_gp

    predict, at = plain_gp(case.X, case.y["y"]), points(size)
    return lambda: predict(at, return_std=True)


@cache
def points(count):
    return SUSPENSION.sample(count, 1)


def _as_dicts(X):
    return [dict(zip(SUSPENSION.names, x, strict=True)) for x in X.tolist()]


number, observed = cache(cases.number), cache(cases.observed)  # so that one fit serves both sizes
ASSUMED = [*map(halved, SUSPENSION.inputs[:3]), *SUSPENSION.inputs[3:]]
FEATURES = {
    "number": fit(20, "runs", cases.number, peer=("scikit-learn's Gaussian process", _gaussian_process)),
    "outputs": fit(3, "outputs", cases.many_outputs),
    "curve": fit(100, "points", cases.curve, peer=("components with that process", _components)),
    "dependence": fit(20, "runs", cases.dependent),
    "event": fit(20, "runs", cases.event),
    "noise": fit(100, "runs", cases.noisy),
    "fidelities": fit(50, "coarse runs", cases.with_fidelities, "--fidelity fidelity"),
    "gradients": fit(12, "runs", cases.with_gradients),
    **{kind: measure(kind) for kind in ("shapley", "delta", "pawn", "mu_star")},
    "what-if": Feature(
        20,
        "runs",
        cases.number,
        python=lambda case, _: case.result.under(inputs=ASSUMED),
        http=lambda study, *_: study.under(inputs=ASSUMED),
        command="show timed --assume assumed.json",
    ),
    "calibration": Feature(
        2000,
        "draws",
        lambda _: observed(64),
        python=lambda case, size: case.result.calibration(size),
        http=lambda study, _, size: study.calibration(size),
        command="calibrate timed --draws {size}",
        page="",
    ),
    "prediction": Feature(
        2000,
        "points",
        lambda _: number(200),
        python=lambda case, size: case.result.predict(points(size), return_std=True),
        http=lambda study, _, size: study.predictions(_as_dicts(points(size))),
        command="predict timed points.csv",
        peer=("scikit-learn's, with standard deviations", _predictions),
    ),
    "surrogate-file": Feature(
        20,
        "runs",
        cases.number,
        python=lambda case, _: case.result.save("timed.gsa"),
        http=lambda study, *_: study.surrogate(),
        command="export timed --surrogate",
    ),
    "report": Feature(
        20, "runs", cases.number, http=lambda study, *_: study.save_report("a.html"), command="report timed"
    ),
    "import": Feature(3000, "rows", cases.rows, None, _imported, "import timed runs.csv", "upload", fitted=False),
    "export": Feature(
        3000, "rows", cases.rows, http=lambda study, *_: study.save_runs("a.csv"), command="export timed"
    ),
    "export-whole": Feature(
        3000, "rows", cases.rows, http=lambda study, *_: study.export("a.jsonl"), command="export timed --whole"
    ),
}
