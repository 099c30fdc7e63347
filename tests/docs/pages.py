"""The blocks of the README and the docs, and a shell to run them in."""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"`(\w[\w/-]*\.\w+)`:$")


class Block(NamedTuple):
    """`fence` is the line of its opening fence, from 1."""

    fence: int
    language: str
    lines: list[str]

    @property
    def text(self):
        """With each line where it stands on the page, so that an error names that line."""
        return "\n" * self.fence + "\n".join(self.lines)


def blocks(page, *languages):
    """Those in these languages, or all."""
    text = page.read_text(encoding="utf-8")
    found = (
        Block(
            text.count("\n", 0, each.start()) + 1,
            each[2],
            [line.removeprefix(each[1]) for line in each[3].splitlines()],
        )
        for each in FENCE.finditer(text)
    )
    return [block for block in found if block.language in languages or not languages]


def named_files(page):
    """By name, the blocks that stand for files: each follows "`name.ext`:", and another block uses it."""
    lines, code = (
        page.read_text(encoding="utf-8").splitlines(),
        "\n".join(block.text for block in blocks(page)),
    )
    found = (
        (FILE_NAME.search(lines[block.fence - 3]), block)
        for block in blocks(page, "text", "csv", "toml", "cpp")
    )
    return {name[1]: block for name, block in found if name and name[1].partition("/")[0] in code}


def claimed(words, page="README.md"):
    """The number that stands on the page in the place of {} in these words."""
    pattern = re.escape(words).replace(r"\{\}", r"(\d+(?:\.\d+)?)").replace("\\ ", r"\s+")
    found = re.findall(pattern, (ROOT / page).read_text(encoding="utf-8"))
    assert len(found) == 1, f"{page} should say '{words}' once"
    return float(found[0])


def run_script(script, folder):
    """The exit code and all output. Whatever the script leaves running is stopped."""
    if not script.strip():
        raise ValueError("an empty script would pass, and show nothing")
    shutil.copytree(ROOT / "examples", folder / "examples")
    (folder / ".venv").symlink_to(sys.prefix)
    (folder / "build").symlink_to(ROOT / "build")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    strict = "set -euo pipefail; trap 'echo \"failed at line $LINENO: $BASH_COMMAND\"' ERR; "
    log = folder.with_name(f"{folder.name}.log")
    with log.open("wb") as output:
        process = subprocess.Popen(
            ["bash", "-c", strict + script],
            cwd=folder,
            env=os.environ | {"PATH": path, "PYTHONIOENCODING": "utf-8"},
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
    return process.returncode, log.read_text(encoding="utf-8", errors="replace")
