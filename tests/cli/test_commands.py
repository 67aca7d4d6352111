import csv
import io
import os
import subprocess
import sys

import pytest

from gsa_cli.views.indices import print_indices
from gsa_client import Client
from tests.client.tools import free_port, line, spec, study_file


def test_help_and_version_import_no_scipy():
    code = (
        "import sys; from gsa_cli.app import run_app; run_app(['--help']); run_app(['--version']); print(*sys.modules)"
    )
    words = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"Usage:", "gsa-service"} <= set(words)
    assert not {"scipy", "numpy", "sqlalchemy", "fastapi"} & set(words)


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["rnu"], 2, "No such command"),
        (["run", "s.toml", "--workers", 0], 2, "--workers"),
        (["work", "s.toml", "--max-time", "soon"], 2, "length of time"),
        (["exclude", "s"], 2, "say which runs"),
        (["exclude", "s", "9-3"], 2, '"9-3"'),
        (["show", "s", "--url", "a", "--database", "b"], 2, "not both"),
        (["run", "absent.toml"], 1, "absent.toml: No such file"),
        (["run", "."], 1, "Is a directory"),
        (["show", "s"], 1, "no database at gsa.db"),
        (["show", "a/s.toml", "--url", "http://127.0.0.1:9"], 1, "cannot be the name of a study"),
        (["list", "--url", "localhost:80"], 1, "not a web address"),
    ],
)
def test_an_error_is_at_most_two_lines_on_standard_error(gsa, home, arguments, status, words):
    outcome = gsa(*arguments, status=status)
    assert words in outcome.err
    assert len(outcome.err.splitlines()) <= 2
    assert (outcome.out, list(home.iterdir())) == ("", [])


def test_a_dask_scheduler_that_is_not_there(gsa, client, study_name, monkeypatch):
    monkeypatch.setattr("gsa_cli.running.cluster._PATIENCE", 0)
    for address in (f"tcp://127.0.0.1:{free_port()}", "tcp://127.0.0.1:x", "absent.json"):
        assert "No Dask scheduler" in gsa("work", study_file(study_name), "--dask", address, status=1).err


def test_a_server_that_is_not_there(gsa):
    assert "No answer from" in gsa("list", "--url", f"http://127.0.0.1:{free_port()}", status=1).err


def test_a_study_from_create_to_export_and_restore(gsa, client, study_name, home):
    gsa("create", study_file(study_name))
    assert "budget" in gsa("create", study_file(study_name, path="other.toml", budget=13), status=1).err
    assert "uniform" in gsa("show", study_name).out
    assert "paused" in gsa("pause", study_name).out
    assert "--max-idle" in gsa("work", "study.toml", "--max-idle", 0).err
    assert "0 of 16 runs" in gsa("resume", study_name, "--budget", 16).out
    assert "completed 5 runs" in gsa("work", "study.toml", "--max-runs", 5, "--name", "node-7").err
    assert "finished: budget spent" in gsa("work", "study.toml", "--workers", 2).err
    assert gsa("show", study_name, "--json").json() == client.study(study_name).indices().body
    assert study_name in gsa("list").out

    rows = list(csv.DictReader(io.StringIO(gsa("export", study_name).out)))
    assert [float(row["y"]) for row in rows] == [line({name: float(row[name]) for name in "ab"}) for row in rows]
    assert [row["worker"] for row in rows].count("node-7") == 5
    gsa("export", study_name, "--whole", "--out", "whole.jsonl")
    assert "16 of 16 runs" in gsa("restore", "whole.jsonl", "--database", "sqlite:///moved.db").out
    moved = gsa("export", study_name, "--database", "sqlite:///moved.db").out
    assert list(csv.DictReader(io.StringIO(moved))) == rows


def test_exclude_by_id_by_version_and_failed_and_back(gsa, client, study_name):
    study = client.create_study(spec(study_name))
    runs = study.ask(6)
    for run, version in zip(runs[:5], "aabbb", strict=True):
        study.tell(run, 1.0, metadata={"version": version})
    study.tell(runs[5], failure="crashed")
    stretch = f"{runs[0].id}-{runs[1].id}"
    assert f"Excluded 2 runs: {stretch}." in gsa("exclude", study_name, stretch).out
    assert "Took back 2 runs" in gsa("exclude", study_name, stretch, "--undo").out
    assert "Queued 3 points" in gsa("exclude", study_name, "--version", "b", "--rerun", "--reason", "bad build").out
    assert "Queued 1 point " in gsa("exclude", study_name, "--failed", "--rerun").out
    assert [run.inputs for run in study.ask(4)] == [run.inputs for run in runs[2:]]


def test_tokens_and_the_database(gsa, start_server, monkeypatch, home):
    database = f"sqlite:///{home}/team.db"
    gsa("db", "upgrade", "--database", database)
    [token] = gsa("token", "create", "ci", "--role", "editor", "--database", database).out.splitlines()
    server = start_server(database)
    assert "GSA_TOKEN" in gsa("list", "--url", server.url, status=1).err
    with Client(server.url, token) as client:
        client.create_study(spec("ours"))
    for study, warning in (("ours", ""), ("Our", 'Warning: There is no study "Our"; did you mean "ours"?')):
        made = gsa("token", "create", study, "--role", "worker", "--study", study, "--database", database)
        assert (made.out[:4], made.err.partition(" The token")[0]) == ("gsa_", warning)
    monkeypatch.setenv("GSA_TOKEN", token)
    assert "ours" in gsa("list", "--url", server.url).out
    gsa("db", "backup", "copy.db", "--database", database)
    listed = gsa("token", "list", "--database", "sqlite:///copy.db").out
    assert "editor" in listed
    assert token not in listed
    gsa("token", "revoke", "ci", "--database", database)
    gsa("list", "--url", server.url, status=1)


def test_the_table_ranks_draws_to_scale_and_warns(capsys):
    def index(estimate):
        return {"estimate": estimate, "lower": estimate * 0.9, "upper": estimate * 1.1}

    idle = {f"idle{i}": index(0.001) for i in range(40)}
    output = {"status": "ok", "method": "auto", "mean": 1, "variance": 4, "q2": 0.99999, "noise": 0}
    output |= {"first": idle | {"[red]\x1b[2J": index(0.2), "big": index(0.4)}}
    output |= {"total": idle | {"[red]\x1b[2J": index(0.4), "big": index(0.8)}}
    output |= {"warnings": [{"code": "noisy", "message": "Mind the noise."}]}
    body = {"study": "s", "runs": 9, "state": "running", "level": 0.9, "current": False, "outputs": {"y": output}}
    print_indices(body, {"outputs": [{"name": "y", "transform": "log"}], "counts": {"failed": 0}})
    text = capsys.readouterr().out
    big, small = [row for row in text.splitlines() if "■■" in row][:2]
    assert big.split()[:5] == ["big", "0.400", "0.360-0.440", "0.800", "0.720-0.880"]
    assert small.startswith("[red]?[2J")
    assert abs(big.count("■") - big.count("□")) <= 1
    assert abs(big.count("■") - 2 * small.count("■")) <= 1
    for words in ("log of y", "Q² 0.9999", "and 17 more", "Mind the noise. [noisy]", "90% interval", "not in these"):
        assert words in text


def test_a_narrow_range_is_shown_with_the_digits_that_tell_its_ends_apart(gsa):
    inputs = [{"name": "a", "lower": 573.15, "upper": 573.19}, {"name": "b", "lower": 101325, "upper": 101325.5}]
    shown = gsa("check", study_file("s", inputs=inputs), "--no-run").out
    assert "573.15 to 573.19" in shown
    assert "101,325 to 101,325.5" in shown


def test_list_and_show_read_a_local_database_as_a_server_does_but_without_scipy(gsa, client, server, study_name):
    inputs = [{"name": "a", "distribution": "normal", "mean": 0, "std": 1}, {"name": "b", "lower": 0, "upper": 1}]
    study = client.create_study(spec(study_name, inputs=inputs, method="sparse_pce", budget=30, precision=1e-9))
    study.tell_many({"id": run.id, "outputs": {"y": line(run.inputs)}} for run in study.ask(12))
    study.indices()
    local, remote = ("--database", server.database), ("--url", server.url)
    for command in (["show", study_name], ["show", study_name, "--json", "--level", "0.7"]):
        assert gsa(*command, *local).out == gsa(*command, *remote).out
    listed = (
        [one for one in gsa("list", "--json", *at).json()["studies"] if one["name"] == study_name]
        for at in (local, remote)
    )
    assert next(listed) == next(listed) != []
    commands = [["list", *local], ["show", study_name, *local]]
    script = f"import sys; from gsa_cli.app import run_app; print([*map(run_app, {commands})], *sys.modules)"
    imported = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()[-1]
    assert imported.startswith("[0, 0]")
    assert not {"scipy", "fastapi", "gsa_engine.spec", "service.processes"} & set(imported.split())


def test_analyze_loads_no_server_and_leaves_nothing_behind(tmp_path):
    (table := tmp_path / "runs.csv").write_text("a,b,y\n" + "".join(f"{k},{k * 7 % 20},{k**2}\n" for k in range(20)))
    words = ["analyze", str(table), "--output", "y", "--method", "sparse_pce"]
    script = f"import sys; from gsa_cli.app import run_app; print(run_app({words}), *sys.modules)"
    shown = subprocess.check_output([sys.executable, "-c", script], text=True, env=os.environ | {"TMPDIR": tmp_path})
    status, *imported = shown.splitlines()[-1].split()
    assert status == "0"
    assert not {"fastapi", "uvicorn", "alembic"} & set(imported)
    assert list(tmp_path.iterdir()) == [table]
