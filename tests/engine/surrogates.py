"""Small results of every kind, and their stored files. A released version's files are never written again.

To store those of a new version of the format:  python -m tests.engine.surrogates
"""

import json
from functools import cache
from pathlib import Path

import numpy as np
from scipy import stats

import gsa_engine
from gsa_engine.results.file import VERSION
from gsa_engine.spec.arguments import define_study
from tests.engine.methods.support import NAMES

STORED = Path(__file__).parents[1] / "service" / "stored" / "surrogates"
MIXED = {"a": (0, 1), "b": stats.t(9, 0.5, 0.2), "soil": ["loam", "clay", "peat"], "depth": 2.5}
CUBE = dict.fromkeys("abc", (0, 1))
DAYS = np.linspace(0, 1, 6)


def kinked(x):
    return np.logaddexp(0, 9 * (x["a"] + x["b"] - 1)) + (x["soil"] == "clay") * x["a"]


def hydrograph(x):
    flow = DAYS * np.exp(-DAYS * (1 + 3 * x["a"])) * (1 + x["b"]) ** 3 + DAYS * x["c"]
    return {"flow": [*flow[:-1], None], "volume": flow.sum()}


CASES = {
    **{method: (kinked, MIXED, {"method": method, "budget": 40}) for method in NAMES},
    "curve": (
        hydrograph,
        CUBE,
        {
            "outputs": [
                {"name": "flow", "axis": {"name": "day", "values": DAYS}},
                {"name": "volume", "transform": "log"},
                {"name": "flood", "of": "volume", "above": 4},
            ],
            "method": "sparse_pce",
        },
    ),
    "dependent": (
        lambda x: np.sin(3 * x["a"]) + x["b"] * x["c"] + x["sand"],
        {"a": stats.lognorm(0.3), "b": (0, 1), "c": (0, 1), "sand": None, "clay": None},
        {
            "correlations": [{"inputs": ["a", "b"], "spearman": 0.6}],
            "joint": [
                {"kind": "constraint", "inputs": ["b", "c"], "upper": 1.5},
                {"kind": "fractions", "inputs": ["sand", "clay"], "alpha": [3, 2]},
            ],
            "method": "cosso",
        },
    ),
    "enumerated": (lambda x: x["n"] ** 2 * len(x["soil"]), {"n": stats.randint(1, 5), "soil": ["peat", "chalk"]}, {}),
}


@cache
def result_of(case):
    simulate, inputs, fields = CASES[case]
    return gsa_engine.run(simulate, inputs, **{"budget": 24, "criterion": "space_filling", "batch": 40} | fields)


def new_points(case):
    _, inputs, fields = CASES[case]
    space = define_study({"inputs": inputs} | fields).space()
    return space.decode(space.from_unit_cube(np.random.default_rng(1).random((12, len(space.varying)))))


def answers(loaded, points):
    """All that a file promises to keep, as JSON would give it back."""
    results = loaded if isinstance(loaded, dict) else {loaded.output: loaded}
    kept = {"text": loaded.methods_text(), "records": loaded.records(), "predictions": {}, "indices": {}}
    for name, result in results.items():
        kept["indices"][name] = {kind: result.to_dict()[kind] for kind in ("first", "total", "second", "probability")}
        if result.method != "pick_freeze":
            kept["predictions"][name] = np.array(result.predict(points, return_std=True)).tolist()
    return kept


if __name__ == "__main__":
    (folder := STORED / str(VERSION)).mkdir(parents=True)
    for case in CASES:
        result_of(case).save(folder / f"{case}.gsa")
        expected = {"points": new_points(case)} | answers(result_of(case), new_points(case))
        (folder / f"{case}.json").write_text(json.dumps(expected) + "\n")
