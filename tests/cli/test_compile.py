from sixtyhop.core import native


def test_without_a_compiler_it_says_so_and_leaves_nothing(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(native, "FOLDER", tmp_path / "_native")
    monkeypatch.setattr(native, "MODULES", ("sixtyhop.core.events",))
    monkeypatch.setenv("CC", str(tmp_path / "absent"))
    outcome = cli("compile")
    assert outcome.code == 2
    assert "needs a C compiler" in outcome.err
    assert not list(native.FOLDER.iterdir())
