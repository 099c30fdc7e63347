import json
import os
import subprocess
import sys

import attrs
import pytest

from tests.scenarios.campaign.cases import SCENARIO, STRONGEST, wait_until


@attrs.frozen
class Cluster:
    address: str
    folder: object


@pytest.fixture(scope="session")
def cluster(tmp_path_factory):
    """Dask's own commands, started apart on loopback. The workers have their own folder and cache."""
    folder = tmp_path_factory.mktemp("cluster")
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    environment = os.environ | {"SIXTYHOP_CACHE": str(folder / "cache"), "TMPDIR": str(folder)}
    processes = []

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *quiet]
        processes.append(subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log))

    with (folder / "log").open("w") as log:
        try:
            start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
            announced = folder / "scheduler.json"
            wait_until(lambda: announced.exists() and announced.read_text().endswith("\n}"))
            address = json.loads(announced.read_text())["address"]
            for _ in range(2):
                start("worker", address, "--no-nanny", "--nthreads", "1")
            wait_until(lambda: (folder / "log").read_text().count("Registered to") == 2)
            yield Cluster(address, folder)
        finally:
            for process in processes:
                process.kill()
                process.wait()


@pytest.fixture
def home(tmp_path, monkeypatch):
    """The current folder, outside the checkout, with a scenario and a policy."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "room.toml").write_text(SCENARIO)
    (tmp_path / "strongest.py").write_text(STRONGEST)
    return tmp_path
