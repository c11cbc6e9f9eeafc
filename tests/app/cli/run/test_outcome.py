import pytest

from app.cli.run.outcome import Success, read_outcome


@pytest.mark.parametrize(
    ("stdout", "value"),
    [
        (b"step 1\n  1.5D+02 \r\n\n", 150),
        (b"0.15-100", 0.15e-100),
        (b"10%\r20%\r-.5", -0.5),
        (b"\xff\xfe\x00\x81 binary\n2\n", 2),
        (b"\x1b[32m3\x1b[0m\n", 3),
        ("log\r\n4\r\n".encode("utf-16"), 4),
        ("5".encode("utf-8-sig"), 5),
    ],
)
def test_the_last_line_is_the_value(stdout, value):
    assert read_outcome(stdout, b"") == Success(value)


def test_a_json_line_can_carry_more():
    line = b'{"value": 1, "x": [2], "gradient": [3]}'
    assert read_outcome(line, b"") == Success(1, {"x": [2], "gradient": [3]})


@pytest.mark.parametrize(
    ("stdout", "cause"),
    [
        (b"", "printed nothing"),
        (b"1\ndone", "not 'done'"),
        (b"1,5", "not '1,5'"),
        (b"1 2", "not '1 2'"),
        (b"NaN", "not finite"),
        (b'{"value": true}', "value alone"),
        (b'{"value": 1, "grad": [1]}', "'grad'"),
    ],
)
def test_anything_else_is_a_failure(stdout, cause):
    assert cause in read_outcome(stdout, b"").message
