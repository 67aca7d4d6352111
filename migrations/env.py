"""Alembic's entry point: migrates over the connection that `upgrade` was given."""

from alembic import context

context.configure(**context.config.attributes, render_as_batch=True)
with context.begin_transaction():
    context.run_migrations()
