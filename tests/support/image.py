"""Rehearse the Dockerfile without Docker: `python -m tests.support.image`.

Its install, start and health-check commands run in a new virtual environment that holds only the
declared dependencies, on the files that .dockerignore lets through. Needs a package registry.
"""

import json
import os
import re
import shlex
import subprocess
import tempfile
import venv
from pathlib import Path

from tests.support import ROOT
from tests.support.driver import RemoteStudy
from tests.support.install import copy_sources
from tests.support.server import Server, clean_environment


def instruction(pattern: str) -> str:
    """What the pattern's group matches in the one line of the Dockerfile that it fits."""
    [text] = re.findall(f"^{pattern}$", (ROOT / "Dockerfile").read_text(), re.MULTILINE)
    return str(text)


def rehearse(folder: Path) -> None:
    source, data = copy_sources(folder / "src"), folder / "data"
    data.mkdir()
    venv.create(folder / "python", with_pip=True)
    path = f"{folder / 'python' / 'bin'}{os.pathsep}{os.environ['PATH']}"
    env = clean_environment({"PATH": path, "PIP_QUIET": "1"})
    subprocess.run(shlex.split(instruction("RUN (pip .*)")), cwd=source, env=env, check=True)

    start = json.loads(instruction("CMD (.*)"))
    as_in_image = env | {"FSP_HOST": instruction("ENV FSP_HOST=(.*)")}
    refused = subprocess.run(start, cwd=data, env=as_in_image, capture_output=True, timeout=60)
    assert b"set FSP_TOKEN" in refused.stderr, refused.stderr

    server = Server("fsp.db", command=start[:-1], cwd=data, env={"PATH": path, "FSP_TOKEN": "t0k"})
    health_check = json.loads(instruction("  CMD (.*)"))
    env["FSP_PORT"] = str(server.port)
    with server:
        subprocess.run(health_check, env=env, check=True)
        with server.client() as http:
            # A mixed set, so that the solvers that load late are loaded too.
            ball = {"type": "ball", "center": [0, 0], "radius": 1}
            row = {"type": "linear", "coefficients": [1, 1], "upper": 1}
            study = RemoteStudy.create(http, "mixed", x0=[2, 2], constraints=[ball, row])
            assert study.optimize(sum)["reason"] == "converged"
    assert server.process.returncode == 0, server.log
    assert subprocess.run(health_check, env=env, capture_output=True).returncode == 1


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        rehearse(Path(scratch))
    print("The Dockerfile's install, start and health-check commands work.")
