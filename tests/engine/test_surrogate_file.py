"""The surrogate file: its predictions are the posterior's, and stay so in another process and another release."""

import io
import json
import pickle
import subprocess
import sys
import zipfile

import numpy as np
import pytest

import gsa_engine
from gsa_engine.formulas import Program, SymbolicPoints
from gsa_engine.formulas.forms import FORMS
from gsa_engine.methods.auto.features import forms
from gsa_engine.methods.auto.features.formulas import FORMULAS
from gsa_engine.results.predictions import predict
from tests.client.tools import ROOT
from tests.engine.surrogates import CASES, CUBE, STORED, answers, new_points, result_of

FILE = (STORED / "1" / "sparse_pce.gsa").read_bytes()


def rewritten(change):
    with zipfile.ZipFile(io.BytesIO(FILE)) as old, zipfile.ZipFile(content := io.BytesIO(), "w") as new:
        change(document := json.loads(old.read("surrogate.json")))
        new.writestr("surrogate.json", json.dumps(document))
        new.writestr("numbers.f64", old.read("numbers.f64"))
    return content.getvalue()


@pytest.mark.parametrize("case", [case for case in CASES if case != "pick_freeze"])
def test_the_formula_gives_what_the_posterior_predicts(case):
    result = result_of(case)
    for name, one in (result if isinstance(result, dict) else {"y": result}).items():
        expected = predict(one._source.analysis, name, one._source.space.encode(new_points(case)))
        mean, std = one.predict(new_points(case), return_std=True)
        np.testing.assert_allclose(mean, expected[0], rtol=1e-7, atol=1e-9)
        np.testing.assert_allclose(std, expected[1], rtol=1e-3, atol=1e-9)
        np.testing.assert_array_equal(one.predict(new_points(case)), mean)


@pytest.mark.parametrize("mixture", [[1.0, 0.0], [0.0, 1.0]])
def test_the_kernels_table_is_as_exact_as_its_exponentials(mixture):
    r = np.r_[0, np.geomspace(1e-9, 1e4, 100_000)]
    s = np.sqrt(5) * r
    found = FORMS["kernel"](np.zeros((1, 1)), np.ones((1, 1)), np.array(mixture))(r[None])
    exact = np.array(mixture) @ [np.exp(-r * r / 2), (1 + s + s * s / 3) * np.exp(-s)]
    np.testing.assert_allclose(found[0], exact, rtol=0, atol=4e-15)


def test_products_that_share_their_start_are_the_plain_products():
    rng = np.random.default_rng(0)
    factors, x, weights = rng.integers(-1, 4, (60, 4)), rng.normal(size=(4, 3000)), rng.normal(size=60)
    factors[0] = -1
    exact = np.vstack([x, np.ones(3000)])[factors].prod(axis=1)
    np.testing.assert_allclose(FORMS["products"](factors)(x), exact)
    np.testing.assert_allclose(FORMS["sum_of_products"](factors[1:], weights[1:])(x)[0], weights[1:] @ exact[1:])


@pytest.mark.parametrize(("form", "size"), [("gate", 8), ("step", 8), ("hinge", 11), ("ridge", 21)])
def test_each_features_formula_has_its_value_and_its_derivatives(form, size):
    assert FORMULAS.keys() == forms.FORMS.keys()
    theta, phi = np.random.default_rng(0).normal(size=size), np.random.default_rng(1).normal(0, 2, (4, 50))
    value, tangents = forms.FORMS[form](theta, phi, 2)
    program = Program.of(dict(zip("vt", FORMULAS[form](theta, np.vstack(SymbolicPoints.of(4).T), 2), strict=True)))
    np.testing.assert_allclose(np.hstack(program.evaluate(phi.T, "vt")).T, np.vstack([value, tangents()]), atol=1e-10)


def test_related_outputs_predict_as_their_combination_does(tmp_path):
    X = np.random.default_rng(0).random((30, 3))
    y = {f"y{k}": np.exp(X[:, 0]) + k * X[:, 1] * X[:, 2] for k in range(18)}
    results = gsa_engine.analyze(CUBE, X, y, method="sparse_pce")
    assert "combined_from" in json.dumps(results["y0"]._source.summary)
    results.save(tmp_path / "many.gsa")
    for name, found in gsa_engine.load(tmp_path / "many.gsa").predict(X[:4] / 2, return_std=True).items():
        np.testing.assert_allclose(found, predict(results[name]._source.analysis, name, X[:4] / 2), rtol=1e-6)


def test_a_random_simulators_event_has_the_chance_of_one_run():
    rng, outputs = np.random.default_rng(0), ["y", {"name": "high", "of": "y", "above": 0.5}]
    X = rng.random((400, 3))
    y = X[:, 0] + 0.2 * rng.standard_normal(400)
    event = gsa_engine.analyze(CUBE, X, y, outputs=outputs, stochastic=True, method="sparse_pce")["high"]
    chance, spread = event.predict({"a": [0.3, 0.5, 0.7], "b": 0.5, "c": 0.5}, return_std=True)
    assert chance == pytest.approx([0.159, 0.5, 0.841], abs=0.05)
    assert ((spread > 0.005) & (spread < 0.08)).all()


def test_a_new_process_predicts_the_same_and_loads_nothing_heavy(tmp_path):
    for case in CASES:
        result_of(case).save(tmp_path / f"{case}.gsa")
    script = """if True:
        import json, sys, gsa_engine
        from gsa_engine import *
        heavy = {"fastapi", "starlette", "uvicorn", "httpx", "sqlalchemy", "sqlite3", "alembic", "matplotlib", "pandas"}
        assert not (heavy | {"service", "gsa_client"}) & sys.modules.keys()
        from tests.engine.surrogates import CASES, answers, new_points
        loaded = {case: gsa_engine.load(f"{sys.argv[1]}/{case}.gsa") for case in CASES}
        print(json.dumps({case: answers(loaded[case], new_points(case)) for case in CASES}))
    """
    found = json.loads(subprocess.check_output([sys.executable, "-c", script, tmp_path], cwd=ROOT))
    for case in CASES:
        expected = answers(result_of(case), new_points(case))
        for name, moments in expected.pop("predictions").items():
            np.testing.assert_allclose(found[case]["predictions"][name], moments, rtol=1e-12, atol=0)
        assert {key: found[case][key] for key in expected} == expected


@pytest.mark.parametrize("file", sorted(STORED.glob("*/*.gsa")), ids=lambda file: f"{file.parent.name}-{file.stem}")
def test_a_stored_file_keeps_its_predictions_with_no_fit(file, monkeypatch):
    monkeypatch.delattr("gsa_engine.results.fitted.Analysis")
    expected = json.loads(file.with_suffix(".json").read_text())
    found = answers(gsa_engine.load(file), expected.pop("points"))
    for name, (mean, std) in expected.pop("predictions").items():  # another processor rounds its sums otherwise
        np.testing.assert_allclose(found["predictions"][name][0], mean, rtol=1e-8, atol=1e-9)
        np.testing.assert_allclose(found["predictions"][name][1], std, rtol=1e-4, atol=1e-9)
    assert {key: found[key] for key in expected} == expected


def test_the_stored_files_and_the_reference_hold_every_form():
    documents = (json.loads(zipfile.Path(file, "surrogate.json").read_text()) for file in STORED.glob("*/*.gsa"))
    steps = [step for one in documents for each in one["predictors"].values() for step in each.get("steps", ())]
    assert {step["form"] for step in steps} == {"input", *FORMS}
    reference = (ROOT / "docs/reference/surrogate-file.md").read_text(encoding="utf-8")
    assert all(f"| `{form}` |" in reference for form in FORMS)


def test_other_questions_to_another_releases_file_are_answered_from_its_runs():
    loaded = gsa_engine.load(rewritten(lambda document: document["hyperparameters"]["y"].update(format=-1)))
    with pytest.warns(UserWarning, match="another release"):
        assert len(loaded.left_out().ids) == 40
    points = new_points("sparse_pce")
    assert pickle.loads(pickle.dumps(loaded)).predict(points).tolist() == gsa_engine.load(FILE).predict(points).tolist()


def test_one_output_can_be_saved_alone_and_a_method_with_no_surrogate_says_so(tmp_path):
    result_of("curve")["flood"].save(tmp_path / "flood.gsa")
    assert gsa_engine.load(tmp_path / "flood.gsa") == result_of("curve")["flood"]
    assert [file.name for file in tmp_path.iterdir()] == ["flood.gsa"]
    with pytest.raises(ValueError, match="pick_freeze builds no surrogate"):
        gsa_engine.load(STORED / "1" / "pick_freeze.gsa").predict(new_points("pick_freeze"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "damaged: it is empty"),
        (FILE[: len(FILE) // 2], "damaged: it is cut short"),
        (FILE[:-400] + bytes([FILE[-400] ^ 1]) + FILE[-399:], "damaged: some of its bytes have changed"),
        (rewritten(lambda document: document.update(version=2, written_by="gsa-service 9")), r"newer.*9.*Upgrade"),
        (rewritten(lambda document: document["predictors"]["y"]["steps"].pop(3)), "do not fit together"),
        (rewritten(lambda document: document.pop("runs")), "do not fit together"),
        (pickle.dumps({"a": 1}), "not a surrogate file"),
        (b'{"format":"gsa-study","version":1}', "whole study, which gsa restore reads"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_by_its_cause(content, cause):
    with pytest.raises(ValueError, match=cause):
        gsa_engine.load(content)


def test_no_changed_byte_gives_another_prediction():
    points, rng = new_points("sparse_pce"), np.random.default_rng(0)
    expected = gsa_engine.load(FILE).predict(points).tolist()
    for place in [*range(60), *rng.integers(len(FILE), size=100), *range(len(FILE) - 140, len(FILE))]:
        try:
            outcome = (
                gsa_engine.load(FILE[:place] + bytes([FILE[place] ^ 0x90]) + FILE[place + 1 :]).predict(points).tolist()
            )
        except ValueError as error:
            outcome = str(error)
        assert outcome == expected or "is damaged" in outcome, place
