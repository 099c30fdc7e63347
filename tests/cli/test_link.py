import csv
import json

import pytest

from sixtyhop.cli.number_lists import parse_mcs_list, parse_numbers
from sixtyhop.phy.errors.table import read_error_table
from sixtyhop.phy.link.availability import link_simulation_problem
from sixtyhop.phy.link.sweep import Sweep
from tests.conftest import need

RESPONSE = "delay_ns,gain_db,phase_deg\n10,-70,0\n12.5,-71,90\n"


@pytest.fixture(scope="module")
def compiled():
    need(link_simulation_problem() is None, str(link_simulation_problem()))
    from sixtyhop.phy.link.simulator import LinkSimulator

    return LinkSimulator()


@pytest.fixture
def simulate(cli, compiled, monkeypatch):
    """The real command, on one simulator and in small batches, to save time."""
    monkeypatch.setattr(Sweep, "_simulator", compiled)
    monkeypatch.setattr("sixtyhop.phy.link.simulator._BATCH_CODEWORDS", 128)

    def run(options, *more):
        return cli("link", "simulate", "--json", *options.split(), *more)

    return run


def test_lists_and_ranges():
    assert parse_numbers(["-2:-1:0.5,3", "5-6", "-1"], "--snr") == [-2, -1.5, -1, 3, 5, 6]
    assert parse_numbers(["0:0.3:0.1"], "--snr") == [0, 0.1, 0.2, 0.3]
    assert [mcs.name for mcs in parse_mcs_list(["9-10,12-12.2"], "--mcs")] == [
        "9",
        "10",
        "12",
        "12.1",
        "12.2",
    ]
    assert len(parse_mcs_list(["ALL"], "--mcs")) == 20


def test_simulate_sends_the_packets_asked_for(simulate):
    rows = json.loads(simulate("--mcs 2,6 --snr -6,9 --bytes 200 --packets 70").out)
    assert [(row["mcs"], row["snr_db"], row["packets"], row["errors"], row["per"]) for row in rows] == [
        (2, -6, 70, 70, 1),
        (2, 9, 70, 0, 0),
        (6, -6, 70, 70, 1),
        (6, 9, 70, 0, 0),
    ]
    assert rows[1]["per_high"] == pytest.approx(0.052, abs=1e-3)


def test_simulate_stops_on_enough_errors(simulate):
    (row,) = json.loads(simulate("--mcs 2 --snr -1.5 --bytes 42 --packets 100000 --errors 40").out)
    assert row["errors"] >= 40
    assert row["packets"] < 1000


def test_an_interrupted_simulation_resumes_to_the_same_table(simulate, compiled, monkeypatch, tmp_path):
    options = "--mcs 2 --snr -1.5:-1:0.5 --bytes 42 --packets 300 --out"
    straight, resumed = tmp_path / "straight.csv", tmp_path / "resumed.csv"
    assert simulate(options, straight).code == 0
    send, batches = compiled.send, []

    def counted(*arguments):
        batches.append(arguments)
        if len(batches) == 5:
            raise KeyboardInterrupt
        return send(*arguments)

    monkeypatch.setattr(compiled, "send", counted)
    assert simulate(options, resumed).code == 130
    assert not resumed.exists()
    assert simulate(options, resumed).code == simulate(options, resumed).code == 0
    assert len(batches) == 6 + 1
    assert resumed.read_text() == straight.read_text()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["resumed.csv", "straight.csv"]

    assert "another channel or seed" in simulate(options, resumed, "--seed", 2).err
    assert simulate(options, resumed, "--seed", 2, "--force").code == 0
    assert resumed.read_text() != straight.read_text()


def test_a_waterfall_becomes_a_table_and_a_figure(simulate, cli, tmp_path):
    table, figure = tmp_path / "table.csv", tmp_path / "curves.png"
    assert simulate("--mcs 6 --bytes 84 --packets 300 --errors 30 --out", table, "--plot", figure).code == 0
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert (rows[0]["per"], rows[0]["source"], rows[-1]["source"]) == ("1.0", "measured", "fitted")
    assert figure.read_bytes().startswith(b"\x89PNG")
    ours, shipped = (
        json.loads(cli("link", "thresholds", "--per", 0.2, "--bytes", 84, "--json", *more).out)
        for more in (["--table", table], [])
    )
    assert ours == {"6": pytest.approx(shipped["6"], abs=0.15)}


def test_a_users_impulse_response_costs_snr(simulate, tmp_path):
    (tmp_path / "h.csv").write_text(RESPONSE)
    options = "--mcs 6 --snr 3 --bytes 420 --packets 12"
    assert json.loads(simulate(options).out)[0]["errors"] == 0
    assert json.loads(simulate(options, "--response", tmp_path / "h.csv").out)[0]["errors"] > 6


def test_a_scenarios_link(simulate):
    options = "--mcs 6 --snr 5 --bytes 420 --packets 5 --scenario single-link --between"
    outcome = simulate(options, "c1", "ap1")
    assert json.loads(outcome.out)[0]["errors"] == 0
    assert "effective SINR" in outcome.err
    assert "Did you mean 'ap1'" in simulate(options, "c1", "ap11").err


def test_the_columns_of_a_response_can_be_named(simulate, tmp_path):
    (tmp_path / "ours.csv").write_text(RESPONSE)
    (tmp_path / "theirs.dat").write_text("-70 0 0.01\n-71 90 0.0125\n")
    options = "--mcs 6 --snr 3 --bytes 42 --packets 5 --response"
    stated = ["--column", "gain_db=1", "--column", "phase_deg=2", "--column", "delay_us=3"]
    assert simulate(options, tmp_path / "ours.csv", "--out", tmp_path / "a.csv").code == 0
    assert simulate(options, tmp_path / "theirs.dat", *stated, "--out", tmp_path / "b.csv").code == 0
    ours, theirs = (read_error_table(tmp_path / name) for name in ("a.csv", "b.csv"))
    assert (theirs.channel, theirs.points) == (ours.channel, ours.points)
    assert " ".join(stated) in theirs.made_by[0]


def test_a_table_of_802_11ay_carries_into_a_run(simulate, cli, tmp_path):
    table = tmp_path / "table.csv"
    options = "--standard ay --long-codewords --mcs 12 --snr 5,10 --bytes 84 --packets 20 --out"
    rows = json.loads(simulate(options, table).out)
    assert [(row["mcs"], row["per"]) for row in rows] == [(12, 1), (12, 0)]
    assert "--standard ay --long-codewords --mcs 12" in read_error_table(table).made_by[0]

    thresholds = ("link", "thresholds", "--table", table, "--json")
    assert list(json.loads(cli(*thresholds, "--standard", "ay", "--long-codewords").out)) == ["12"]
    assert "only EDMG MCS 12 (long codewords)" in cli(*thresholds).err

    run = ("run", "single-link", "--duration", 0.2, "--no-report", "--json", "--set", "phy.mcs=auto")
    run += ("--set", f"phy.error_model={table}")
    assert cli(*run, "--out", tmp_path / "ad").code == 2
    outcome = cli(
        *run, "--set", "phy.standard=ay", "--set", "phy.long_codewords=true", "--out", tmp_path / "ay"
    )
    assert 0.8 * 3080 < json.loads(outcome.out)["goodput_mbps"]["total"] < 3080


def test_the_guard_and_the_width_reach_the_channel(simulate, tmp_path):
    (tmp_path / "h.csv").write_text("delay_ns,real,imag\n0,1,0\n65,0,0.9\n")
    options = "--standard ay --mcs 12 --bonded-channels 2 --snr 14 --bytes 1500 --packets 5 --guard-interval"
    short, long = (
        json.loads(simulate(options, guard, "--response", tmp_path / "h.csv").out)[0]["errors"]
        for guard in ("short", "long")
    )
    assert (short, long) == (5, 0)


def test_a_scenarios_link_has_the_noise_of_its_width(simulate):
    options = "--standard ay --mcs 7 --snr 5 --bytes 42 --packets 1 --scenario single-link --between c1 ap1"
    assert "does not bond 2 channels" in simulate(options, "--bonded-channels", 2).err
    options += " --set phy.standard=ay --set ap.ap1.channel=9 --bonded-channels"
    narrow_db, wide_db = (
        float(simulate(options, width).err.split("SNR of ")[1].split()[0]) for width in (1, 2)
    )
    assert narrow_db - wide_db == pytest.approx(3, abs=0.3)


def test_thresholds_of_802_11ay_have_its_numbers(cli):
    ad, ay = (
        json.loads(cli("link", "thresholds", "--standard", name, "--json").out) for name in ("ad", "ay")
    )
    assert list(ay) == [str(number) for number in range(1, 22)]
    assert (ay["7"], ay["21"]) == (ad["6"], ad["12.6"])


def test_a_foreign_file_is_never_replaced_unasked(simulate, tmp_path):
    for name, text in (("notes.csv", "my notes"), ("mine.csv", "mcs,snr_db,per,bytes\n2,0,0.1,100\n")):
        (tmp_path / name).write_text(text)
        outcome = simulate("--mcs 2 --snr 5 --packets 1 --out", tmp_path / name)
        assert (outcome.code, (tmp_path / name).read_text()) == (2, text)
        assert "--force" in outcome.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("simulate --mcs 13", "--mcs: there is no MCS 13"),
        ("simulate --mcs 9-2", "not a range"),
        ("simulate --mcs 2 --snr nan", "--snr: 'nan'"),
        ("simulate --mcs 2 --snr 500", "--snr: 500 is out of range"),
        ("simulate --mcs 2 --snr 5:1", "not a range"),
        ("simulate --mcs 2 --snr 0:0.25:10", "first:last:step"),
        ("simulate --mcs 2 --snr 0:10:1e-9", "more than 10000"),
        ("simulate --mcs 0 --bytes 4096", "MCS 0 cannot carry 4096 octets. Use 14 to 1023"),
        ("simulate --mcs 2 --bytes 10.5", "not a whole number"),
        ("simulate --mcs 2 --packets 0", "--packets: 0 is out of range"),
        ("simulate --mcs 2 --plot curves.gif", ".png"),
        ("simulate --mcs 2 --beams sweep", "Add --scenario"),
        ("simulate --mcs 2 --scenario single-link", "--between"),
        ("simulate --mcs 2 --column real=1", "--response"),
        ("simulate --mcs 2 --long-codewords", "--long-codewords: 802.11ad has no such choice"),
        ("simulate --mcs 2 --guard-interval short", "Add --standard ay"),
        ("simulate --standard ay --mcs 20-22", "--mcs: 802.11ay has no single-carrier MCS 22"),
        ("simulate --standard ay --mcs 0", "the EDMG control mode is not simulated"),
        ("simulate --standard ay --mcs 2 --bonded-channels 5", "--bonded-channels: 5 is out of range"),
        ("thresholds --long-codewords", "Add --standard ay"),
        ("thresholds --column per=1", "--table"),
        ("thresholds --per 1.5", "--per"),
        ("thresholds --per nan", "--per"),
        ("thresholds --bytes 0", "--bytes"),
    ],
)
def test_bad_arguments(cli, arguments, message):
    outcome = cli("link", *arguments.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


def test_thresholds_mark_the_fitted_tail(cli):
    assert "fitted" not in cli("link", "thresholds", "--per", 0.1, "--bytes", 1000).out
    assert cli("link", "thresholds", "--per", 1e-6).out.count("fitted") == 20
    outcome = cli("link", "thresholds", "--per", 1e-6, "--json")
    assert len(json.loads(outcome.out)) == 20
    assert "fitted" in outcome.err
    assert json.loads(cli("link", "thresholds", "--error-model", "sensitivity", "--json").out)["12"] == 13.5
