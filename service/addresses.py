"""What a database's address names: a SQLite file, or a PostgreSQL database. No message repeats a password."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from service.errors import ServiceError

_FORMS = "Give sqlite:///FILE, postgresql://USER:PASSWORD@HOST/NAME or 'host=HOST dbname=NAME user=USER'."
_UNREADABLE = f"The database's address cannot be read. {_FORMS}"
_SCHEME = re.compile(r"(\w+)(?:\+\w+)?:")
# The libpq keywords that say where to connect and as whom. A file may be named `n=100.db`, but not like these.
_KEYWORDS = re.compile(r"(?:^|[\s;])(?:host|hostaddr|port|dbname|user|password|passfile|service)\s*=", re.IGNORECASE)
_CREDENTIALS = re.compile(r"[^/\\:]+:[^/\\]+@")  # USER:PASSWORD@ with the scheme left off


@dataclass(frozen=True)
class PostgresAddress:
    """`parameters` are the keyword arguments of `psycopg.connect`."""

    parameters: dict[str, Any]

    @property
    def label(self) -> str:
        """Safe to print."""
        user, hosts, ports, name = (str(self.parameters.get(key) or "") for key in ("user", "host", "port", "dbname"))
        who = f"{user}{':***' if self.parameters.get('password') else ''}@" if user else ""
        places = hosts.split(",")
        numbers = ports.split(",") if "," in ports else [ports] * len(places)
        where = ",".join(f"{host}:{port}" if port else host for host, port in zip(places, numbers, strict=False))
        return f"postgresql://{who}{where}/{name}"


def parse(address: str) -> Path | PostgresAddress:
    """The SQLite file or the PostgreSQL database. It takes SQLAlchemy's URLs, and all that psql takes."""
    backend = scheme[1] if (scheme := _SCHEME.match(address)) else ""
    if backend == "sqlite":
        return _file(_url(address).database or "")
    if backend in ("postgres", "postgresql"):
        return _postgres_url(address)
    if _KEYWORDS.search(address) and not _is_file(address):
        return _by_libpq(address)
    if "://" in address:
        raise ServiceError(f"{_url(address).get_backend_name()} databases are not supported. {_FORMS}")
    if _CREDENTIALS.match(address) and not _is_file(address):
        raise ServiceError(_UNREADABLE)
    return _file(address)


def _is_file(address: str) -> bool:
    try:
        return Path(address).is_file()
    except OSError:  # too long for a name
        return False


def _file(name: str) -> Path:
    if name in ("", ":memory:"):
        raise ServiceError(f"A database in memory would lose its runs, and fitters could not share it. {_FORMS}")
    return Path(name).expanduser()


def _url(address: str) -> Any:
    from sqlalchemy import exc, make_url

    try:
        return make_url(address)
    except (exc.ArgumentError, ValueError):
        raise ServiceError(_UNREADABLE) from None


def _postgres_url(address: str) -> PostgresAddress:
    from sqlalchemy import exc
    from sqlalchemy.dialects.postgresql.psycopg import PGDialect_psycopg

    # SQLAlchemy reads first, since it lets a password hold / and ?. It misreads a list of hosts and a socket's folder.
    try:
        url = _url(address)
        if not {",", "%"} & set(url.host or ""):
            dialect: Any = PGDialect_psycopg
            return PostgresAddress(dialect().create_connect_args(url)[1])
    except (ServiceError, exc.ArgumentError):
        pass
    return _by_libpq(_SCHEME.sub("postgresql:", address, count=1))


def _by_libpq(address: str) -> PostgresAddress:
    psycopg = driver()
    try:
        return PostgresAddress(psycopg.conninfo.conninfo_to_dict(address))
    except psycopg.Error:  # whose message quotes the address
        raise ServiceError(_UNREADABLE) from None


def driver() -> Any:
    """The module psycopg."""
    try:
        import psycopg
    except ImportError:
        raise ServiceError("PostgreSQL needs its driver: pip install 'gsa-service[postgres]'.") from None
    return psycopg
