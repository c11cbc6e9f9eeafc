"""Reading study files and exports as people save them, and writing files whole or not at all."""

import json
import os
import sys
import tomllib
from pathlib import Path
from typing import Any

from app.cli.errors import CommandError
from app.text import decode

STANDARD_STREAM = Path("-")


def read_document(path: Path) -> dict[str, Any]:
    """The object in a JSON or TOML file. The content decides which it is, since names mislead."""
    data = sys.stdin.buffer.read() if path == STANDARD_STREAM else path.read_bytes()
    try:
        text = decode(data).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    except UnicodeError:
        raise CommandError(f"{path}: is not text in a known encoding; save it as UTF-8") from None
    is_json = text.lstrip().startswith("{") or path.suffix.lower() == ".json"
    try:
        document = json.loads(text, object_pairs_hook=_once) if is_json else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        kind = "JSON" if is_json else "TOML"
        hint = '; use straight quotes, "like these"' if set(text) & set("“”‘’") else ""
        raise CommandError(f"{path}: is not valid {kind}: {error}{hint}") from None
    if not (isinstance(document, dict) and document):
        raise CommandError(f"{path}: holds no study; it needs fields such as `variables`")
    return document


def _once(pairs: list[tuple[str, object]]) -> dict[str, object]:
    fields: dict[str, object] = {}
    for name, value in pairs:
        if name in fields:
            raise ValueError(f"{name!r} is given twice")
        fields[name] = value
    return fields


def write_file(path: Path, data: bytes) -> None:
    """An interrupted write must not destroy the file's earlier content."""
    if path.exists() and not path.is_file():
        path.write_bytes(data)  # a device or a pipe
        return
    target = path.resolve()
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(data)
        partial.replace(target)
    except OSError as error:
        raise CommandError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        partial.unlink(missing_ok=True)
