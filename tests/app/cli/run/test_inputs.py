import pytest

from app.cli.errors import CommandError
from app.cli.run.inputs import Template, environment

PARAMS = {"temp": 0.1 + 0.2, "flow rate": -3.0, "温度": 1e-20}


@pytest.mark.parametrize(
    ("word", "filled"),
    [
        ("--t={temp}", "--t=0.30000000000000004"),
        ("{flow rate},{温度}", "-3,1e-20"),
        ("run-{trial}", "run-7"),
        ('{"a": {"b": {flow rate}}}', '{"a": {"b": -3}}'),
        ("{{temp}} {{print}}", "{temp} {print}"),
        ("BEGIN { print $1 } {} {1,2} {3} ${HOME} ${temp}", None),
    ],
)
def test_placeholders_and_other_braces(word, filled):
    assert Template([word], list(PARAMS)).fill(7, PARAMS) == [filled or word]


@pytest.mark.parametrize(
    ("word", "remedy"),
    [
        ("{tmep}", "Did you mean {temp}"),
        ("{TEMP}", "Did you mean {temp}"),
        ("{ temp }", "Did you mean {temp}"),
        ("{flow_rate}", "Did you mean {flow rate}"),
        ("{flow rat}", "Did you mean {flow rate}"),
        ("{temp:.2f}", "resolution"),
        ("{print}", "write {{print}}"),
    ],
)
def test_a_misspelt_placeholder_is_refused(word, remedy):
    with pytest.raises(CommandError, match=remedy):
        Template([word], list(PARAMS))


def test_names_that_would_share_an_environment_variable_get_none():
    variables = environment("s", 1, {"a b": 1.0, "a-b": 2.0, "c d": 3.5})
    assert variables["FSP_PARAM_c_d"] == "3.5"
    assert "FSP_PARAM_a_b" not in variables
    assert variables["FSP_X"] == "1 2 3.5"
