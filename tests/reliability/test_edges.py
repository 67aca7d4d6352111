"""Promises that show only at an extreme: the last run that a study can hold, a disk that fills at the commit."""

from contextlib import closing

from sqlalchemy import update

from service import limits
from service.store import open_database, schema
from tests.service.support import Study, codes, ok, refused


def test_a_study_takes_no_run_past_the_limit_but_still_takes_results(each_server):
    study = Study.create(each_server.http, criterion="space_filling")
    with closing(open_database(each_server.database)) as db, db.write() as connection:
        connection.execute(update(schema.studies).filter_by(name=study.name), {"last_run": limits.RUNS - 1})
    [last] = study.ask(5)
    assert last["id"] == limits.RUNS
    own = {"inputs": {"a": 0.5, "b": 0.5}, "outputs": {"y": 1}}
    assert "2,000,000" in refused(study.post("/results", results=[own]), 409)
    assert study.answer([last]) == ["recorded"]
    reply = study.suggest()
    assert (reply["state"], reply["reason"]) == ("finished", "exhausted")


def test_nesting_past_the_limit_is_refused_by_name(server):
    study = Study.create(server.http, criterion="space_filling")
    [run] = study.ask()
    metadata = 1
    for _ in range(limits.NESTING - 3):  # the body, its list and the item are three more
        metadata = {"in": metadata}
    item = {"id": run["id"], "outputs": {"y": 1}}
    assert "nested 32 deep" in refused(study.post("/results", results=[item | {"metadata": {"in": metadata}}]))
    assert study.tell(item | {"metadata": metadata}) == ["recorded"]


def test_postgresql_running_out_of_disk_at_the_commit_gives_503_and_stores_nothing(postgres_server):
    import psycopg

    study = Study.create(postgres_server.http, criterion="space_filling")
    results = [{"id": study.ask()[0]["id"], "outputs": {"y": 1}, "version": "on a full disk"}]
    with psycopg.connect(postgres_server.database, autocommit=True) as connection:
        connection.execute(
            """CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END';
            CREATE CONSTRAINT TRIGGER no_room AFTER UPDATE ON gsa_runs INITIALLY DEFERRED
            FOR EACH ROW WHEN (NEW.version = 'on a full disk') EXECUTE FUNCTION no_room()"""
        )
        try:
            reply = study.post("/results", "key", results=results)
        finally:
            connection.execute("DROP FUNCTION no_room CASCADE")
    refused(reply, 503)
    assert int(reply.headers["Retry-After"]) > 0
    assert study.counts()["completed"] == 0
    assert ok(study.post("/results", "key", results=results))["results"][0]["outcome"] == "recorded"


def test_runs_lost_in_one_region_do_not_mark_it_as_failing(server):
    study = Study.create(server.http, criterion="space_filling", budget=64)
    study.answer([run for run in study.ask(64, lease_seconds=1e-9) if run["inputs"]["a"] < 0.75])
    while study.ask(64, lease_seconds=1e-9):
        pass
    assert study.counts()["failed"] == 16
    indices = study.indices()
    assert indices["status"] == "ok"
    assert not {"failed_runs", "clustered_failures"} & codes(indices).keys()
