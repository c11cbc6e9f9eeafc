"""The server process: assembles the application, listens, and stops cleanly."""

from app.server.application import create_app
from app.server.background import LocalServer, serve_in_background
from app.server.errors import StartupError
from app.server.foreground import serve

__all__ = ["LocalServer", "StartupError", "create_app", "serve", "serve_in_background"]
