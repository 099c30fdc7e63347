"""Every command in the README and the docs runs, and so does everything in examples/."""

import contextlib
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = sorted(path for path in (ROOT / "examples").iterdir() if path.name != "__pycache__")
FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\((?!\w+:)([^)#\s]*)(?:#([^)\s]+))?\)")
LANGUAGES = {"", "sh", "python", "toml", "text", "csv", "json", "mermaid"}


def blocks(text):
    """(line of the opening fence, language, lines) for each fenced block."""
    for found in FENCE.finditer(text):
        lines = [line.removeprefix(found[1]) for line in found[3].splitlines()]
        yield text.count("\n", 0, found.start()) + 1, found[2], lines


def as_script(page, folder):
    """One shell script for a page, in which each command stands on the line that it has there."""
    text = page.read_text(encoding="utf-8")
    script = [""] * (text.count("\n") + 1)
    for fence, language, lines in blocks(text):
        if language == "sh":
            # CI itself runs the README's make targets, and these tests are one of them.
            own = ["" if page.name == "README.md" and line.startswith("make ") else line for line in lines]
            script[fence : fence + len(own)] = own
        elif language == "python":
            (folder / f"line_{fence}.py").write_text("\n" * fence + "\n".join(lines), encoding="utf-8")
            script[fence] = f"python line_{fence}.py"
    return "\n".join(script)


def run_script(script, folder):
    """The exit code and all output. Whatever the script leaves running is stopped."""
    shutil.copytree(ROOT / "examples", folder / "examples")
    (folder / ".venv").symlink_to(sys.prefix)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    strict = "set -euo pipefail; trap 'echo \"failed at line $LINENO: $BASH_COMMAND\"' ERR; "
    log = folder.with_name(f"{folder.name}.log")
    with log.open("wb") as output:
        process = subprocess.Popen(
            ["bash", "-c", strict + script],
            cwd=folder,
            env=os.environ | {"PATH": path},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
        try:
            process.wait(timeout=900)
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
    return process.returncode, log.read_text(errors="replace")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", page.read_text(encoding="utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_commands_of_a_page_run(page, tmp_path):
    code, output = run_script(as_script(page, tmp_path), tmp_path)
    assert code == 0, f"{page.name}:\n{output[-3000:]}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_has_known_blocks_and_whole_links(page):
    text = page.read_text(encoding="utf-8")
    for fence, language, lines in blocks(text):
        assert language in LANGUAGES, f"line {fence}: a block marked '{language}' would never be run"
        if language == "toml":
            tomllib.loads("\n" * fence + "\n".join(lines))
    for target, anchor in LINK.findall(FENCE.sub("", text)):
        linked = page.parent / target if target else page
        assert linked.exists(), f"there is no {target}"
        assert not anchor or anchor in anchors(linked), f"there is no heading {target}#{anchor}"


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_an_example_is_run(example, tmp_path):
    """By a page if one does, and otherwise here."""
    name = f"examples/{example.name}"
    commands = "\n".join(
        line
        for page in PAGES
        for _, language, lines in blocks(page.read_text(encoding="utf-8"))
        if language in ("sh", "python")
        for line in lines
    )
    if example.suffix == ".py" and f"python {name}" not in commands:
        command = ["python", name]
    elif example.suffix == ".toml" and f"sixtyhop run {name}" not in commands:
        command = ["sixtyhop", "run", name, "--out", "out", "--no-report", "--allow-code"]
    else:
        users = [*(ROOT / "examples").glob("*.toml"), *(ROOT / "tests").rglob("*.py")]
        assert name in commands or any(example.name in user.read_text(encoding="utf-8") for user in users)
        return
    code, output = run_script(shlex.join(command), tmp_path)
    assert code == 0, output[-3000:]


@pytest.mark.parametrize(
    "block", ["```sh\nfalse | cat\ntrue\n```", "```python\nraise SystemExit(3)\n```"], ids=["sh", "python"]
)
def test_a_failing_command_fails_its_page_and_is_named_by_line(block, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(f"# Title\n\n```text\nfalse\n```\n\n{block}\n\n```sh\necho went on\n```\n")
    code, output = run_script(as_script(page, tmp_path), tmp_path)
    assert (code != 0, "failed at line 8" in output, "went on" in output) == (True, True, False)
