import os
import shutil
from pathlib import Path

import attrs
import pytest
from hypothesis import settings

from sixtyhop.cli.app import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


def need(available, reason):
    """Skip without something from outside the project. CI must have it."""
    if not available:
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)


@pytest.fixture(scope="session")
def shared():
    """The reference data beside the checkout, which may not be copied into it."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    need(folder.is_dir(), "the reference data is not beside the checkout")
    return folder


@pytest.fixture(scope="session")
def tshark():
    need(shutil.which("tshark"), "tshark is not installed")
    return shutil.which("tshark")


@pytest.fixture(scope="session", autouse=True)
def path_cache(tmp_path_factory):
    """Tests share one cache of traced paths, apart from the user's."""
    folder = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        folder = folder.parent
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SIXTYHOP_CACHE", str(folder / "cache"))
        yield folder / "cache"


@attrs.frozen
class Outcome:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run a command in this process: `cli("solve", path, "--json")`."""

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        return Outcome(code, *capsys.readouterr())

    return run


def pytest_make_parametrize_id(val, argname):
    """Workers must agree on each test's name, and bytes may hold the time, as gzip's do."""
    return argname if isinstance(val, bytes) else None
