import json
from importlib import metadata

import pytest


def findings(outcome):
    return {finding["name"]: finding for finding in json.loads(outcome.out)}


def test_versions_are_the_installed_ones(cli):
    found = findings(cli("doctor", "--json"))
    for name in ("sixtyhop", "numpy", "sionna", "tensorflow"):
        assert (found[name]["status"], found[name]["detail"]) == ("ok", metadata.version(name))
    assert "pytest" not in found


@pytest.mark.parametrize("exists", [False, True])
def test_a_missing_or_broken_llvm_names_the_package(cli, monkeypatch, tmp_path, exists):
    if exists:
        (tmp_path / "libLLVM.so").write_text("not a library")
    monkeypatch.setenv("DRJIT_LIBLLVM_PATH", str(tmp_path / "libLLVM.so"))
    outcome = cli("doctor")
    assert outcome.code == 2
    assert "apt-get install libllvm15" in outcome.out
    assert "not ready: libLLVM" in outcome.err


def test_a_missing_package_gets_its_command(cli, monkeypatch):
    monkeypatch.setattr(metadata, "requires", lambda _: ["absent-package>=2"])
    outcome = cli("doctor", "--json")
    assert outcome.code == 2
    assert findings(outcome)["absent-package"]["detail"].endswith("pip install 'absent-package>=2'")


def test_what_is_optional_is_marked_so(cli, monkeypatch, tmp_path):
    (tmp_path / "file").write_text("")
    monkeypatch.setenv("SIXTYHOP_CACHE", str(tmp_path / "file" / "cache"))
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(metadata, "requires", lambda _: ['absent>=1; extra == "rl"'])
    found = findings(cli("doctor", "--json"))
    assert {found[name]["status"] for name in ("path cache", "tshark", "absent")} == {"optional"}
