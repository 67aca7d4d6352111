"""The first tables."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "gsa_fitters",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("host", sa.Text(), nullable=False),
        sa.Column("pid", sa.Integer(), nullable=False),
        sa.Column("seen_at", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_gsa_fitters")),
    )
    op.create_table(
        "gsa_studies",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("spec_key", sa.Text(), nullable=False),
        sa.Column("created_at", sa.Double(), nullable=False),
        sa.Column("active_at", sa.Double(), nullable=False),
        sa.Column("not_before", sa.Double(), nullable=False),
        sa.Column("paused", sa.Boolean(), nullable=False),
        sa.Column("precise", sa.Boolean(), nullable=False),
        sa.Column("exhausted", sa.Boolean(), nullable=False),
        sa.Column("dry", sa.Boolean(), nullable=False),
        sa.Column("adopted", sa.Boolean(), nullable=False),
        sa.Column("leased", sa.Integer(), nullable=False),
        sa.Column("queued", sa.Integer(), nullable=False),
        sa.Column("returned", sa.Integer(), nullable=False),
        sa.Column("completed", sa.Integer(), nullable=False),
        sa.Column("failed", sa.Integer(), nullable=False),
        sa.Column("excluded", sa.Integer(), nullable=False),
        sa.Column("last_run", sa.Integer(), nullable=False),
        sa.Column("last_event", sa.Integer(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("streak", sa.Integer(), nullable=False),
        sa.Column("points", sa.Integer(), nullable=False),
        sa.Column("batch", sa.Integer(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("revision", sa.BigInteger(), nullable=False),
        sa.Column("fit_revision", sa.BigInteger(), nullable=False),
        sa.Column("queue_revision", sa.BigInteger(), nullable=False),
        sa.Column("awaited", sa.BigInteger(), nullable=False),
        sa.Column("pulse", sa.BigInteger(), nullable=False),
        sa.Column("due_since", sa.Double()),
        sa.Column("half_width", sa.Double()),
        sa.Column("last_failure", sa.Text()),
        sa.Column("claimed_by", sa.Text()),
        sa.Column("fit_error", sa.Text()),
        sa.Column("demands", sa.Text()),
        sa.Column("blocked_by", sa.Text()),
        sa.Column("leader", sa.Text()),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_gsa_studies")),
        sa.UniqueConstraint("name", name=op.f("uq_gsa_studies_name")),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "gsa_tokens",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("study", sa.Text()),
        sa.Column("created_at", sa.Double(), nullable=False),
        sa.Column("revoked_at", sa.Double()),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_gsa_tokens")),
        sa.UniqueConstraint("digest", name=op.f("uq_gsa_tokens_digest")),
    )
    op.create_table(
        "gsa_analyses",
        sa.Column("study_id", sa.Integer(), nullable=False),
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("created_at", sa.Double(), nullable=False),
        sa.Column("author", sa.Text(), nullable=False),
        sa.Column("done", sa.Boolean(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("runs", sa.Integer(), nullable=False),
        sa.Column("revision", sa.BigInteger()),
        sa.Column("claimed_by", sa.Text()),
        sa.Column("error", sa.Text()),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("summary", sa.Text()),
        sa.ForeignKeyConstraint(
            ["study_id"], ["gsa_studies.id"], name=op.f("fk_gsa_analyses_study_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("study_id", "id", name=op.f("pk_gsa_analyses")),
    )
    op.create_index(op.f("ix_gsa_analyses_done"), "gsa_analyses", ["done"])
    op.create_table(
        "gsa_definitions",
        sa.Column("study_id", sa.Integer(), nullable=False),
        sa.Column("spec", sa.Text(), nullable=False),
        sa.Column("original", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["study_id"], ["gsa_studies.id"], name=op.f("fk_gsa_definitions_study_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("study_id", name=op.f("pk_gsa_definitions")),
    )
    op.create_table(
        "gsa_events",
        sa.Column("study_id", sa.Integer(), nullable=False),
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("at", sa.Double(), nullable=False),
        sa.Column("author", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("runs", sa.Integer(), nullable=False),
        sa.Column("detail", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["study_id"], ["gsa_studies.id"], name=op.f("fk_gsa_events_study_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("study_id", "id", name=op.f("pk_gsa_events")),
    )
    op.create_table(
        "gsa_fits",
        sa.Column("study_id", sa.Integer(), nullable=False),
        sa.Column("spec_key", sa.Text(), nullable=False),
        sa.Column("revision", sa.BigInteger(), nullable=False),
        sa.Column("runs", sa.Integer(), nullable=False),
        sa.Column("summary", sa.Text(), nullable=False),
        sa.Column("learned", sa.Text()),
        sa.Column("anchor", sa.Text()),
        sa.ForeignKeyConstraint(
            ["study_id"], ["gsa_studies.id"], name=op.f("fk_gsa_fits_study_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("study_id", name=op.f("pk_gsa_fits")),
    )
    op.create_table(
        "gsa_history",
        sa.Column("study_id", sa.Integer(), nullable=False),
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("at", sa.Double(), nullable=False),
        sa.Column("runs", sa.Integer(), nullable=False),
        sa.Column("last_event", sa.Integer(), nullable=False),
        sa.Column("half_width", sa.Double()),
        sa.Column("outputs", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["study_id"], ["gsa_studies.id"], name=op.f("fk_gsa_history_study_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("study_id", "id", name=op.f("pk_gsa_history")),
    )
    op.create_table(
        "gsa_queue",
        sa.Column("study_id", sa.Integer(), nullable=False),
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("inputs", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["study_id"], ["gsa_studies.id"], name=op.f("fk_gsa_queue_study_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("study_id", "id", name=op.f("pk_gsa_queue")),
    )
    op.create_table(
        "gsa_replies",
        sa.Column("study_id", sa.Integer(), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("created_at", sa.Double(), nullable=False),
        sa.Column("body", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["study_id"], ["gsa_studies.id"], name=op.f("fk_gsa_replies_study_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("study_id", "key", name=op.f("pk_gsa_replies")),
    )
    op.create_index(op.f("ix_gsa_replies_created_at"), "gsa_replies", ["created_at"])
    op.create_table(
        "gsa_runs",
        sa.Column("study_id", sa.Integer(), nullable=False),
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("chosen_by", sa.Text(), nullable=False),
        sa.Column("excluded", sa.Boolean(), nullable=False),
        sa.Column("set_aside", sa.Boolean(), nullable=False),
        sa.Column("lost", sa.Boolean(), nullable=False),
        sa.Column("tries", sa.Integer(), nullable=False),
        sa.Column("digest", sa.BigInteger(), nullable=False),
        sa.Column("created_at", sa.Double(), nullable=False),
        sa.Column("position", sa.Integer()),
        sa.Column("rerun_of", sa.Integer()),
        sa.Column("seed", sa.BigInteger()),
        sa.Column("revision", sa.BigInteger()),
        sa.Column("expires_at", sa.Double()),
        sa.Column("finished_at", sa.Double()),
        sa.Column("worker", sa.Text()),
        sa.Column("told_by", sa.Text()),
        sa.Column("version", sa.Text()),
        sa.Column("reason", sa.Text()),
        sa.Column("failure", sa.Text()),
        sa.Column("outputs", sa.Text()),
        sa.Column("metadata", sa.Text()),
        sa.Column("inputs", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["study_id"], ["gsa_studies.id"], name=op.f("fk_gsa_runs_study_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("study_id", "id", name=op.f("pk_gsa_runs")),
    )
    op.create_index(
        op.f("ix_gsa_runs_study_id_position"),
        "gsa_runs",
        ["study_id", "position"],
        unique=True,
        sqlite_where=sa.text("position IS NOT NULL"),
        postgresql_where=sa.text("position IS NOT NULL"),
    )
    # Alembic cannot see indexes on expressions in SQLite: a batch change to gsa_runs must make these again.
    study = sa.text("(study_id + 0)")
    for name, columns in (("state", (study, "state", "id")), ("digest", ("digest", study))):
        op.create_index(f"ix_gsa_runs_{name}", "gsa_runs", columns, postgresql_where=sa.text(f"{name} IS NOT NULL"))
    for name, more in (("expires_at", ["id"]), ("revision", [])):
        is_set = sa.text(f"{name} IS NOT NULL")
        op.create_index(
            f"ix_gsa_runs_{name}", "gsa_runs", [study, name, *more], sqlite_where=is_set, postgresql_where=is_set
        )
