"""Kinds of simulator, driven over HTTP, against indices that are known exactly."""

import numpy as np
import pytest

from tests.service.support import (
    ISHIGAMI,
    ISHIGAMI_FIRST,
    ISHIGAMI_TOTAL,
    PLANE,
    codes,
    estimates,
    ishigami,
    plane,
    refused,
)

X = {"name": "x", "lower": 0, "upper": 1}


@pytest.mark.parametrize("criterion", ["D", "A", "MV"])
@pytest.mark.parametrize("method", ["kl_blm", "sparse_pce"])
def test_each_criterion_finds_ishigamis_indices(create_once, method, criterion):
    study = create_once(inputs=ISHIGAMI, method=method, criterion=criterion, budget=200, groups={"g": ["x1", "x3"]})
    study.drive(ishigami, batch=16)
    found = study.indices()
    assert estimates(found) == pytest.approx(ISHIGAMI_FIRST, abs=0.03)
    assert estimates(found, "total") == pytest.approx(ISHIGAMI_TOTAL, abs=0.03)
    assert [cell["estimate"] for cell in found["groups"]["g"].values()] == pytest.approx([0.5576] * 2, abs=0.03)
    assert [run["chosen_by"] for run in study.runs()].count(criterion) > 150


def test_a_study_stops_at_its_precision_and_goes_on_to_a_finer_one(create):
    study = create(precision=0.1, budget=300)
    [late] = study.ask()
    assert study.drive() == "precision"
    shown = study.get()
    assert (shown["half_width"] <= 0.1, shown["stop_blocked_by"]) == (True, [])
    assert estimates(study.indices()) == pytest.approx([0.2, 0.8], abs=0.1)
    assert study.answer([late]) == ["recorded"]
    study.indices()
    assert study.patch(budget=400)["reason"] == "precision"
    assert study.patch(precision=1e-12)["state"] == "running"


def test_a_narrower_level_gives_narrower_intervals(create_once):
    study = create_once(inputs=ISHIGAMI, criterion="space_filling")
    study.answer(study.ask(50), ishigami)
    narrow, wide = (study.indices(level=level)["first"]["x2"] for level in (0.5, 0.99))
    assert wide["lower"] < narrow["lower"] < narrow["estimate"] == wide["estimate"] < narrow["upper"] < wide["upper"]


def test_the_most_extreme_levels_still_give_numbers(create_once):
    study = create_once(criterion="space_filling")
    study.answer(study.ask(20))
    for level in (5e-324, 1 - 2**-53):
        assert all(0 <= cell["lower"] <= cell["upper"] <= 1 for cell in study.indices(level=level)["first"].values())


def test_a_constant_output_leaves_the_others_alone(create_once):
    study = create_once(outputs=["y", "flat", {"name": "growth", "transform": "log", "target": False}], budget=24)
    study.drive(lambda x: {"y": plane(x), "flat": 3, "growth": np.exp(2 * x["a"] + x["b"])})
    assert study.indices("flat")["status"] == "constant"
    assert estimates(study.indices()) == pytest.approx([0.2, 0.8], abs=0.01)
    assert estimates(study.indices("growth")) == pytest.approx([0.8, 0.2], abs=0.01)


def test_a_study_that_cannot_be_fitted_still_reaches_its_budget_without_fallback(create_once):
    study = create_once(budget=20)
    while runs := study.ask(4, fallback=False):
        study.answer(runs, lambda x: 3)
    assert study.get()["reason"] == "budget"


def test_too_few_runs_says_how_many_are_needed(create_once):
    study = create_once(inputs=[X | {"name": f"x{k}"} for k in range(8)])
    study.answer(study.ask(3), lambda x: x["x0"])
    found = study.indices()
    assert (found["status"], "first" in found) == ("too_few_runs", False)
    assert any(word.strip(".,;").isdigit() and int(word.strip(".,;")) > 8 for word in found["message"].split())


def test_integers_are_suggested_as_integers(create_once):
    study = create_once(inputs=[{"name": "n", "distribution": "integer", "lower": 1, "upper": 4}, X], budget=28)
    study.drive(lambda x: x["n"] + 3 * x["x"])
    assert {type(run["inputs"]["n"]) for run in study.runs()} == {int}
    assert estimates(study.indices()) == pytest.approx([0.625, 0.375], abs=0.01)


def test_labels_are_suggested_as_labels(create_once):
    study = create_once(inputs=[{"name": "c", "distribution": "categorical", "values": ["b", "c", "a"]}, X], budget=28)
    study.drive(lambda x: {"a": 0, "b": 5, "c": 1}[x["c"]] + 6 * x["x"])
    assert estimates(study.indices()) == pytest.approx([0.6087, 0.3913], abs=0.01)


@pytest.mark.parametrize("initial", [None, {"size": 3}])
def test_a_finite_space_is_exhausted_and_goes_on_when_it_grows(create, initial):
    a, b = ({"name": name, "distribution": "integer", "lower": 0, "upper": top} for name, top in (("a", 1), ("b", 2)))
    study = create(inputs=[a, b], budget=50, initial_design=initial)
    assert (study.drive(batch=1), len(study.runs())) == ("exhausted", 6)
    assert estimates(study.indices()) == pytest.approx([3 / 35, 32 / 35], abs=1e-6)
    study.patch(inputs=[a | {"upper": 2}])
    assert study.drive() == "exhausted"
    assert sorted(tuple(run["inputs"].values()) for run in study.runs()) == [(i, j) for i in range(3) for j in range(3)]


def test_scattered_crashes_cost_only_their_own_runs(create_once):
    study, chance = create_once(budget=60), np.random.default_rng(0)
    study.drive(lambda x: None if chance.random() < 0.1 else plane(x), batch=10)
    found = study.indices()
    assert set(codes(found)) == {"failed_runs"}
    assert estimates(found) == pytest.approx([0.2, 0.8], abs=0.01)


def test_a_region_that_crashes_is_named_avoided_and_blocks_the_stop(create_once):
    study = create_once(budget=70, precision=0.05, initial_design={"size": 40})
    assert study.drive(lambda x: None if x["a"] > 0.8 else plane(x), batch=10) == "budget"
    assert "extrapolat" in codes(study.indices())["clustered_failures"]
    assert "clustered_failures" in study.get()["stop_blocked_by"]
    assert sum(run["state"] == "failed" for run in study.runs(after=40)) <= 3  # filling the space would lose six


def test_a_wild_run_is_named_and_excluding_it_restores_the_indices(create_once):
    study = create_once(criterion="space_filling")
    runs = study.ask(31)
    study.answer(runs[:30])
    study.answer(runs[30:], lambda x: 1e6)
    assert "31" in codes(study.indices())["dominant_runs"]
    study.patch("/runs", ids=[31], excluded=True)
    found = study.indices()
    assert (estimates(found), found["warnings"]) == (pytest.approx([0.2, 0.8], abs=0.01), [])


def test_a_random_simulator_shows_its_noise(create_once):
    study = create_once(stochastic=True, method="auto", criterion="space_filling")
    noisy = [
        {"id": run["id"], "outputs": {"y": np.random.default_rng(run["seed"]).normal(plane(run["inputs"]), 0.3)}}
        for run in study.ask(400)
    ]
    study.tell(*noisy)
    found = study.indices()
    assert (estimates(found), found["noise"]) == (pytest.approx([0.2, 0.8], abs=0.06), pytest.approx(0.178, abs=0.05))


def test_the_surrogate_predicts_and_gives_effects_and_the_outputs_distribution(create):
    study = create(outputs=["y", "flat"], criterion="space_filling")
    assert "no fit" in refused(study.http.get(f"{study.path}/effects"), 409)
    study.answer(study.ask(40), lambda x: {"y": plane(x), "flat": 1})
    reply = study.post("/predictions", "k", inputs=[{"a": 0.25, "b": 0.5}]).json()
    assert reply["predictions"][0]["y"]["mean"] == pytest.approx(1.25, abs=0.02)
    assert (list(reply["unavailable"]), reply["runs"], reply["current"]) == (["flat"], 40, True)
    assert "outside its range" in refused(study.post("/predictions", inputs=[{"a": 2, "b": 0.5}]))

    [curve] = study.get("/effects", input="b")["effects"]
    assert np.polyfit(curve["x"], curve["mean"], 1)[0] == pytest.approx(2, abs=0.05)
    spread = study.get("/distribution", threshold=[2])
    assert (spread["mean"], spread["exceedances"][0]["probability"]) == pytest.approx((1.5, 0.25), abs=0.02)
    density = study.get("/density", input="a", kind="total")
    assert density["lower"] - 0.005 < 0.2 < density["upper"] + 0.005

    study.answer(study.ask(), lambda x: {"y": plane(x), "flat": 1})
    left_out = study.get("/left-out")
    assert (len(left_out["ids"]), left_out["predicted"]) == (41, pytest.approx(left_out["observed"], abs=0.2))
    refused(study.http.get(f"{study.path}/effects?output=flat"), 409)
    for query in ("effects?output=z", "effects?input=c", "density?input=a&kind=second", "distribution?threshold=nan"):
        refused(study.http.get(f"{study.path}/{query}"))


def test_a_second_opinion_uses_the_same_runs_and_leaves_the_study_alone(create):
    study = create(criterion="D", inputs=PLANE)
    study.answer(study.ask(30))
    assert study.post("/analyses", method="sparse_pce").json()["id"] == 1
    opinion = study.get("/analyses/1", wait=600)
    assert (opinion["done"], opinion["runs"], opinion["outputs"]["y"]["method"]) == (True, 30, "sparse_pce")
    assert estimates(opinion["outputs"]["y"]) == pytest.approx([0.2, 0.8], abs=0.01)
    assert (study.indices()["method"], len(study.get("/analyses")["analyses"])) == ("kl_blm", 1)
    assert "sparse_pce" in refused(study.post("/analyses", method="sparse_pc"))


def test_a_paired_design_survives_a_redo_and_a_change_of_unit(create):
    study = create(method="pick_freeze", budget=1024)
    runs = study.ask(1024)
    study.answer(runs)
    whole = study.indices()
    assert estimates(whole) == pytest.approx([0.2, 0.8], abs=0.1)
    study.patch("/runs", ids=list(range(5, 300, 7)), rerun=True)
    study.patch(inputs=[PLANE[0] | {"unit": "m"}])
    assert study.drive(batch=100) == "budget"
    assert estimates(study.indices()) == pytest.approx(estimates(whole), abs=1e-12)


def test_pick_freeze_refuses_runs_from_another_design_and_names_auto(create_once):
    study = create_once(criterion="space_filling")
    study.answer(study.ask(64))
    study.post("/analyses", method="pick_freeze")
    opinion = study.get("/analyses/1", wait=600)["outputs"]["y"]
    assert (opinion["status"], "auto" in opinion["message"]) == ("error", True)
