"""Creating, showing and deleting studies, and the limits on requests."""

import json

import pytest

from service import limits
from tests.service.support import PLANE, ok, refused


def test_the_same_body_again_is_harmless_even_after_a_change(create):
    study = create(budget=10)
    study.patch(budget=20)
    for body in (study.spec, study.spec | {"budget": 20}, study.get("/definition")):
        assert ok(study.http.post("/v1/studies", json=body))["budget"] == 20


def test_another_body_under_the_name_is_refused_naming_what_differs(study):
    other = study.spec | {"seed": 4, "inputs": [PLANE[0], PLANE[1] | {"upper": 2}]}
    reply = study.http.post("/v1/studies", json=other)
    assert "inputs.b, seed" in refused(reply, 409)


def test_a_retried_creation_gets_its_first_reply(each_server, study_name):
    def post(**fields):
        body = {"name": study_name, "inputs": PLANE, **fields}
        return each_server.http.post("/v1/studies", json=body, headers={"Idempotency-Key": "k"})

    assert ok(post(), 201) == ok(post(), 201)
    assert "Idempotency-Key" in refused(post(budget=5))


def test_a_study_shows_what_its_distributions_imply(create_once):
    study = create_once(inputs=[{"name": "k", "distribution": "lognormal", "log_mean": 5, "log_std": 0.4}])
    assert study.get()["inputs"][0]["implied"]["median"] == pytest.approx(148.4, abs=0.05)


def test_the_list_shows_progress_and_the_leading_input(create):
    study = create(budget=16, criterion="space_filling")
    study.drive(batch=16)
    study.indices()
    [listed] = [one for one in ok(study.http.get("/v1/studies"))["studies"] if one["name"] == study.name]
    assert (listed["state"], listed["counts"]["completed"], listed["leading"]["input"]) == ("finished", 16, "b")


def test_a_deleted_study_leaves_nothing_to_its_namesake(study):
    study.answer(ok(study.post("/suggestions", "k", count=3))["runs"])
    assert study.http.delete(study.path).status_code == 204
    assert study.name in refused(study.http.get(study.path), 404)
    ok(study.http.post("/v1/studies", json=study.spec), 201)
    assert (study.runs(), len(ok(study.post("/suggestions", "k", count=1))["runs"])) == ([], 1)
    assert study.indices()["status"] == "too_few_runs"


def test_a_bad_study_is_refused_by_field_and_not_stored(server, study_name):
    depth = {"name": "depth", "lower": 9, "upper": 7}
    for fields, words in [
        ({"inputs": [*PLANE, depth]}, 'inputs[2] "depth": lower (9) must be below upper (7).'),
        ({"budgte": 3}, 'did you mean "budget"'),
        ({"budget": True}, "budget"),
        ({"precision": float("nan")}, "precision"),
        ({"inputs": [{"name": "a", "lower": 0, "upper": float("inf")}]}, "upper"),
        ({"budget": limits.RUNS + 1}, "budget"),
        ({"inputs": [PLANE[0]] * (limits.INPUTS + 1)}, "5,000"),
        ({"outputs": ["y"] * (limits.OUTPUTS + 1)}, "500"),
    ]:
        body = json.dumps({"name": study_name, "inputs": PLANE} | fields)
        assert words in refused(server.http.post("/v1/studies", content=body))
    refused(server.http.get(f"/v1/studies/{study_name}"), 404)


def test_what_is_not_a_json_object_is_refused_on_every_route_with_a_body(study):
    bodies = [b"{", b"[1]", b"3", b'"x"', b"\xff\xfe\xfd", b'{"count": 1e999}', b"[" * 100_000, b"1" * 5000]
    bodies.append(b'{"metadata":' * 40 + b"1" + b"}" * 40)
    routes = [("POST", "/v1/studies"), ("PATCH", study.path), ("PATCH", f"{study.path}/runs")]
    routes += [("POST", f"{study.path}/{route}") for route in ("suggestions", "results", "leases", "analyses")]
    for method, path in routes:
        for body in bodies:
            assert refused(study.http.request(method, path, content=body))


def test_odd_addresses_and_queries_are_refused(study):
    for path in ("/v1/studies/a%00b", "/v1/studies/%F0%9F%92%A5/indices", "/v2", f"{study.path}/analyses/7"):
        refused(study.http.get(path), 404)
    for query in ("indices?level=1", "indices?level=nan", "indices?wait=601", "runs?after=99999999999", "runs?state=x"):
        assert query.partition("?")[2].partition("=")[0] in refused(study.http.get(f"{study.path}/{query}"))
    assert study.runs(worker="a\0") == []


def test_a_misspelt_or_misplaced_dry_run_changes_nothing(create_once):
    study = create_once(budget=10)
    assert 'did you mean "dry_run"?' in refused(study.http.patch(f"{study.path}?dryrun=true", json={"budget": 20}))
    assert "dry_run" in refused(study.http.post(f"{study.path}/imports?dryrun=true", content=b"a,b,y\n0,0,1\n"))
    assert "takes none" in refused(study.http.delete(f"{study.path}?dry_run=true"))
    assert (study.get()["budget"], study.runs()) == (10, [])


def test_inputs_that_were_copied_from_a_study_make_another(create_once):
    inputs = create_once().get()["inputs"]
    assert create_once(inputs=inputs).get()["inputs"] == inputs


def test_batches_past_the_limit_are_refused(study):
    assert "count" in refused(study.post("/suggestions", count=limits.BATCH + 1))
    assert "10000" in refused(study.post("/results", results=[{"id": 1, "failure": "x"}] * (limits.BATCH + 1)))


@pytest.mark.parametrize("declared", [True, False])
def test_a_body_past_the_limit_is_refused(create_once, declared):
    study = create_once()
    pieces = [b" " * 2**20] * (limits.BODY_BYTES // 2**20 + 1)
    body = b"".join(pieces) if declared else iter(pieces)
    assert "64 MB" in refused(study.http.post(f"{study.path}/results", content=body), 413)
