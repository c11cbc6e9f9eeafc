"""What keeps a server from starting, besides its database."""


class StartupError(Exception):
    """The server cannot start. The message gives the cause and the remedy."""
