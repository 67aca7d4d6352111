"""The tables. Times are seconds since 1970. studies/core/rows.py says what a study's and a run's columns mean."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    literal_column,
    text,
)

from service.store.columns import Json, UserText

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)


def _required(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind, nullable=False) for name in names]


def _optional(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind) for name in names]


def _of_a_study(name: str, *columns: Column[Any]) -> Table:
    owner = Column("study_id", Integer, ForeignKey("gsa_studies.id", ondelete="CASCADE"), primary_key=True)
    return Table(name, metadata, owner, *columns)


def _number() -> Column[int]:
    """Counts from 1 within each study."""
    return Column("id", Integer, primary_key=True, autoincrement=False)


def _where_set(column: str) -> dict[str, Any]:
    """The migrations set PostgreSQL's conditions. Naming one here would load its whole dialect for every command."""
    return {"sqlite_where": text(f"{column} IS NOT NULL")}


# Small, and indexed on nothing that changes: every ask and tell locks and rewrites one row of it.
studies = Table(
    "gsa_studies",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("name", Text, nullable=False, unique=True),
    *_required(Text, "spec_key"),
    *_required(Double, "created_at", "active_at", "not_before"),
    *_required(Boolean, "paused", "precise", "exhausted", "dry", "adopted"),
    *_required(Integer, "leased", "queued", "returned", "completed", "failed", "excluded"),
    *_required(Integer, "last_run", "last_event", "position", "streak", "points", "batch", "attempts"),
    *_required(BigInteger, "revision", "fit_revision", "queue_revision", "awaited", "pulse"),
    *_optional(Double, "due_since", "half_width"),
    *_optional(UserText, "last_failure", "claimed_by", "fit_error"),
    *_optional(Json, "demands", "blocked_by", "leader", "cheaper", "forecast"),
    sqlite_autoincrement=True,  # a study made anew never takes the id of a deleted one
)

definitions = _of_a_study("gsa_definitions", *_required(Json, "spec", "original"))

runs = _of_a_study(
    "gsa_runs",
    _number(),
    *_required(Text, "state", "status", "chosen_by"),
    *_required(Boolean, "excluded", "set_aside", "lost"),
    *_required(Integer, "tries"),
    *_required(BigInteger, "digest"),
    *_required(Double, "created_at"),
    *_optional(Integer, "position", "rerun_of"),
    *_optional(BigInteger, "seed", "revision"),
    *_optional(Double, "expires_at", "finished_at"),
    *_optional(UserText, "worker", "told_by", "version", "reason", "failure", "fidelity"),
    *_optional(Json, "outputs", "metadata", "gradients"),
    *_required(Json, "inputs"),
)
Index(None, runs.c.study_id, runs.c.position, unique=True, **_where_set("position"))

# PostgreSQL's statistics take a new study for empty, so it would pick any index that begins with the study, and read
# all of the study's runs. Each search is therefore left one index to use: `study_id + 0` rules out the primary key,
# and an index that is partial on its own column is of no use to a search that does not name that column.
searched_study = runs.c.study_id + literal_column("0")
Index("ix_gsa_runs_state", searched_study, runs.c.state, runs.c.id)  # partial on PostgreSQL alone
Index("ix_gsa_runs_expires_at", searched_study, runs.c.expires_at, runs.c.id, **_where_set("expires_at"))
Index("ix_gsa_runs_revision", searched_study, runs.c.revision, **_where_set("revision"))
Index("ix_gsa_runs_digest", runs.c.digest, searched_study)  # likewise

# Apart from the runs, so that asks and lists do not read them. studies/core/curves.py has the format.
curves = _of_a_study(
    "gsa_curves",
    Column("run_id", Integer, primary_key=True, autoincrement=False),
    Column("output", Text, primary_key=True),
    *_required(LargeBinary, "packed"),
)

events = _of_a_study(
    "gsa_events",
    _number(),
    *_required(Double, "at"),
    *_required(UserText, "author", "kind"),
    *_required(Integer, "runs"),
    *_required(Json, "detail"),
)

history = _of_a_study(
    "gsa_history",
    _number(),
    *_required(Double, "at"),
    *_required(Integer, "runs", "last_event"),
    *_optional(Double, "half_width"),
    *_required(Json, "outputs"),
)

analyses = _of_a_study(
    "gsa_analyses",
    _number(),
    *_required(Double, "created_at"),
    *_required(UserText, "author"),
    *_required(Boolean, "done"),
    *_required(Integer, "attempts", "runs"),
    *_optional(BigInteger, "revision"),
    *_optional(UserText, "claimed_by", "error"),
    *_required(Json, "method"),
    *_optional(Json, "summary", "assumed"),
)
Index(None, analyses.c.done)

# The answers already given under an Idempotency-Key.
replies = _of_a_study(
    "gsa_replies",
    Column("key", Text, primary_key=True),
    *_required(Text, "fingerprint"),
    *_required(Double, "created_at"),
    *_required(Json, "body"),
)
Index(None, replies.c.created_at)

# These two are caches: the fitters rebuild them from the runs.
fits = _of_a_study(
    "gsa_fits",
    *_required(Text, "spec_key"),
    *_required(BigInteger, "revision"),
    *_required(Integer, "runs"),
    *_required(Json, "summary"),
    *_optional(Json, "learned", "anchor"),
)
queue = _of_a_study("gsa_queue", _number(), *_required(Json, "inputs"), *_optional(UserText, "fidelity"))

tokens = Table(
    "gsa_tokens",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("digest", Text, nullable=False, unique=True),
    *_required(UserText, "name", "role"),
    *_optional(UserText, "study"),
    *_required(Double, "created_at"),
    *_optional(Double, "revoked_at"),
)

fitters = Table(
    "gsa_fitters",
    metadata,
    Column("id", Text, primary_key=True),
    *_required(UserText, "host"),
    *_required(Integer, "pid"),
    *_required(Double, "seen_at"),
)
