import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import sixtyhop
from sixtyhop.cli.commands import build_app


def test_help_describes_each_command_without_loading_the_simulator():
    code = "import sys; from sixtyhop.cli.app import main; main(['--help']); print('numpy' in sys.modules)"
    out = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "Simulate a scenario frame by frame." in out
    assert out.endswith("False\n")


def test_the_version_is_the_installed_one(cli):
    assert cli("--version").out == version("sixtyhop") + "\n" == sixtyhop.__version__ + "\n"


def test_bash_completes_commands_and_options(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    script = tmp_path / "completion"
    assert cli("--install-completion", "--shell", "bash", "--output", script).code == 0

    def completions(*words):
        ask = f"COMP_WORDS=(sixtyhop {' '.join(words)}); COMP_CWORD={len(words)}"
        lines = f"source {script}; {ask}; $(complete -p sixtyhop | cut -d' ' -f3); echo ${{COMPREPLY[*]}}"
        return subprocess.run(
            ["bash", "-c", lines], capture_output=True, text=True, check=True
        ).stdout.split()

    assert completions("doc") == ["doctor"]
    assert completions("run", "--dur") == ["--duration"]


def test_the_page_of_commands_lists_each():
    page = (Path(__file__).resolve().parents[2] / "docs" / "commands.md").read_text(encoding="utf-8")
    listed = set(re.findall(r"^\| \[?`([\w-]+)", page, re.MULTILINE))
    assert set(build_app()) - listed == {"--help", "-h"}
