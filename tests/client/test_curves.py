"""A simulator's curve, from whatever form it has onto the study's axis."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gsa_cli.terminal import Problem
from gsa_client import Run
from gsa_client.curves import Axis
from gsa_client.results import Simulator, for_study
from gsa_client.simulators.umbridge import UMBridge
from tests.client.test_simulators import RUN, shell, simulator
from tests.client.tools import spec

DAYS, SITES = Axis("t", (1.0, 2.0, 3.0, 4.0)), Axis("site", ("up", "mid", "down"))
FLOW = [{"name": "flow", "axis": {"name": "t", "start": 1, "stop": 4, "count": 4}}]


def placed(reply, axis=DAYS):
    built = Simulator(lambda run: reply, ("flow",), axes={"flow": axis})
    return for_study(built(Run(1, {})), built.outputs, built.axes)


@pytest.mark.parametrize(
    "reply",
    [
        [2, 4, 6, 8],
        np.array([[2.0], [4], [6], [8]]),
        {"flow": ["2", "4.0D0", 6, 8]},
        {"t": [0, 2.5, 5], "flow": [0, 5, 10]},
        {"t": [0, 1], "flow": [2, 4, 6, 8]},
        {"flow": {"t": [5, 2.5, 0], "q": [10, 5, 0]}},
        {"t": [1, 2, 2, 4], "values": [2, 99, 4, 8]},
        (np.array([0, 1, 8]), np.array([0, 2, 16])),
        [[0, 0], [1.5, 3], [3.9999999, 8]],
        pd.Series([2, 4, 6, 8]),
        pd.Series([1, 9], index=[0.5, 4.5]),
    ],
)
def test_each_form_of_a_curve(reply):
    item, warnings = placed(reply)
    assert item["outputs"]["flow"] == pytest.approx([2, 4, 6, 8], abs=1e-6)
    assert (warnings, list(item["metadata"])) == ([], ["seconds"])


@pytest.mark.parametrize(
    ("reply", "axis", "values", "warning"),
    [
        ([2, float("nan"), 6], DAYS, [2, None, 6, None], "padded with null"),
        ({"t": [1.5, 3.99], "flow": [3, 7.98]}, DAYS, [None, 4, 6, None], "does not span"),
        ({"t": [1, 2.5, 3, 3.5], "flow": [2, None, 6, 7]}, DAYS, [2, None, 6, None], "does not span"),
        ({"down": 3, "up": 1}, SITES, [1, None, 3], 'no value for the site "mid"'),
        ({"site": ["mid", "up"], "flow": [2, 1]}, SITES, [1, 2, None], 'no value for the site "down"'),
    ],
)
def test_a_curve_is_padded_and_never_extrapolated(reply, axis, values, warning):
    item, [said] = placed(reply, axis)
    assert item["outputs"]["flow"] == pytest.approx(values)
    assert warning in said


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ([1, 2, 3, 4, 5], "the list has 5 values, and the axis has 4"),
        (3.0, "3.0 is not a curve"),
        ([1, "x", 3, 4], "'x' is not a number"),
        ({"t": [1, 3, 2, 4], "flow": [1, 2, 3, 4]}, "turns back, from 3 to 2"),
        ({"t": [1, 4], "flow": [1, 2, 3]}, "3 values, but 2 steps"),
        ({"t": [7, 8], "flow": [1, 2]}, "does not span"),
        (pd.Series([2, 4, 6]), "is not a curve"),
        ([], "padded with null"),
    ],
)
def test_a_curve_that_fits_no_axis_fails_its_run_with_the_cause(reply, cause):
    assert cause in placed(reply)[0]["failure"]


@pytest.mark.parametrize(
    ("text", "how"),
    [
        ("q\n2\n4\n6\n8\n", {"field": "q"}),
        ("The q of a run\nt;q\nd;m3/s\n0;0\n2,5;5,0\n5;10\n6", {"field": "q"}),
        (
            "Index time q\n------\n0 0 0\n1 2 4\n\fAC at 12:00 today\nIndex time q\n2 5 10\n",
            {"field": "q", "axis": "time"},
        ),
        (" 0.0e0  7 0.0e0\n 5.0e0  7 1.0e1\n", {"field": 3, "axis": 1}),
        ('{"out": {"q": [2, 4, 6, 8]}}', {"field": "out.q"}),
        ('{"t": [0, 5], "q": [0, 10]}', {"field": "q"}),
        ("q=2\nq=4\nq=6\nq=8\n", {"pattern": r"q=(\S+)"}),
        ("t=0 q=0\nt=5 q=10\n", {"pattern": r"t=(\S+) q=(\S+)"}),
        ("working\n[2, 4, 6, 8]\n", None),
    ],
)
def test_a_command_gives_a_curve_in_a_file_or_prints_it(text, how):
    Path("text").write_text(text)
    readers = {"outputs": {"flow": {"file": "text"} | how}} if how else {}
    built = simulator(shell("cat text", files=["text"], **readers), outputs=FLOW)
    assert for_study(built(RUN), built.outputs, built.axes)[0]["outputs"]["flow"] == pytest.approx([2, 4, 6, 8])


def test_a_broken_row_does_not_shift_the_rows_below_it():
    Path("text").write_text("n,q\n1,2\n2\n3,6\n4,8\n")
    built = simulator(shell("true", files=["text"], outputs={"flow": {"file": "text", "field": "q"}}), outputs=FLOW)
    assert "has 1 cells, and the table has 2" in built(RUN)["failure"]


@pytest.mark.parametrize("how", [{"field": 2}, {"field": "q", "axis": "t"}, {"pattern": "(a)(b)"}])
def test_only_a_curve_is_read_as_one(how):
    with pytest.raises(Problem, match=re.escape("simulator.outputs.y")):
        simulator(shell("true", outputs={"y": how}))


@pytest.mark.parametrize("vectors", [[[1, 2, 3], [9]], [[1, 2, 3, 9]], [[1], [2, 3], [9]]])
def test_a_umbridge_vector_is_a_curve(vectors):
    model = UMBridge("", None, {}, (), ("flow", "cost"), None, {"flow": 3})
    assert model._named(vectors) == {"flow": [1, 2, 3], "cost": 9}


def test_a_worker_interpolates_a_functions_own_steps(client, study_name):
    study = client.create_study(spec(study_name, outputs=[*FLOW, {"name": "last", "of": "flow", "reduce": "final"}]))

    def simulate(inputs):
        t = np.linspace(0, 5, 7 + int(10 * inputs["a"]))
        return {"t": t, "flow": inputs["a"] * t + inputs["b"]}

    assert study.run(simulate)["last"].total["a"].estimate == pytest.approx(16 / 17, abs=0.01)
    for run in study.runs():
        assert run["outputs"]["flow"] == pytest.approx(run["inputs"]["a"] * np.arange(1, 5) + run["inputs"]["b"])
