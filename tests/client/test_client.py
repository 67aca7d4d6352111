import math
import pickle
from collections import Counter

import numpy as np
import pytest

from gsa_client import Client, ClientError, Indices, ServiceError, Unreachable
from tests.client.tools import free_port, line, relay, spec


def test_ask_and_tell_reach_the_indices(client, study_name):
    study = client.create_study(spec(study_name, budget=20))
    while batch := study.ask(5):
        assert {study.tell(run, np.float32(line(run.inputs))).outcome for run in batch} == {"recorded"}
    assert (batch.state, batch.reason) == ("finished", "budget")
    indices = study.indices()
    assert indices.first["a"].estimate == pytest.approx(0.2, abs=0.02)
    frame = indices.to_frame()
    assert frame.loc[("y", "b"), "total"] == indices.total["b"].estimate
    assert frame.loc[("y", "a"), "first_upper"] == indices.first["a"].upper
    assert study_name in [one["name"] for one in client.studies()]


def test_every_form_of_tell(client, study_name):
    study = client.create_study(spec(study_name, outputs=["y", "z"]))
    first, second = study.ask(2)
    study.tell(first.id, {"y": 1.0, "z": math.nan}, metadata={"steps": np.int64(3)})
    study.tell(second, failure="diverged")
    own = study.tell({"a": 0.5, "b": 0.25}, {"y": 1, "z": 2})
    with pytest.raises(ClientError, match="y, z"):
        study.tell(first, 1.0)
    study.exclude([own.id], reason="a trial")
    assert [run["state"] for run in study.runs()] == ["completed", "failed", "excluded"]
    study.include([own.id])
    assert [run["outputs"] for run in study.runs("completed")] == [{"y": 1, "z": None}, {"y": 1, "z": 2}]


def test_an_error_carries_the_servers_words(client, study_name):
    with pytest.raises(ServiceError, match=r'"a".*lower') as raised:
        client.create_study(spec(study_name, inputs=[{"name": "a", "lower": 9, "upper": 7}]))
    copy = pickle.loads(pickle.dumps(raised.value))
    assert (copy.status, copy.errors[0]["field"][:9]) == (422, "inputs[0]")


def test_a_lost_reply_leases_and_stores_nothing_twice(server, client, study_name):
    seen = Counter()

    def lose_the_first(path, _):
        seen[path] += 1
        return seen[path] == 1

    with relay(server.url, lose_the_first) as url, Client(url) as flaky:
        study = flaky.create_study(spec(study_name))
        [run] = study.ask()
        study.tell({"a": 0.1, "b": 0.2}, {"y": 0.5})
    assert set(seen.values()) == {2}
    runs = list(client.study(study_name).runs())
    assert [(one["state"], one["id"] == run.id) for one in runs] == [("leased", True), ("completed", False)]


def test_a_wrong_address_is_explained():
    with pytest.raises(Unreachable, match="gsa serve"):
        Client(f"http://127.0.0.1:{free_port()}", patience=0).studies()
    with pytest.raises(ClientError, match="not a web address"):
        Client("127.0.0.1:8000")


def test_a_notebook_shows_names_as_text_and_says_why_numbers_are_missing():
    index = {"<b>x</b>": {"estimate": 0.5, "lower": 0.4, "upper": 0.6}}
    outputs = {"y": {"status": "ok", "first": index, "total": index}, "z": {"status": "constant"}}
    indices = Indices({"study": "s", "runs": 9, "level": 0.95, "outputs": outputs})
    assert "<td>&lt;b&gt;x&lt;/b&gt;</td><td>0.500 [0.400, 0.600]</td>" in indices._repr_html_()
    assert "z: constant" in repr(indices)
    with pytest.raises(ClientError, match="several outputs"):
        _ = indices.first
    with pytest.raises(ClientError, match="constant"):
        _ = indices["z"].first


@pytest.mark.parametrize("criterion", ["D", "A", "MV"])
@pytest.mark.parametrize("method", ["kl_blm", "sparse_pce"])
def test_each_criterion_with_each_surrogate_finds_ishigamis_indices(client, study_name, method, criterion):
    inputs = [{"name": name, "lower": -math.pi, "upper": math.pi} for name in "abc"]
    study = client.create_study(spec(study_name, inputs=inputs, method=method, criterion=criterion, budget=200))
    while batch := study.ask(20, wait=600):
        for run in batch:
            a, b, c = (run.inputs[name] for name in "abc")
            study.tell(run, {"y": math.sin(a) + 7 * math.sin(b) ** 2 + 0.1 * c**4 * math.sin(a)})
    chosen = Counter(run["chosen_by"] for run in study.runs())
    assert chosen.total() == 200
    assert chosen[criterion] >= 100
    indices = study.indices()
    found = [kind[name].estimate for kind in (indices.first, indices.total) for name in "abc"]
    assert found == pytest.approx([0.3139, 0.4424, 0, 0.5576, 0.4424, 0.2437], abs=0.03)
