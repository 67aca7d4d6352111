"""Tables through the running service."""

import csv
import io

import pytest

INPUTS = [{"name": "a", "lower": 0, "upper": 1}, {"name": "b", "lower": 100, "upper": 5000}]
TABLE = "a,b,y\n0.1,200,1\n0.1,200,1\n0.2,300,NaN\n7,400,2\n0.4,500,-9999\n"


@pytest.fixture
def create(server, study_name):
    made = []

    def create(**fields):
        name = f"{study_name}-{len(made)}"
        body = {"name": name, "inputs": INPUTS, "method": "kl_blm", "criterion": "space_filling", **fields}
        server.http.post("/v1/studies", json=body).raise_for_status()
        made.append(f"/v1/studies/{name}")
        return made[-1]

    yield create
    for path in made:
        server.http.delete(path)


@pytest.fixture
def send(server):
    return lambda study, table, **query: server.http.post(f"{study}/imports", content=table, params=query)


def counts(reply):
    assert reply.status_code == 200, reply.text
    return [reply.json()[kind] for kind in ("added", "repeated", "failed", "excluded")]


def runs(server, study):
    return server.http.get(f"{study}/runs").json()["runs"]


def test_repeated_rows_are_kept_and_the_same_table_again_adds_nothing(server, create, send):
    study = create()
    assert counts(send(study, TABLE, failure_value=-9999, dry_run=True)) == [5, 0, 2, 1]
    assert runs(server, study) == []
    first = send(study, TABLE, failure_value=-9999)
    assert counts(first) == [5, 0, 2, 1]
    assert "excluded: line 5" in first.json()["notes"][0]
    assert counts(send(study, TABLE, failure_value=-9999)) == [0, 5, 0, 0]
    assert counts(send(study, TABLE + "0.1,200,1\n", failure_value=-9999)) == [1, 5, 0, 0]
    states = [run["state"] for run in runs(server, study)]
    assert states == ["completed", "completed", "failed", "excluded", "failed", "completed"]


def test_a_failure_value_given_late_makes_the_stored_runs_failed(server, create, send):
    study = create()
    send(study, TABLE)
    assert runs(server, study)[4]["outputs"] == {"y": -9999}
    again = send(study, TABLE, failure_value=-9999)
    assert counts(again) == [0, 5, 0, 0]
    assert "taken out of the runs that were stored with it: 1" in again.json()["notes"][-1]
    assert [run["state"] for run in runs(server, study)] == ["completed", "completed", "failed", "excluded", "failed"]
    assert server.http.get(study).json()["counts"]["failed"] == 2


def test_a_bad_row_is_named_and_nothing_is_stored(server, create, send):
    study = create()
    reply = send(study, TABLE + "0.5,,3\n")
    assert reply.status_code == 422
    assert reply.json()["detail"].startswith('line 7, column "b": the cell is empty')
    assert runs(server, study) == []
    assert send(study, "a,b,y\n" + "1," * 6000 + "1\n").status_code == 413


def test_a_table_with_a_further_output_fills_the_runs_that_are_there(server, create, send):
    study = create(outputs=["y", "z"])
    assert counts(send(study, "a,b,y\n0.1,200,1\n"))[0] == 1
    assert send(study, "a,b,y,z\n0.1,200,1,5\n").json()["amended"] == 1
    assert [run["outputs"] for run in runs(server, study)] == [{"y": 1, "z": 5}]


@pytest.mark.parametrize("style", [".2f", ".3g", ".2E", ".15g"])
def test_rows_answer_runs_handed_out_though_their_inputs_are_rounded(server, create, send, style):
    study = create()
    batch = server.http.post(f"{study}/suggestions", json={"count": 4}).json()["runs"]
    rows = [f"{run['id']},{run['inputs']['a']:{style}},{run['inputs']['b']:{style}}," for run in batch]
    table = "id,a,b,y\n" + "\n".join(row + y for row, y in zip(rows, ["1.5", "#N/A", "", "2.5"], strict=True))
    reply = send(study, table, id_column="id")
    assert counts(reply) == [3, 0, 1, 0]
    assert reply.json()["unanswered"] == [batch[2]["id"]]
    stored = runs(server, study)
    assert [run["inputs"] for run in stored] == [run["inputs"] for run in batch]
    assert [run["state"] for run in stored] == ["completed", "failed", "leased", "completed"]
    assert counts(send(study, table, id_column="id")) == [0, 3, 0, 0]


def test_a_row_whose_inputs_are_not_its_runs_is_refused(server, create, send):
    study = create()
    one, two = server.http.post(f"{study}/suggestions", json={"count": 2}).json()["runs"]
    swapped = send(study, f"id,a,y\n{two['id']},{one['inputs']['a']:.3f},1\n", id_column="id")
    assert swapped.json()["detail"].startswith(f'line 2, column "a": run {two["id"]} was handed out with')
    edited = f"id,b,y\n{one['id']},{one['inputs']['b']:.1f},1\n{two['id']},{round(two['inputs']['b'], -3)},1\n"
    assert 'line 3, column "b"' in send(study, edited, id_column="id").json()["detail"]
    unknown = send(study, f"id,y\n{one['id']},1\n99,2\n", id_column="id")
    assert unknown.status_code == 422
    assert "line 3" in unknown.json()["detail"]
    assert {run["state"] for run in runs(server, study)} == {"leased"}


def test_runs_csv_round_trips_exactly_and_its_text_is_no_formula(server, create, send):
    labels = ["=1+1", "-x", "'q", " pad", "pad", "NA", "01", "a;=b", 'two\n"lines"', True, 2.5]
    inputs = [
        {"name": "id", "distribution": "loguniform", "lower": 1e-30, "upper": 1e30},
        {"name": "=state", "distribution": "categorical", "values": labels},
        {"name": "State", "distribution": "integer", "lower": -3, "upper": 3},
        {"name": "depth (top)", "lower": -1, "upper": 0, "unit": "m"},
    ]
    source, copy = (create(inputs=inputs, outputs=["@y", "failure"], stochastic=True) for _ in range(2))
    batch = server.http.post(f"{source}/suggestions", json={"count": 33}).json()["runs"]
    results = [{"id": run["id"], "outputs": {"@y": -1 / run["id"], "failure": None}} for run in batch[:32]]
    results[0] = {"id": batch[0]["id"], "failure": '=HYPERLINK("x")\nline 2, of the log\n'}
    results[1] |= {"metadata": {"node": "+7", "steps": [1, 2]}, "version": "-v2"}
    server.http.post(f"{source}/results", json={"results": results}).raise_for_status()
    server.http.patch(f"{source}/runs", json={"ids": [3], "excluded": True, "reason": "+bad"}).raise_for_status()

    exported = server.http.get(f"{source}/runs.csv")
    cells = [cell for row in csv.reader(io.StringIO(exported.text, newline="")) for cell in row]
    assert all(cell[1].isdigit() for cell in cells if cell.startswith(("=", "+", "-", "@")))
    assert counts(send(copy, exported.content)) == [32, 0, 1, 1]
    fields = ("state", "inputs", "outputs", "failure", "reason", "metadata", "version", "seed")
    before, after = ([[run[field] for field in fields] for run in runs(server, it)] for it in (source, copy))
    assert after == before[:32]
    assert counts(send(source, exported.content)) == [0, 32, 0, 0]


def test_runs_csv_drafts_the_study_that_it_came_from(server, create, send):
    study = create()
    send(study, TABLE)
    server.http.post(f"{study}/suggestions", json={})
    draft = server.http.post("/v1/drafts", content=server.http.get(f"{study}/runs.csv").content).json()
    assert [each["name"] for each in draft["inputs"] + draft["outputs"]] == ["a", "b", "y"]


def test_a_draft_can_be_created_as_it_is_and_stores_nothing(server, study_name):
    table = "run,a,y\n1,0.15,2\n2,0.8,3\n3,0.45,1\n"
    draft = server.http.post("/v1/drafts", content=table, params={"output": "y", "name": study_name}).json()
    assert server.http.get(f"/v1/studies/{study_name}").status_code == 404
    assert server.http.post("/v1/studies", json=draft).status_code == 201
    explained = server.http.post("/v1/drafts?output=y&explain=true", content=table).json()
    assert explained["left_out"] == {"run": "run numbers"}
