"""`fsp run` with real programs."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from tests.support import ROOT, wait_until
from tests.support.server import FSP

BOWL = "awk -v a={a} -v b={b} 'BEGIN { printf \"%.17g\", (a - 1)^2 + (b + 2)^2 }'"
SLEEP_IN_A_CHILD = "sleep 600 & echo $! > new-{trial}; mv new-{trial} pid-{trial}; wait"


def shell(script):
    return ["--", "sh", "-c", script]


def trials_of(fsp, file):
    return fsp.json("trials", file.stem)["trials"]


def has_ended(pid_file):
    try:
        return psutil.Process(int(pid_file.read_text())).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_the_example_runs_on_the_local_database(fsp, monkeypatch):
    monkeypatch.delenv("FSP_SERVER")
    examples = ROOT / "examples"
    program = [sys.executable, examples / "simulate.py", "--temp", "{temperature}", "--time={time}"]
    result = fsp("run", examples / "study.toml", "--json", "--", *program)
    assert json.loads(result.stdout)["best"]["value"] > 75
    assert "trial 1 " in result.stderr
    assert "\x1b" not in result.stderr
    assert "°C" in fsp("status", "reactor").stdout


def test_the_point_comes_in_three_ways_and_never_through_a_shell(fsp, study_file):
    program = (
        "import json, os, sys;"
        "seen = [sys.argv[1:], os.environ['FSP_PARAM_a'], json.load(sys.stdin)];"
        "print(json.dumps(dict(value=1, metadata=dict(seen=seen))))"
    )
    file = study_file(x0=[-1.25, 2], max_evaluations=1)
    fsp("run", file, "--", sys.executable, "-c", program, "{a}", "$(date); *")
    seen = trials_of(fsp, file)[0]["metadata"]["seen"]
    assert seen == [["-1.25", "$(date); *"], "-1.25", {"a": -1.25, "b": 2}]


def test_jobs_run_side_by_side(fsp, study_file):
    meet = "touch here-{trial}; until [ $(ls here-* | wc -l) -ge 3 ]; do sleep 0.05; done"
    file = study_file(max_evaluations=12)
    status = fsp.json("run", file, "--jobs", 3, "--timeout", 120, *shell(f"{meet}; {BOWL}"))
    assert (status["evaluations"], status["failed"]) == (12, 0)
    assert len({trial["worker"] for trial in trials_of(fsp, file)}) == 3


@pytest.mark.parametrize("failing", [1, 3])
def test_a_failure_keeps_the_end_of_stderr(fsp, study_file, failing):
    noisy = "yes | head -c 5000000 >&2; printf '\\377\\000mesh broke' >&2; exit 7"
    script = f"if [ {{trial}} = {failing} ]; then {noisy}; fi; yes | head -c 5000000; {BOWL}"
    file = study_file(max_evaluations=4)
    assert fsp.json("run", file, *shell(script))["failed"] == 1
    message = trials_of(fsp, file)[failing - 1]["message"]
    assert message.startswith("exit code 7")
    assert message.endswith("mesh broke")


def test_a_timeout_kills_the_whole_process_group(fsp, study_file):
    script = f"if [ {{trial}} = 2 ]; then trap '' TERM; {SLEEP_IN_A_CHILD}; fi; echo 1"
    file = study_file(max_evaluations=2)
    fsp("run", file, "--timeout", 3, *shell(script))
    assert trials_of(fsp, file)[1]["message"] == "timed out after 3 s"
    wait_until(lambda: has_ended(Path("pid-2")), "the program's child to end")


@pytest.mark.parametrize(
    ("command", "code", "cause"),
    [
        (["./missing"], 4, "not found"),
        (["./plain"], 4, "chmod +x"),
        (["./crlf"], 4, "line ends"),
        (["echo {a}"], 4, "no shell is used"),
        (["echo", "{aa}"], 2, "Did you mean {a}?"),
    ],
)
def test_a_command_that_cannot_start_costs_nothing(fsp, study_file, command, code, cause):
    Path("plain").write_text("echo 1")
    Path("crlf").write_bytes(b"#!/bin/sh\r\necho 1\r\n")
    Path("crlf").chmod(0o755)
    file = study_file()
    assert cause in fsp("run", file, "--", *command, code=code).stderr
    assert fsp.json("ask", file.stem)["trial"] == 1


@pytest.mark.parametrize(("method", "budget"), [("fsp-model", 25), ("fsp", 25), ("fsp-model", 3)])
@pytest.mark.parametrize("jobs", [1, 3])
def test_a_typo_does_not_poison_the_search(fsp, study_file, method, budget, jobs):
    file = study_file(method=method, max_evaluations=budget)
    broken = fsp("run", file, "--jobs", jobs, *shell("echo no such flag >&2; exit 2"), code=4)
    assert "no such flag" in broken.stderr
    assert fsp.json("status", file.stem)["evaluations"] == 0
    mended = fsp.json("run", file, *shell(BOWL))
    assert mended["failed"] == 0
    assert mended["best"]["value"] <= 5


def test_nor_one_with_a_method_that_offers_one_point_at_a_time(fsp, study_file):
    file = study_file(method="gradient")
    fsp("run", file, "--", "false", code=4)
    line = 'BEGIN { printf "{\\"value\\": %.17g, \\"gradient\\": [%.17g, 0]}", (a-1)^2, 2*(a-1) }'
    assert fsp.json("run", file, "--", "awk", "-v", "a={a}", line)["best"]["value"] < 1e-6


def test_a_program_that_breaks_midway_has_its_failures_taken_back(fsp, study_file):
    file = study_file(max_evaluations=100)
    script = f"echo >> calls; [ $(wc -l < calls) -le 4 ] && {BOWL}"
    stopped = fsp("run", file, "--max-failures", 3, *shell(script), code=4)
    assert "at the best point too" in stopped.stderr
    assert fsp.json("status", file.stem)["failed"] == 0
    fsp("update", file.stem, "--target", 0.01)
    assert fsp.json("run", file, *shell(BOWL))["reason"] == "target"


def test_points_that_really_fail_do_not_stop_the_run(fsp, study_file):
    file = study_file(max_evaluations=8)
    status = fsp.json("run", file, "--max-failures", 2, *shell("[ {a},{b} = 0,0 ] && echo 1"))
    assert (status["reason"], status["failed"]) == ("budget", 7)


def test_the_program_projects_onto_an_external_set(fsp, study_file):
    file = study_file().with_suffix(".json")
    file.write_text('{"x0": [3], "constraints": [{"type": "external"}], "max_evaluations": 9}')
    assert "x" in fsp.json("run", file, "--", "echo", "1", code=1)["field"]
    clip = 'BEGIN { if (x < 1) x = 1; printf "{\\"x\\": [%.17g], \\"value\\": %.17g}", x, x }'
    assert fsp.json("run", file, "--", "awk", "-v", "x={x1}", clip)["best"]["x"] == [1]


def test_one_jobs_error_lets_the_others_finish_their_trials(fsp, study_file):
    refused = """until [ -e started ]; do sleep 0.05; done; echo '{"value": 1, "x": [0]}'"""
    slow = 'touch started; until ls "$FSP_STATE_DIR/$FSP_STUDY"*/*.refused; do sleep 0.05; done'
    script = f"if [ {{trial}} = 1 ]; then {refused}; else {slow}; sleep 0.5; echo 2; fi"
    file = study_file()
    assert ".refused" in fsp("run", file, "--jobs", 2, *shell(script), code=1).stderr
    assert fsp.json("status", file.stem)["best"]["value"] == 2


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_hands_trials_back_and_the_same_command_resumes(fsp, study_file, number):
    file = study_file(max_evaluations=4)
    script = f"if [ ! -e go ]; then {SLEEP_IN_A_CHILD}; fi; {BOWL}"
    arguments = ["run", str(file), "--jobs", "2", *shell(script)]
    with subprocess.Popen([*FSP, *arguments]) as process:
        wait_until(lambda: len(list(Path().glob("pid-*"))) == 2, "both programs to start")
        process.send_signal(number)
    assert process.returncode == 128 + number
    wait_until(lambda: all(map(has_ended, Path().glob("pid-*"))), "the programs to end")
    assert [(t["status"], t["worker"]) for t in trials_of(fsp, file)] == [("pending", None)] * 2
    Path("go").touch()
    status = fsp.json(*arguments)
    assert (status["evaluations"], status["failed"]) == (4, 0)
