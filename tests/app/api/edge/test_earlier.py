import json

import pytest

from tests.app.api.edge.problems import assert_problem

CSV = "a,b,value\n1,2,3.5\n4,5,NaN\n6,7,\n"
STORED = [([1, 2], "completed", 3.5), ([4, 5], "failed", None), ([6, 7], "pending", None)]
FORMS = {
    "CSV": CSV,
    "CSV in UTF-16 with a title": f"[Runs]\n{CSV}".encode("utf-16"),
    "JSON": '{"trials": [{"x": [1, 2], "value": 3.5}, {"x": [4, 5], "failed": true}, '
    '{"params": {"b": 7, "a": 6}}]}',
    "MATLAB structs in UTF-16": '[{"x": [1, 2], "value": 3.5}, {"x": [4, 5], "value": null}, '
    '{"x": [6, 7], "value": []}]'.encode("utf-16"),
    "data frame": '[{"a": 1, "b": 2, "value": "3.5"}, {"a": [4], "b": [5], "value": ["NA"]}, '
    '{"a": 6, "b": 7}]',
}


def stored(http, study):
    trials = http.get(f"{study}/trials").json()["trials"]
    return sorted((trial["x"], trial["status"], trial.get("value")) for trial in trials)


@pytest.mark.parametrize("body", FORMS.values(), ids=FORMS)
def test_every_form_adds_the_same(http, study, body):
    assert http.post(f"{study}/trials", content=body).is_success
    assert stored(http, study) == STORED


def test_a_file_in_a_form(http, study):
    http.post(f"{study}/trials", files={"file": ("runs.csv", CSV)})
    assert stored(http, study) == STORED


@pytest.mark.parametrize("route", ["trials.csv", "trials"])
def test_our_own_listings_read_back(http, create, route):
    source, copy = create(), create()
    http.post(f"{source}/trials", content=CSV + "8,9,0\n")
    [typo] = [t for t in http.get(f"{source}/trials").json()["trials"] if t["x"] == [8, 9]]
    http.patch(f"{source}/trials/{typo['trial']}", json={"discarded": True})
    listing = http.get(f"{source}/{route}").content
    again = http.post(f"{source}/trials", content=listing).json()
    assert (again["added"], again["queued"], again["duplicates"]) == (0, 0, 3)
    http.post(f"{copy}/trials", content=listing)
    assert stored(http, copy) == STORED


@pytest.mark.parametrize("row", [{"x": 1, "y": 2}, {"x": [1, 2]}, {"params": {"x": 1, "y": 2}}])
def test_a_variable_may_be_named_x(http, create, row):
    study = create(variables=[{"name": "x"}, {"name": "y"}], x0=[0, 0])
    http.post(f"{study}/trials", json={"trials": row | {"value": 3}})
    assert stored(http, study) == [([1, 2], "completed", 3)]


def test_options_settle_what_is_in_doubt(http, study):
    body = "a;b;Yield\n1;2;1.234\n"
    assert_problem(http.post(f"{study}/trials", content=body), 422, "invalid_csv", "value_column")
    http.post(f"{study}/trials?value_column=yield&decimal=Comma", content=body)
    assert stored(http, study) == [([1, 2], "completed", 1234)]


def after_a_good_row(row):
    return json.dumps([{"x": [1, 2], "value": 3}, row])


@pytest.mark.parametrize(
    ("body", "code", "detail"),
    [
        (CSV + "1,two,3", "invalid_csv", "row 5, column 'b': 'two' is not a number"),
        ("", "invalid_input", "body: is empty"),
        ('{"trails": [{"x": [1, 2], "value": 3}]}', "unknown_field", "Did you mean 'trials'?"),
        (after_a_good_row({"x": [1]}), "invalid_input", "trials[1].x: has length 1"),
        (after_a_good_row({"value": 1}), "invalid_input", "trials[1].x: is missing"),
        (after_a_good_row({"a": 1, "b": 2, "vlaue": 3}), "unknown_field", "trials[1].vlaue: "),
        (after_a_good_row({"x": [1, 2], "value": "1,5"}), "invalid_input", "trials[1].value: "),
        (after_a_good_row({"x": [1, 2], "params": [2, 1]}), "invalid_input", "another point"),
        (after_a_good_row([1, 2, 3]), "invalid_input", "trials[1]: is not an object"),
    ],
)
def test_one_bad_row_adds_nothing(http, study, body, code, detail):
    assert_problem(http.post(f"{study}/trials", content=body), 422, code, detail)
    assert stored(http, study) == []
