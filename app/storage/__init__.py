"""Tables, queries, and what differs between SQLite and PostgreSQL."""

from app.storage.database import Database
from app.storage.errors import (
    BadDatabaseUrl,
    DatabaseUnavailable,
    NewerDatabase,
    StorageError,
)

__all__ = ["BadDatabaseUrl", "Database", "DatabaseUnavailable", "NewerDatabase", "StorageError"]
