from collections import UserDict
from collections.abc import Mapping

import pytest

from sixtyhop.core.errors import InputError, PluginError
from sixtyhop.core.plugins import PluginKind, runs_code

KIND = PluginKind("mapping", Mapping, "sixtyhop.test_mappings", {"user-dict": "collections:UserDict"})
SOURCE = "from collections import UserDict\nclass Mine(UserDict):\n    value = {}\n"


def register(folder, package, target):
    info = folder / f"{package}-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[{KIND.entry_point_group}]\ntheirs = {target}\n")


@pytest.mark.parametrize("reference", ["user-dict", " User_Dict ", "collections:UserDict"])
def test_a_class_is_found_by_name_or_module(reference):
    assert KIND.find(reference) is UserDict


def test_an_edited_file_is_imported_afresh(tmp_path):
    path = tmp_path / "my plug-in.py"
    for value in (1, 2):
        path.write_text(SOURCE.format(value))
        assert KIND.find(f"{path}:Mine").value == value


def test_an_installed_package_registers_a_name(tmp_path, monkeypatch):
    register(tmp_path, "one", "collections:UserDict")
    monkeypatch.syspath_prepend(tmp_path)
    assert KIND.names() == ["user-dict", "theirs"]
    assert KIND.find("theirs") is UserDict


def test_two_packages_that_claim_one_name_are_refused(tmp_path, monkeypatch):
    register(tmp_path, "one", "collections:UserDict")
    register(tmp_path, "two", "collections:ChainMap")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match="several packages"):
        KIND.find("theirs")


@pytest.mark.parametrize(
    ("reference", "message"),
    [
        ("user-dikt", "Did you mean 'user-dict'"),
        ("collections:UserDikt", "Did you mean 'UserDict'"),
        ("collections:deque", "no mapping class 'deque'"),
        ("no_such_module.inner:Mine", "no module"),
        ("missing.py:Mine", "no such plug-in file"),
        ("mine.py", "names no class"),
    ],
)
def test_a_wrong_reference_is_named(reference, message):
    with pytest.raises(InputError, match=message):
        KIND.find(reference)


@pytest.mark.parametrize(
    ("code", "cause"),
    [("1 / 0", ZeroDivisionError), ("import absent_package", ImportError), ("(", SyntaxError)],
)
def test_a_plug_in_that_raises_keeps_its_own_exception(tmp_path, code, cause):
    (tmp_path / "broken.py").write_text(code)
    for _ in range(2):
        with pytest.raises(PluginError) as caught:
            KIND.find(f"{tmp_path / 'broken.py'}:Mine")
        assert isinstance(caught.value.__cause__, cause)


def test_only_direct_references_count_as_code():
    assert runs_code("package.module:Class")
    assert runs_code("C:\\plug-ins\\mine.py:Class")
    assert not runs_code("market")
    assert not runs_code("C:\\tables\\errors.csv")
