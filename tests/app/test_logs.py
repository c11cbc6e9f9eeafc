import logging

import pytest
from pydantic import SecretStr

from app.logs import MaskingFormatter


@pytest.mark.parametrize(
    ("text", "logged"),
    [
        ("sent the-token", "sent ***"),
        ("at postgresql://fsp:p@ss/w@db/fsp now", "at postgresql://fsp:***@db/fsp now"),
        ("postgresql:///fsp?password=pw&port=1", "postgresql:///fsp?password=***&port=1"),
        ("at http://127.0.0.1:8000/docs", "at http://127.0.0.1:8000/docs"),
    ],
)
def test_secrets_are_masked_even_in_a_traceback(text, logged):
    record = logging.makeLogRecord({"exc_info": (OSError, OSError(text), None)})

    assert MaskingFormatter(SecretStr("the-token")).format(record).endswith(f"OSError: {logged}")
