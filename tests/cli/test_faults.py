"""A fault of ours ends with its own exit code, so that 1 and 2 can be believed."""

import os

import pytest

import sixtyhop
from sixtyhop.association.central.baselines import Rssi
from sixtyhop.association.protocols.market.policy import Market
from sixtyhop.cli.app import EXIT_INTERNAL_ERROR
from tests.mac.compliance.air import Air, contention_bss, write_own

RUN = ("run", "single-link", "--duration", "0.01", "--set", "warmup_s=0", "--no-report", "--out", "out")


def crash(*_, **__):
    raise ZeroDivisionError("a slip")


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "links.csv").write_text("station,role,peer,peer_role,snr_db\nc1,client,a1,ap,20\n")
    write_own(tmp_path / "air.pcapng", contention_bss(Air()).sent)


def assert_owned(outcome):
    assert outcome.code == EXIT_INTERNAL_ERROR == 70
    assert "Traceback" in outcome.err
    assert "ZeroDivisionError: a slip" in outcome.err
    assert outcome.err.splitlines()[-1].startswith("internal error: ")
    assert "Mend the plug-in" not in outcome.err


@pytest.mark.parametrize(
    ("target", "command"),
    [
        ("sixtyhop.mac.compliance.checker.Checker.finish", ("check", "air.pcapng")),
        ("sixtyhop.scenarios.measuring.tally.Tally.summary", RUN),
        ("sixtyhop.association.solvers.gap.GapMeter.measure", ("solve", "links.csv")),
        ("sixtyhop.cli.commands.build_app", ("--help",)),
    ],
)
def test_an_exception_that_escapes_a_command(cli, monkeypatch, tmp_path, target, command):
    monkeypatch.setattr(target, crash)
    assert_owned(cli(*command))
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "command",
    [
        (*RUN[:3], "0.3", *RUN[4:], "--policy", "rssi"),
        ("solve", "links.csv", "--policy", "rssi"),
        ("policy", "test", "rssi"),
    ],
)
def test_a_built_in_policy_is_ours(cli, monkeypatch, command):
    monkeypatch.setattr(Rssi, "decide", crash)
    assert_owned(cli(*command))


def test_so_are_its_agents(cli, monkeypatch):
    monkeypatch.setattr(Market, "client_agent", crash)
    assert_owned(cli(*RUN, "--policy", "market"))


def test_a_crash_of_the_checks_is_no_verdict_on_a_policy(cli, monkeypatch):
    monkeypatch.setattr("sixtyhop.association.contract.decisions.describe_gap", None)
    outcome = cli("policy", "test", "rssi")
    assert (outcome.code, "TypeError" in outcome.err) == (EXIT_INTERNAL_ERROR, True)


def test_a_fault_on_a_campaigns_worker(cli, monkeypatch, tmp_path):
    # Python runs this as each worker starts.
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "sitecustomize.py").write_text(
        "from sixtyhop.scenarios.measuring.tally import Tally\n"
        "def crash(self):\n    raise ZeroDivisionError('a slip')\n"
        "Tally.summary = crash\n"
    )
    monkeypatch.syspath_prepend(os.fspath(tmp_path / "site"))
    assert_owned(cli("compare", *RUN[1:], "--policies", "rssi", "--runs", 1, "--workers", 1))
    (run,) = sixtyhop.load_campaign("out").runs
    assert (run["internal_error"], run["error"]) == (True, "ZeroDivisionError: a slip")
