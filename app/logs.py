"""The server's log: one line an event on standard error, with no secret in it."""

import logging
import re
import time

from pydantic import SecretStr

_PASSWORD = re.compile(r"(://[^\s:/]*:)\S+(?=@)|(password=)[^\s&]+", re.IGNORECASE)


class MaskingFormatter(logging.Formatter):
    """Masks the token and database passwords, also in tracebacks and libraries' messages."""

    converter = staticmethod(time.gmtime)

    def __init__(self, token: SecretStr | None) -> None:
        super().__init__(
            "%(asctime)s %(levelname)s [%(process)d] %(message)s", "%Y-%m-%dT%H:%M:%SZ"
        )
        self._token = token

    def format(self, record: logging.LogRecord) -> str:
        line = super().format(record)
        if self._token:
            line = line.replace(self._token.get_secret_value(), "***")
        return _PASSWORD.sub(r"\1\2***", line)


def configure_logs(token: SecretStr | None) -> None:
    """Log the service's own events, and of libraries only warnings and errors."""
    handler = logging.StreamHandler()
    handler.setFormatter(MaskingFormatter(token))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("app").setLevel(logging.INFO)
    logging.captureWarnings(True)
