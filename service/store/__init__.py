"""Tables and connections, and all that differs between SQLite and PostgreSQL."""

from service.store.database import Database
from service.store.opening import open_database

__all__ = ["Database", "open_database"]
