"""A table for the values of curves."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "gsa_curves",
        sa.Column("study_id", sa.Integer(), nullable=False),
        sa.Column("run_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("output", sa.Text(), nullable=False),
        sa.Column("packed", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["study_id"], ["gsa_studies.id"], name=op.f("fk_gsa_curves_study_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("study_id", "run_id", "output", name=op.f("pk_gsa_curves")),
    )
