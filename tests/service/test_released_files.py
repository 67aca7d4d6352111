"""Files that release 0.1.0 wrote still work. The copies in stored/0.1.0 are never written again.

They are of one adaptive study: 21 completed runs, one excluded, one failed, a batch of three (24 to 26) of which the
first has its result file, and run 27, whose worker finished it while the server was down. `replies.json` holds what
the release answered at the moment of the export.
"""

import json
import shutil
from pathlib import Path

import pytest

from tests.client.tools import gsa, home  # noqa: F401
from tests.service.promises import STORED
from tests.service.support import Study, estimates
from tests.service.test_compatibility import holds

RELEASED = STORED / "0.1.0"
REPLIES = json.loads((RELEASED / "replies.json").read_text())


@pytest.fixture
def files(tmp_path, study_name):
    """The release's files in the working folder, for a study of another name."""
    shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True)
    Path("study.toml").write_text(Path("study.toml").read_text().replace('"kept"', f'"{study_name}"'))


@pytest.fixture
def restore(files, gsa, study_name, monkeypatch):  # noqa: F811
    made = []

    def on(server):
        monkeypatch.setenv("GSA_URL", server.url)
        gsa("restore", "study.jsonl", "--name", study_name)
        made.append(Study(server.http, study_name))
        return made[-1]

    yield on
    for study in made:
        study.http.delete(study.path)


def stored_output(study, run_id):
    [run] = study.runs(id=run_id)
    assert run["outputs"]["y"] == run["inputs"]["a"] + 2 * run["inputs"]["b"]
    return run


def test_a_whole_study_is_restored_with_all_it_held_and_goes_on(restore, each_server):
    study = restore(each_server)
    assert holds(study.get("/definition"), REPLIES["/definition"] | {"name": study.name})
    assert holds(study.get("/runs"), REPLIES["/runs"])
    assert holds(study.get("/events")["events"][:-1], REPLIES["/events"]["events"])
    earlier = REPLIES["/history"]["history"][:-1]  # the first new fit replaces the last row
    assert holds(study.get("/history")["history"][: len(earlier)], earlier)
    assert study.get("/analyses/1", wait=600)["outputs"]["y"]["status"] == "ok"

    def model(point):
        return {"y": point["a"] + 2 * point["b"], "z": point["a"]}

    study.answer(study.runs(id=[24, 25, 26, 27]), model)
    assert study.drive(model) == "budget"
    assert estimates(study.indices())[:2] == pytest.approx([0.2, 0.8], abs=0.02)


def test_runs_csv_is_imported_to_the_last_digit(files, gsa, server, study_name):  # noqa: F811
    gsa("create", "study.toml", "--url", server.url)
    gsa("import", study_name, "runs.csv", "--url", server.url)
    study = Study(server.http, study_name)
    fields = ("state", "inputs", "outputs", "failure", "reason", "version", "metadata")
    finished = [{field: run[field] for field in fields} for run in REPLIES["/runs"]["runs"] if run["finished_at"]]
    assert len(finished) == 23
    assert holds(study.runs(), finished)
    server.http.delete(study.path)


def test_a_batch_and_its_result_file_are_evaluated_and_told(restore, server, gsa):  # noqa: F811
    study = restore(server)
    released = Path("results/run-24.json").read_bytes()
    assert "Run 24 is already in" in gsa("evaluate", "study.toml", "batch.csv", "--out", "results").err
    assert Path("results/run-24.json").read_bytes() == released
    assert "3 recorded" in gsa("tell", study.name, "results").out
    assert [stored_output(study, run_id)["version"] for run_id in (24, 25, 26)] == ["1.0"] * 3
    assert stored_output(study, 24)["metadata"] == {"mesh": "fine, café", "seconds": 0.158, "version": "1.0"}


def test_a_batch_is_told_with_its_outputs_typed_in(restore, server, gsa):  # noqa: F811
    study = restore(server)
    Path("batch.csv").write_text(Path("batch.csv").read_text().replace(",,\n", ",1.5,2.5\n", 2))
    assert "with the ids 26" in gsa("tell", study.name, "batch.csv").out
    assert [run["outputs"] for run in study.runs(id=[24, 25, 26])] == [{"y": 1.5, "z": 2.5}] * 2 + [None]


def test_a_new_worker_delivers_an_unsent_result(restore, server, gsa):  # noqa: F811
    study = restore(server)
    unsent = shutil.copytree("unsent", Path("gsa-runs", study.name, "unsent"))
    gsa("work", "study.toml", "--max-runs", 1)
    assert stored_output(study, 27)["metadata"]["seconds"] == 3.164  # the release's run, not a repeat of it
    assert not list(unsent.iterdir())
