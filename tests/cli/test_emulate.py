import json

import pytest

from tests.live.hosts import log, need_hosts, summary


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "no station is a host"),
        (["--exec", "ping {server}"], "is not STATION=COMMAND"),
        (["--exec", "c11=true"], "there is no station 'c11'. Did you mean 'c1'?"),
        (["--exec", "ap1=true"], "'ap1' is an AP"),
        (["--exec", "server=true"], "with --server"),
        (["--exec", "c1="], "the command for c1: it is empty"),
        (["--exec", "c1=echo 'a"], "the command for c1: no closing quotation"),
        (["--host", "c1", "--server", "no-such-program -s"], "there is no program 'no-such-program'"),
        (["--exec", "c1=echo {c2}"], "add --host c2"),
        (["--host", "c1", "--mtu", "9000"], "Give 576 to 7912"),
        (["--host", "c1", "--duration", "0"], "duration_s"),
        (["--host", "c1", "--pcap", "--set", "ap.ap1.channel=6"], "cannot be written to a capture"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(cli, tmp_path, options, message):
    outcome = cli("emulate", "blockage", "--out", tmp_path / "out", *options)
    assert (outcome.code, list(tmp_path.iterdir())) == (2, [])
    assert message in outcome.err


def test_another_system_is_told_what_is_missing(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("sixtyhop.live.linux.hosts.platform.system", lambda: "Darwin")
    monkeypatch.setattr("sixtyhop.cli.doctor.trial_problem", lambda: None)
    outcome = cli("emulate", "single-link", "--host", "c1", "--out", tmp_path / "out")
    assert (outcome.code, "this is not Linux" in outcome.err) == (2, True)
    (finding,) = (each for each in json.loads(cli("doctor", "--json").out) if each["name"] == "Linux hosts")
    assert (finding["status"], "this is not Linux" in finding["detail"]) == ("optional", True)


def test_a_failed_command_shows_in_the_exit_code_the_summary_and_the_report(cli, tmp_path):
    need_hosts()
    (script := tmp_path / "no-interpreter").write_text("#!/nowhere\n")
    script.chmod(0o755)
    commands = ["sh -c 'echo \"<b>\" >&2; exit 3'", "sh -c 'kill -TERM $$'", str(script), "true"]
    out = tmp_path / "out"
    outcome = cli("emulate", "single-link", "--out", out, *(f"--exec=c1={each}" for each in commands))
    ends = [(each["status"], each["exit_code"]) for each in summary(out)["commands"]]
    assert (outcome.code, ends) == (1, [("failed", 3), ("failed", -15), ("failed", 126), ("done", 0)])
    assert "failed with exit code 3" in outcome.out
    assert "<b>" in log(out, "c1")
    page = (out / "report.html").read_text()
    assert "failed with signal 15" in page
    assert "&#34;&lt;b&gt;&#34;" in page
    assert cli("report", out).code == 0
    assert cli("emulate", "single-link", "--out", out, "--exec=c1=true").code == 2


def test_a_name_stays_within_the_folder_and_is_no_shell_text(cli, tmp_path):
    need_hosts()
    name, out = "../$(x) y", tmp_path / "out"
    options = [
        "--set",
        f"client.c1.name='{name}'",
        "--exec",
        f"{name}=echo '{{{name}}}'",
        "--no-report",
        "--json",
    ]
    outcome = cli("emulate", "single-link", "--out", out, *options)
    assert (out / json.loads(outcome.out)["commands"][0]["log"]).read_text() == "10.1.0.2\n"
    assert sorted(each.name for each in (out / "hosts").iterdir()) == ["..%2F$(x) y.log", "server.log"]
