"""Schemathesis makes requests, sound and unsound, from the OpenAPI document. None may get a 500."""

import os
import subprocess
import sys
from pathlib import Path

from tests.service.support import Study, ok

DEPTH = int(os.environ.get("TEST_DEPTH", "1"))

# Left to itself it would invent study names and see little but 404. The routes that change or delete get their own.
CONFIG = """
[parameters]
"path.name" = "fitted"
"query.wait" = 0

[[operations]]
include-operation-id = "change_study"
parameters = { "path.name" = "changed" }

[[operations]]
include-operation-id = "exclude_runs"
parameters = { "path.name" = "changed" }

[[operations]]
include-operation-id = "delete_study"
parameters = { "path.name" = "deleted" }
"""


def test_no_request_gets_a_500_and_replies_match_the_document(start_server, database, tmp_path):
    server = start_server(database)
    for name in ("deleted", "changed", "fitted"):
        study = Study.create(server.http, name=name, budget=60, criterion="space_filling")
        study.answer(study.ask(30)[:20])
    ok(study.post("/analyses", method="sparse_pce"), 202)
    assert study.indices()["status"] == "ok"

    (tmp_path / "schemathesis.toml").write_text(CONFIG)
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{server.url}/openapi.json", "--no-color"]
    command += ["--checks", "not_a_server_error,response_schema_conformance", "--max-redirects", "0"]
    command += ["--phases", "examples,fuzzing" if DEPTH == 1 else "examples,coverage,fuzzing"]
    command += ["--max-examples", str(6 * DEPTH), "--seed", str(DEPTH), "--generation-database", "none"]
    command += ["--suppress-health-check", "all", "--request-timeout", "180"]
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | {"no_proxy": "*"}, capture_output=True, text=True)
    print(done.stdout, done.stderr)
    assert done.returncode == 0
    assert "Traceback" not in server.log
    for route in ("POST /v1/studies/fitted/suggestions 200", "PATCH /v1/studies/changed 200", "/fitted/results 422"):
        assert route in server.log  # it did reach the studies
