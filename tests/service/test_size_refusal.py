"""A method's limit on inputs is applied at creation, but never locks up a study that is already stored."""

import json

from tests.service.support import Study, ok, refused

FORTY = [{"name": f"x{k}", "lower": 0, "upper": 1} for k in range(40)]


def test_too_many_inputs_for_a_method_are_refused_before_any_run(server, create_once, study_name):
    spec = {"name": study_name, "inputs": FORTY, "method": "cosso"}
    assert "at most 32 inputs" in refused(server.http.post("/v1/studies", json=spec))
    assert server.http.get(f"/v1/studies/{study_name}").status_code == 404
    study = create_once(inputs=FORTY)
    assert "at most 32 inputs" in refused(server.http.patch(study.path, json={"method": "cosso"}))
    assert "at most 32 inputs" in refused(study.post("/analyses", method="cosso"))


def test_an_export_of_such_a_study_is_restored_and_can_be_changed(server, create_once, study_name):
    header, *rest = server.http.get(create_once(inputs=FORTY).path + "/export").text.splitlines()
    header = json.loads(header)
    for part in ("study", "original"):
        header[part] |= {"name": study_name, "method": {"name": "cosso"}}
    ok(server.http.post("/v1/restorations", content="\n".join([json.dumps(header), *rest]) + "\n"), 201)
    study = Study(server.http, study_name)
    ok(server.http.post("/v1/studies", json={"name": study_name, "inputs": FORTY, "method": "cosso"}))
    assert study.patch(budget=99)["budget"] == 99
    assert study.patch(method="screening")["method"] == "screening"
    server.http.delete(study.path)
