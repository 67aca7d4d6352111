"""What needs no browser: the finding's sentences, and the pages' headers."""

import json
import re
import sqlite3
from contextlib import closing

import pytest
from markupsafe import Markup

from service.web.conclusion import Across, conclusion
from service.web.reading import negligible
from testbed.servers import PATIENCE, wait_for
from testbed.shown_studies import MATERIALS


def said(totals, warnings=(), verdict=None, **study):
    cells = {name: dict(zip(("lower", "estimate", "upper"), ends, strict=True)) for name, ends in totals.items()}
    result = {"status": "ok", "runs": 64, "first": cells, "total": cells, "warnings": [{"code": it} for it in warnings]}
    if study.get("precision"):
        result["verdict"] = {"met": verdict is None, "reason": verdict, "excess": 1, "blocked_by": warnings}
    inputs = [{"name": name, "distribution": "uniform"} for name in totals]
    defaults = {"inputs": inputs, "precision": None, "reason": None}
    output = {"name": "y", "target": True}
    defaults |= {"outputs": [output], "targets": ["first", "total"], "probability_precision": None}
    found = conclusion(defaults | study, output, Across.of(defaults | study, {"y": result}))
    return Markup(" ").join([found.lead, *found.rest]).striptags()


CLEAR = {"a": (0.18, 0.2, 0.22), "b": (0.77, 0.8, 0.8301), "c": (0, 0, 0.004), "d": (0, 0.001, 0.03)}


def test_the_finding_names_what_matters_and_fixes_only_what_is_surely_idle():
    assert said(CLEAR) == (
        "y depends most on b (involved in 80% of its variance) and a (20%). "
        "c can be fixed: it is involved in less than 1% of the variance. "
        "From 64 runs, every first-order and total index is known to ±0.031."
    )


def test_an_input_that_moves_only_the_spread_is_not_negligible():
    idle, moving = ({"lower": 0, "estimate": 0, "upper": upper} for upper in (0.001, 0.2))
    result = {"total": {"a": idle, "b": idle}, "fixing_spread": {"a": idle, "b": moving}}
    assert [negligible(result, name) for name in "ab"] == [True, False]


def test_the_finding_claims_nothing_that_a_warning_or_the_intervals_undermine():
    doubted = said(CLEAR, ["poor_fit"], "warnings", precision=0.05)
    assert "can be fixed" not in doubted
    assert "cannot be confirmed while this stands: poor fit" in doubted
    assert said({"a": (0, 0.6, 1), "b": (0, 0.4, 1)}).startswith("No input stands out")


@pytest.mark.parametrize(
    ("study", "ending"),
    [
        ({"precision": 0.05, "reason": "precision"}, "you can stop."),
        ({"precision": 0.01, "verdict": "wide_intervals"}, "needs more runs."),
        ({"precision": 0.01}, "within the aim of ±0.01."),  # the verdict decides, and not the intervals shown
        ({"precision": 0.05, "verdict": "too_few_runs"}, "needs more runs to confirm it."),
        ({"precision": 0.01, "verdict": "wide_intervals", "reason": "budget"}, "a larger budget."),
        ({"reason": "failures"}, "an editor can resume."),
    ],
)
def test_the_finding_says_whether_the_study_can_stop(study, ending):
    assert said(CLEAR, **study).endswith(ending)


def test_every_page_has_a_policy_that_allows_no_other_host_and_no_inline_script(server, make_study):
    study = make_study()
    for path in ("/", "/docs", "/sign-in", study.page, f"{study.api}/report", "/studies/none"):
        reply = server.http.get(path, headers={"Accept": "text/html"})
        policy = dict(rule.split(" ", 1) for rule in reply.headers["content-security-policy"].split("; "))
        assert policy["default-src"] == "'none'"
        assert policy["script-src"] == "'self'" or policy["script-src"].startswith("'nonce-")
    assert reply.status_code == 404
    assert "no study named" in reply.text


def test_a_script_is_sent_once_and_only_ours_are_served(server):
    tag = server.http.get("/static/plot.js").headers["etag"]
    assert server.http.get("/static/plot.js", headers={"If-None-Match": tag}).status_code == 304
    assert server.http.get("/static/pages.py").status_code == 404


def test_the_figures_of_a_large_study_hold_a_sample_with_its_failures(server, make_study):
    study = make_study(inputs=["x1", "x2"], outputs=["y"])
    study.tell(2500)
    study.tell(2, failure="crashed")
    figures = server.http.get(f"{study.page}/figures").json()
    assert 1000 <= len(figures["runs"]) <= 1002
    assert [run["kind"] for run in figures["runs"]].count("failed") == 2
    assert len(figures["left_out"]["ids"]) == 2000
    assert "sample" in figures["sampled"]


def test_the_convergence_figures_do_not_double_back_after_an_exclusion(server, make_study):
    study = make_study(outputs=["y"])
    for count in (12, 8):
        study.tell(count)
    study.call("PATCH", f"{study.api}/runs", {"ids": [1, 2, 3]})
    study.indices()
    assert [step["runs"] for step in study.get("/history")["history"]] == [12, 20, 17]
    data = json.loads(re.search(r'"figure-data">(.*?)</script>', server.http.get(study.page).text)[1])
    assert data["history"][0]["runs"] == [runs for runs, _ in data["widths"]] == [12, 17]


def test_a_histogram_names_categories_whole_and_in_the_order_of_the_study(server, make_study):
    few, many = ["sealed urban surface", "pasture", "old deciduous forest"], MATERIALS
    inputs = [{"name": it[0], "distribution": "categorical", "values": it} for it in (few, many)]
    text = server.http.get(make_study(inputs=inputs).page).text
    shown = [re.findall("<span>(.*?)</span>", labels) for labels in re.findall('<div class="(?:bins|ends)">.*', text)]
    assert shown == [few, [many[0], many[-1]]]


def test_a_fit_from_another_release_is_made_again_for_the_figures_and_the_report(server, make_study):
    study = make_study(outputs=["y"])
    study.tell(16)

    def age():
        with closing(sqlite3.connect(server.folder / "gsa.db", timeout=PATIENCE)) as db, db:
            mine = "study_id = (SELECT id FROM gsa_studies WHERE name = ?)"
            old = '{"id": "old", "model": "old", "values": {}}'
            assert db.execute(f"UPDATE gsa_fits SET learned = ? WHERE {mine}", (old, study.name)).rowcount == 1

    age()
    wait_for(lambda: server.http.get(f"{study.page}/figures").json()["effects"], "the figures")
    age()
    assert '"effects": [{' in server.http.get(f"{study.api}/report?wait={PATIENCE}").text


@pytest.mark.parametrize(
    ("method", "has_surrogate"), [("auto", True), ("cosso", True), ("screening", True), ("pick_freeze", False)]
)
def test_every_method_has_its_page_figures_and_report(server, make_study, method, has_surrogate):
    study = make_study(outputs=["y"], method=method, criterion="auto")
    while study.get()["counts"]["completed"] < (20 if has_surrogate else 200):
        runs = study.call("POST", f"{study.api}/suggestions", {"count": 40, "wait": 0})["runs"]
        results = [{"id": run["id"], "outputs": {"y": run["inputs"]["x1"] + run["inputs"]["x2"] * 2}} for run in runs]
        study.call("POST", f"{study.api}/results", {"results": results})
    total = study.get("/indices?wait=600")["outputs"]["y"]["total"]["x2"]["estimate"]
    for path in (study.page, f"{study.api}/report"):
        assert f'"number">{total:.3f} <' in server.http.get(path).text
    figures = server.http.get(f"{study.page}/figures").json()
    assert (figures["effects"] is not None) is has_surrogate


def test_figures_are_the_same_until_the_fit_changes(server, make_study):
    study = make_study()

    def figures():
        found = server.http.get(f"{study.page}/figures").json()
        return {key: found[key] for key in ("effects", "distribution", "left_out")}

    study.tell(20)
    assert figures() == (before := figures())
    study.model = lambda x: {"y": x["x1"] + 2 * x["x2"] + x["x1"] * x["x2"] + 0.05 * x["x3"], "flat": 3}
    study.tell(20)
    assert all(figure != before[key] for key, figure in figures().items())
