"""Studies, their definitions and their trials.

A revision spells out its own tables: app.storage.tables moves on, and this must not.
"""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

ROW_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
EXACT_DOUBLE: sa.Double[float] = sa.Double().with_variant(sa.LargeBinary(), "sqlite")


def upgrade() -> None:
    _create_studies()
    _create_trials()
    _index_trials("ix_trials_open", ["number"], "status = 'pending'")
    _index_trials(
        "uq_trials_one_lease_a_worker", ["worker"], "lease_expires_at IS NOT NULL", unique=True
    )
    _index_trials("ix_trials_improved", ["evaluations", "number"], "improved = true")


def _create_studies() -> None:
    op.create_table(
        "studies",
        sa.Column("id", ROW_ID, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("version", sa.BigInteger, nullable=False),
        sa.Column("reserved_until", sa.Double),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("trials", sa.Integer, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("updated_at", sa.Double, nullable=False),
        sa.Column("summary", sa.Text, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_studies"),
        sa.UniqueConstraint("name", name="uq_studies_name"),
        sa.CheckConstraint("status IN ('running', 'finished')", name="ck_studies_status"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "definitions",
        sa.Column("study_id", ROW_ID, nullable=False),
        sa.Column("size", sa.Integer, nullable=False),
        sa.Column("definition", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("study_id", name="pk_definitions"),
        _owned_by_study("definitions"),
    )


def _create_trials() -> None:
    op.create_table(
        "trials",
        sa.Column("study_id", ROW_ID, nullable=False),
        sa.Column("number", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("value", EXACT_DOUBLE),
        sa.Column("feasible", sa.Boolean, nullable=False),
        sa.Column("earlier", sa.Boolean, nullable=False),
        sa.Column("improved", sa.Boolean, nullable=False),
        sa.Column("evaluations", sa.Integer),
        sa.Column("step", sa.Double),
        sa.Column("worker", sa.Text),
        sa.Column("told_by", sa.Text),
        sa.Column("shared", sa.Boolean, nullable=False),
        sa.Column("lapses", sa.Integer, nullable=False),
        sa.Column("lease_seconds", sa.Double),
        sa.Column("lease_expires_at", sa.Double),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("asked_at", sa.Double),
        sa.Column("told_at", sa.Double),
        sa.Column("x", sa.Text, nullable=False),
        sa.Column("told_x", sa.Text),
        sa.Column("gradient", sa.Text),
        sa.Column("message", sa.Text),
        sa.Column("metadata", sa.Text),
        sa.Column("history", sa.Text),
        sa.PrimaryKeyConstraint("study_id", "number", name="pk_trials"),
        _owned_by_study("trials"),
        sa.CheckConstraint("number >= 1", name="ck_trials_number"),
        sa.CheckConstraint(
            "status IN ('pending', 'completed', 'failed', 'discarded')", name="ck_trials_status"
        ),
        sa.CheckConstraint(
            "status = 'discarded' OR (status = 'completed') = (value IS NOT NULL)",
            name="ck_trials_value",
        ),
        sa.CheckConstraint(
            "lease_expires_at IS NULL OR (status = 'pending' AND worker IS NOT NULL)",
            name="ck_trials_lease",
        ),
    )


def _owned_by_study(table: str) -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint(
        ["study_id"], ["studies.id"], name=f"fk_{table}_study_id", ondelete="CASCADE"
    )


def _index_trials(name: str, columns: list[str], where: str, *, unique: bool = False) -> None:
    op.create_index(
        name,
        "trials",
        ["study_id", *columns],
        unique=unique,
        sqlite_where=sa.text(where),
        postgresql_where=sa.text(where),
    )
