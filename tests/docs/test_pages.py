"""The commands, code, scenarios and output in the README and the docs are true, and their links are whole."""

import re
import shlex
import subprocess
import sys

import pytest
from cyclopts import CycloptsError

from sixtyhop.association.protocols.messages import describe
from sixtyhop.cli.commands import build_app
from sixtyhop.core.errors import InputError
from sixtyhop.phy.channels.raytrace.availability import tracer_problem
from sixtyhop.phy.link.availability import link_simulation_problem
from tests.conftest import need
from tests.docs import snippets
from tests.docs.pages import FENCE, PAGES, ROOT, Block, blocks, claimed, named_files, run_script
from tests.live.hosts import need_hosts
from tests.ns3.programs import MAKE_NS3, need_ns3

LINK = re.compile(r"\]\((?!\w+:)([^)#\s]*)(?:#([^)\s]+))?\)")
COMMAND = re.compile(r"(?:\w+=\S+ )*((?:sixtyhop|python|pip|make|dask) .*)")
RUN = ("sh", "python", "toml", "csv")
#: A command in a `text` block is parsed but not run. Each needs its reason here.
NOT_RUN = {
    "python benchmarks/": "takes minutes",
    "make bench": "takes minutes",
    "make ns3 NS3=": "needs another ns-3",
    "sixtyhop paper --out": "takes minutes",
    "sixtyhop link simulate --mcs": "takes minutes",
    "sixtyhop link simulate --standard ay": "takes minutes",
    "sixtyhop coverage": "takes minutes",
    "sixtyhop compare hall --policies rssi,market,my_policy.py": "takes minutes",
    "sixtyhop compare office --policies rssi,market --runs 50": "needs a cluster",
    "dask ": "needs a cluster",
    "sixtyhop run dense --out results/dense --set channel.model=qd": "needs ns-3 WiGig's files",
    "pip install examples/": "would change the environment; test_examples.py installs it elsewhere",
    "sixtyhop policy list relay-first": "needs that package",
}


def as_script(page, folder):
    """One shell script for a page, in which each command stands on the line that it has there."""
    script = [""] * (page.read_text(encoding="utf-8").count("\n") + 1)
    for block in blocks(page, "sh", "python"):
        if block.language == "sh":
            # `make test` runs these tests, and tests/cli/test_demo.py does what `make demo` does.
            own = ["" if re.match("make (demo|test)", line) else line for line in block.lines]
            own = [line.replace("make ns3", MAKE_NS3).replace("SOURCE=", "SOURCE=$PWD/") for line in own]
            script[block.fence : block.fence + len(own)] = own
        else:
            (folder / f"line_{block.fence}.py").write_text(block.text, encoding="utf-8")
            script[block.fence] = f"python line_{block.fence}.py"
    return "\n".join(script)


def commands(block):
    lines = "\n".join(block.lines).replace("\\\n", " ").splitlines()
    return [found[1] for found in map(COMMAND.fullmatch, lines) if found]


def shown_outputs(page):
    """A `text` block that follows code at once, and holds no command, is that code's output."""
    ends = {block.fence + len(block.lines) + 1 for block in blocks(page, "sh", "python")}
    return [block for block in blocks(page, "text") if block.fence - 2 in ends and not commands(block)]


def check_page(page, folder):
    files = named_files(page)
    for name, block in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("\n".join([*block.lines, ""]), encoding="utf-8")
    if any("link simulate" in block.text for block in blocks(page, "sh")):
        need(link_simulation_problem() is None, str(link_simulation_problem()))
    if any("raytrace" in block.text for block in blocks(page, "sh")):
        need(tracer_problem() is None, str(tracer_problem()))
    if any(re.search("sixtyhop[ .]emulate", block.text) for block in blocks(page, "sh", "python")):
        need_hosts()
    if any("make ns3" in block.text for block in blocks(page, "sh")):
        need_ns3()
    if blocks(page, "sh", "python"):
        code, output = run_script(as_script(page, folder), folder)
        assert code == 0, f"{page.name}:\n{output[-3000:]}"
        for block in shown_outputs(page):
            assert "\n".join(block.lines) in output, f"{page.name}:{block.fence} is not what is printed"
    for block in blocks(page, "toml", "csv"):
        if block not in files.values():
            snippets.use(block)


def check_arguments(command):
    program, *arguments = shlex.split(command, comments=True)
    if program == "sixtyhop":
        build_app().parse_args(arguments, exit_on_error=False, print_error=False)
    elif program == "make":
        subprocess.run(["make", "--dry-run", *arguments], cwd=ROOT, check=True, capture_output=True)
    elif program == "pip":
        assert (ROOT / arguments[-1] / "pyproject.toml").is_file()
    else:
        start = [arguments[0]] if program == "python" else ["-m", program, arguments[0]]
        usage = subprocess.check_output([sys.executable, *start, "--help"], cwd=ROOT, text=True)
        assert {each for each in arguments if each.startswith("--")} <= set(re.findall(r"--[\w-]+", usage))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", page.read_text(encoding="utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, *RUN)], ids=lambda page: page.name)
def test_the_blocks_of_a_page_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    check_page(page, tmp_path)


@pytest.mark.parametrize(
    "command",
    [
        pytest.param(command, id=f"{page.name}-{number}")
        for page in PAGES
        for number, command in enumerate(each for block in blocks(page, "text") for each in commands(block))
    ],
)
def test_a_command_that_is_not_run_has_a_reason_and_true_arguments(command):
    assert command.startswith(tuple(NOT_RUN)), "put it in an `sh` block, or say in NOT_RUN why it cannot run"
    check_arguments(command)


def test_the_readme_counts_the_papers_claims_as_their_tables_do():
    page = (ROOT / "docs" / "paper.md").read_text(encoding="utf-8")
    rows = [
        line.split(" | ") for line in page.splitlines() if re.search(r"\| (yes|no|\*\*no\*\*.*) \|$", line)
    ]
    assumed, inferred = rows[:19], rows[19:]
    assert [row[3].startswith("yes") for row in assumed] == [row[3].startswith("yes") for row in inferred]
    assert sum(row[3].startswith("yes") for row in assumed) == claimed("{} of its 19 hold")
    assert sum(row[2].startswith("yes") for row in inferred) == claimed("{} of the other 15 do")


def test_the_elements_that_are_spelt_out_decode():
    said = []
    for block in blocks(ROOT / "docs" / "element.md", "text"):
        octets = bytes.fromhex("".join(line.strip().split("  ")[0] for line in block.lines))
        assert octets[:5] == bytes([221, len(octets) - 2, 0x02, 0x44, 0x4D])
        said.append(describe(octets[5:]))
    assert re.findall(r"Crowd|Offer", said[0]) == ["Crowd", "Crowd", "Offer"]
    assert said[1] == "60 to 7: Bid(premium=4660, level=8641)"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_has_known_blocks_and_whole_links(page):
    text = page.read_text(encoding="utf-8")
    assert text.count("```") == 2 * len(blocks(page)), "a fence is not understood, so its block is never run"
    for block in blocks(page):
        is_used = block.language in (*RUN, "text", "json", "mermaid") or block in named_files(page).values()
        assert is_used, f"line {block.fence} would never be run"
    for target, anchor in LINK.findall(FENCE.sub("", text)):
        linked = page.parent / target if target else page
        assert linked.exists(), f"there is no {target}"
        assert not anchor or anchor in anchors(linked), f"there is no heading {target}#{anchor}"
    for script in re.findall(r"\b(?:benchmarks|examples|tests)/[\w/]+\.py", text):
        assert (ROOT / script).is_file(), f"there is no {script}"


@pytest.mark.parametrize(
    "block", ["```sh\nfalse | cat\ntrue\n```", "```python\nraise SystemExit(3)\n```"], ids=["sh", "python"]
)
def test_a_failing_command_fails_its_page_and_is_named_by_line(block, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(f"# Title\n\n```text\nfalse\n```\n\n{block}\n\n```sh\necho went on\n```\n")
    code, output = run_script(as_script(page, tmp_path), tmp_path)
    assert (code != 0, "failed at line 8" in output, "went on" in output) == (True, True, False)


@pytest.mark.parametrize(
    ("text", "error", "message"),
    [
        ("```sh\necho 1\n```\n\n```text\n2\n```\n", AssertionError, "not what is printed"),
        ("```sh\nmake test\n```\n", ValueError, "empty script"),
        ("```toml\n[mac]\nacess = 'sp'\n```\n", InputError, "acess"),
        ("```csv\ntime_s,bytes\n0,many\n```\n", InputError, "many"),
    ],
    ids=["output", "nothing to run", "toml", "csv"],
)
def test_an_untrue_block_fails_its_page(text, error, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "page.md").write_text(text)
    with pytest.raises(error, match=message):
        check_page(tmp_path / "page.md", tmp_path)


def test_an_unknown_flag_fails_a_command_that_is_not_run():
    (command,) = commands(Block(1, "text", ["A=1 sixtyhop paper --out x \\", "  --drips 3"]))
    with pytest.raises(CycloptsError, match="drips"):
        check_arguments(command)
