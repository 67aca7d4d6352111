"""The surrogate's way out of the service: `S/surrogate`, `gsa export --surrogate` and `gsa predict`."""

import io
import json

import numpy as np
import pandas
import pytest

import gsa_engine
from tests.client.tools import UNIT, spec


def test_an_exported_surrogate_answers_as_the_service_does(client, gsa, study_name, home):
    inputs = [*UNIT, {"name": "soil", "distribution": "categorical", "values": ["peat", "sandy, wet"]}]
    outputs = [
        "y",
        "idle",
        {"name": "high", "of": "y", "above": 1},
        {"name": "c", "axis": {"name": "t", "values": [0, 1]}},
    ]
    study = client.create_study(spec(study_name, inputs=inputs, outputs=outputs, method="sparse_pce", budget=20))
    assert "no fit yet" in gsa("export", study_name, "--surrogate", "--out", "s.gsa", status=1).err

    def simulate(x):
        return {"y": np.sin(2 * x["a"]) + x["b"] * (x["soil"] == "peat"), "idle": 1, "c": [x["a"], x["b"] ** 2]}

    study.tell_many({"id": run.id, "outputs": simulate(run.inputs)} for run in study.ask(20))
    gsa("export", study_name, "--surrogate", "--out", "s.gsa")
    loaded = gsa_engine.load("s.gsa")
    assert loaded["y"].to_dict()["total"] == study.indices()["y"].body["outputs"]["y"]["total"]
    assert (loaded["y"].reason, list(loaded.unavailable)) == ("budget", ["idle"])
    assert loaded["y"].effects()["a"].mean == pytest.approx(study.effects(inputs="a")["effects"][0]["mean"])

    (home / "new.csv").write_text('note;B;a;soil\nx;0,25;0,5;peat\ny;1;0,125;"sandy, wet"\n')
    points = [{"a": 0.5, "b": 0.25, "soil": "peat"}, {"a": 0.125, "b": 1, "soil": "sandy, wet"}]
    served = study.predictions(points)["predictions"]
    for row, expected in zip(
        gsa("predict", study_name, "new.csv", "--json").json()["predictions"], served, strict=True
    ):
        assert row == {name: {key: pytest.approx(one[key], 1e-6) for key in one} for name, one in expected.items()}
    table = pandas.read_csv(io.StringIO(gsa("predict", "s.gsa", "new.csv", "--output", "y", "--output", "c").out))
    assert table.columns.tolist() == ["a", "b", "soil", "y_mean", "y_std", "c_mean", "c_std"]
    assert table["y_mean"].tolist() == pytest.approx([row["y"]["mean"] for row in served], 1e-9)
    assert json.loads(table["c_mean"][1]) == pytest.approx([0.125, 1], abs=0.01)

    (home / "far.csv").write_text("a,b,soil\n0.5,0.5,peat\n0.5,7.5,peat\n")
    assert "7.5 is outside its distribution" in gsa("predict", "s.gsa", "far.csv", status=1).err
    assert "constant" in gsa("predict", "s.gsa", "new.csv", "--output", "idle", status=1).err
    assert "gone.gsa: No such file" in gsa("predict", "gone.gsa", "new.csv", status=1).err
    (home / "cut.gsa").write_bytes((home / "s.gsa").read_bytes()[:999])
    assert "cut.gsa is damaged: it is cut short" in gsa("predict", "cut.gsa", "new.csv", status=1).err
