import io
import json
from collections.abc import Iterator

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.api import json_pieces
from app.api.problems import Refusal

VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(),
    lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
    max_leaves=20,
)


def read(data):
    return {
        key: list(value) if isinstance(value, Iterator) else value
        for key, value in json_pieces.members(io.BytesIO(data), piecewise="items")
    }


@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(VALUES, st.lists(VALUES), st.integers(1, 200), st.sampled_from([None, 3]))
def test_where_the_chunks_end_makes_no_difference(head, items, chunk, indent):
    document = {"head": head, "items": items, "tail": -1.25e-300}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(json_pieces, "_CHUNK", chunk)
        assert read(json.dumps(document, indent=indent).encode()) == document


@pytest.mark.parametrize(
    "data",
    [
        *(b"", b"[]", b"{", b'{"a"}', b"{1: 2}", b'{"a": 1,}', b'{"a": 1} 2', b'{"a": 1, "a": 1}'),
        *(b'{"items": [1,]}', b'{"items": [1 2]}', b'{"a": "\xff"}', b'{"a": ' + b"[" * 50_000),
    ],
    ids=lambda data: ascii(data[:20]),
)
def test_what_is_not_one_json_object_is_refused(data):
    with pytest.raises(Refusal) as refusal:
        read(data)
    assert refusal.value.code == "invalid_json"


def test_a_piece_that_would_fill_the_memory_is_refused(monkeypatch):
    monkeypatch.setattr("app.limits.MAX_DEFINITION_BYTES", 1000)
    with pytest.raises(Refusal) as refusal:
        read(b'{"a": [' + b"[]," * 200_000 + b"1]}")
    assert refusal.value.status == 413
