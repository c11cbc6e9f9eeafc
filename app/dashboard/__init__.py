"""The pages that people see: rendered by the server, with no build step."""

from fastapi import FastAPI

from app.settings import Settings
from app.storage import Database


def install(app: FastAPI, database: Database, settings: Settings) -> None:
    """Add the dashboard's pages and static files to the application."""
