from contextlib import closing

import pytest

from app import studies
from app.server.application import open_database
from app.studies.errors import Conflict, NotFound
from fsp_core import InvalidInput, Optimizer
from tests.app.studies.bench import BALL, OPTIMUM, Study, objective, unique_name


def test_a_study_asks_for_the_points_that_the_library_does(study):
    optimizer, points = Optimizer(**BALL), study.run()
    for point in points:
        trial = optimizer.ask()
        assert trial.x.tolist() == point
        optimizer.tell(trial, objective(point))
    view = study.read()
    assert (view["status"], view["reason"]) == ("finished", "converged")
    assert view["evaluations"] == view["trials"] == len(points)
    assert view["best"]["value"] == pytest.approx(OPTIMUM, abs=1e-4)


def test_creating_again_changes_nothing(study):
    study.run(3)
    before = study.read()
    spelled_out = BALL | {"x0": {"x1": 2.0, "x2": 2.0}, "direction": "minimize"}
    assert studies.create_study(study.database, study.name, spelled_out) == (before, False)


@pytest.mark.parametrize("limits", [{}, {"max_evaluations": 50, "target": -1}])
def test_a_script_may_be_rerun_with_the_old_or_the_new_limits(study, limits):
    study.change(max_evaluations=50, target=-1)
    view, is_new = studies.create_study(study.database, study.name, BALL | limits)
    assert (is_new, view["max_evaluations"], view["target"]) == (False, 50, -1)


def test_another_definition_is_refused_by_its_fields(study):
    with pytest.raises(Conflict, match="differ: x0, target") as refusal:
        studies.create_study(study.database, study.name, BALL | {"x0": [1, 2], "target": 0})
    assert refusal.value.fields == ("x0", "target")


def test_an_absent_name_is_made_up(database):
    names = {studies.create_study(database, None, BALL)[0]["name"] for _ in range(2)}
    assert len(names) == 2


@pytest.mark.parametrize(
    "name",
    ["", " ", "a/b", ".", "..", " a", "a\n", "a\0b", "a\ud800", "a\x85b", "a\u2028b", "a" * 201],
    ids=ascii,
)
def test_a_name_that_no_url_can_hold_is_refused(database, name):
    with pytest.raises(InvalidInput, match=r"^name: "):
        studies.create_study(database, name, BALL)
    for use_case in (studies.read_study, studies.ask, studies.delete_study):
        with pytest.raises(NotFound):
            use_case(database, name)


def test_a_study_that_stopped_on_a_limit_goes_on(database):
    study = Study(database, max_evaluations=2)
    assert len(study.run()) == 2
    assert study.ask()["reason"] == "budget"
    assert study.change(max_evaluations=500, target=1.6)["reason"] == "target"
    assert study.change(target=None, stopped=True)["reason"] == "stopped"
    assert study.change(stopped=False)["status"] == "running"
    assert study.ask()["trial"] == 3


def test_a_refused_change_changes_nothing(study):
    before = study.read()
    with pytest.raises(InvalidInput, match="max_evaluations"):
        study.change(stopped=True, max_evaluations=0)
    assert study.read() == before


def test_a_name_made_again_is_a_new_study(study):
    study.run(2)
    studies.delete_study(study.database, study.name)
    with pytest.raises(NotFound, match="no study named"):
        study.read()
    again = Study(study.database, study.name, x0=[0, 0, 0], constraints=[])
    assert again.trials() == []
    assert again.ask()["x"] == [0, 0, 0]


def test_studies_are_paged_in_order_of_creation(database_url, monkeypatch):
    def listed(**options):
        pages = [studies.list_studies(database, **options)]
        while cursor := pages[-1].get("next_cursor"):
            pages.append(studies.list_studies(database, cursor=cursor, **options))
        return [[study["name"] for study in page["studies"]] for page in pages]

    with closing(open_database(database_url)) as database:
        assert listed() == [[]]
        for name in "cadb":
            Study(database, name).change(stopped=name == "a")
        assert listed(limit=2) == [["c", "a"], ["d", "b"]]
        assert listed(limit=3, newest_first=True) == [["b", "d", "a"], ["c"]]
        assert studies.status_counts(database) == {"running": 3, "finished": 1}
        monkeypatch.setattr("app.studies.catalog._PAGE_CHARACTERS", 1)
        assert listed() == [["c"], ["a"], ["d"], ["b"]]


def test_trials_are_paged_and_filtered(study):
    def numbers(**options):
        page = studies.list_trials(study.database, study.name, **options)
        return [trial["trial"] for trial in page["trials"]], page.get("next_cursor")

    study.run(3)
    study.ask()
    assert numbers(limit=2) == ([1, 2], "2")
    assert numbers(limit=2, cursor="2") == ([3, 4], None)
    assert numbers(limit=3, newest_first=True) == ([4, 3, 2], "2")
    assert numbers(status="pending") == ([4], None)
    assert numbers(status="completed", cursor="1") == ([2, 3], None)


@pytest.mark.parametrize("cursor", ["x", "-1", "٣", "9" * 10, "9" * 30])
def test_a_made_up_cursor_is_refused(study, cursor):
    with pytest.raises(InvalidInput, match=r"^cursor: "):
        studies.list_trials(study.database, study.name, cursor=cursor)


def test_reading_never_loads_the_optimizer(database, monkeypatch):
    name = unique_name()
    Study(database, name).run(2)
    monkeypatch.delattr(Optimizer, "resume")
    assert studies.read_study(database, name)["evaluations"] == 2
    assert studies.list_studies(database)["studies"]
    assert len(list(studies.all_trials(database, name))) == 2
