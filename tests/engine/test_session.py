"""`Session`: the adaptive loop in this process."""

import doctest

import numpy as np
import pytest

from gsa_engine import Session
from gsa_engine.session import in_memory

PLANE = [{"name": name, "lower": 0, "upper": 1} for name in "ab"]


def plane(point):
    return point["a"] + 2 * point["b"]


def finished(simulate, batch=4, **fields):
    session, made = Session({"inputs": PLANE, "method": "sparse_pce"} | fields), []
    while runs := session.ask(batch):
        made += runs
        for run in runs:
            session.tell(run, simulate(run.inputs))
    return session, made


def test_the_docstrings_example_runs():
    assert tuple(doctest.testmod(in_memory)) == (0, 4)


def test_it_stops_at_the_precision_with_the_true_indices():
    session, runs = finished(plane, precision=0.01, budget=100)
    assert (session.reason, len(runs)) == ("precision", 24)
    assert [run.chosen_by for run in runs] == ["space_filling"] * 13 + ["auto"] * 11
    assert session.result().total["b"].estimate == pytest.approx(0.8)


def test_several_outputs_give_a_result_each_and_failed_runs_are_named():
    def simulate(point):
        return {"u": plane(point), "v": None if point["a"] > 0.9 else point["a"]}

    session, runs = finished(simulate, outputs=["u", "v"], budget=30)
    results = session.result()
    assert (session.reason, len(runs), results["u"].runs) == ("budget", 30, 30)
    assert results["v"].first["a"].estimate == pytest.approx(1)
    assert "failed_runs" in results["v"].warnings


def test_it_ends_when_the_space_is_used_up_or_the_simulator_never_works():
    dice = [{"name": name, "distribution": "integer", "lower": 1, "upper": 4} for name in "ab"]
    session, runs = finished(plane, inputs=dice)
    assert (session.reason, len({tuple(run.inputs.values()) for run in runs}), len(runs)) == ("exhausted", 16, 16)
    session, runs = finished(lambda point: np.nan)
    assert (session.reason, len(runs)) == ("failures", 8)
    with pytest.raises(ValueError, match="too_few_runs"):
        session.result()


def test_reading_the_result_does_not_change_the_points():
    def wavy(point):
        return np.sin(6 * point["a"]) * point["b"]

    session, seen = Session({"inputs": PLANE, "method": "sparse_pce", "budget": 36}), []
    while runs := session.ask(4):
        seen += runs
        for run in runs:
            session.tell(run, wavy(run.inputs))
            if run.id > 8:
                session.result()
    assert seen == finished(wavy, budget=36)[1]


def test_bad_calls_name_their_cause_and_lose_nothing():
    with pytest.raises(ValueError, match='did you mean "budget"'):
        Session({"inputs": PLANE, "budgte": 3})
    session = Session({"inputs": PLANE})
    [run] = session.ask()
    for told, cause in [((9, 1.0), "not of this session"), ((run, "1"), "a number"), ((run, {"Y": 1}), 'lacks.*"y"')]:
        with pytest.raises(ValueError, match=cause):
            session.tell(*told)
    session.tell(run, 1.0)
    session.tell(run.id, {"y": 1})
    with pytest.raises(ValueError, match="another result"):
        session.tell(run, 2.0)
    with pytest.raises(ValueError, match="1 or more"):
        session.ask(0)
