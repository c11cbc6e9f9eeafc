"""What the storage raises. Each message is fit to show to a user and holds no password."""


class StorageError(Exception):
    """The database cannot be used as it is."""

    code = "storage_error"

    def __init__(self, detail: str) -> None:
        super().__init__(detail)
        self.detail = detail


class BadDatabaseUrl(StorageError):
    code = "bad_database_url"


class NewerDatabase(StorageError):
    """The schema is one that this release does not know."""

    code = "newer_database"


class DatabaseUnavailable(StorageError):
    """The database is lost, busy or full. The same request may succeed later."""

    code = "database_unavailable"
