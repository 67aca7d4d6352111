"""A database's address is read as psql reads it, and its password is never shown."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import service
from service import addresses
from service.store import open_database
from tests.client.tools import free_port, gsa, home  # noqa: F401


@pytest.mark.parametrize(
    "form",
    [
        "host=127.0.0.1 port={port} dbname=postgres user=gsa password='top secret' options=-csearch_path={schema}",
        "user = gsa host = 127.0.0.1,127.0.0.1 port = {dead},{port} dbname=postgres options=-csearch_path={schema}",
        "postgresql://gsa:secret@127.0.0.1:{dead},127.0.0.1:{port}/postgres?options=-csearch_path%3D{schema}",
        "postgres://gsa@127.0.0.1:{port},127.0.0.1/postgres?target_session_attrs=read-write&options=-csearch_path%3D{schema}",
        "postgresql+psycopg://gsa:se/cret@/postgres?host=127.0.0.1:{dead}&host=127.0.0.1:{port}&options=-csearch_path%3D{schema}",
    ],
)
def test_every_form_reaches_the_same_database(postgres, form):
    url = postgres.new_database()
    address = form.format(port=postgres.port, dead=free_port(), schema=url.rpartition("%3D")[2])
    with closing(open_database(address)) as db:
        assert "cret" not in db.label
    assert "up to date" in service.upgrade_database(url)
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    "address",
    [
        "host=127.0.0.1 port={dead} user=gsa password=secret",
        "hots=127.0.0.1 password=secret",
        "host=127.0.0.1 password=top secret",
        "Host=127.0.0.1;Password=secret",
        "gsa:secret@127.0.0.1/gsa",
        "postgresql:/gsa:secret@127.0.0.1:{dead}/gsa",
        "postgresql://gsa:secret@127.0.0.1:{dead},127.0.0.1:{dead}/gsa?nonsense=1",
    ],
)
def test_an_address_that_fails_leaves_no_file_and_shows_no_password(gsa, address):  # noqa: F811
    said = gsa("token", "list", "--database", address.format(dead=free_port()), status=1)
    assert "secret" not in said.out + said.err
    assert not list(Path().iterdir())


def test_a_file_may_have_an_equals_sign_in_its_name():
    assert addresses.parse("n=100.db") == Path("n=100.db")
    Path("port=1.db").touch()
    assert addresses.parse("port=1.db") == Path("port=1.db")


def test_a_sqlite_that_is_too_old_is_refused_by_name(monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 26, 0))
    monkeypatch.setattr(sqlite3, "sqlite_version", "3.26.0")
    with pytest.raises(service.ServiceError, match=r"SQLite 3\.26\.0, and 3\.34 or newer"):
        open_database("gsa.db")
    assert not list(Path().iterdir())
