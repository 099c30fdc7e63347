import json

import pytest

from sixtyhop.association.protocols.messages import describe
from tests.mac.compliance.air import Air, Sniffer, contention_bss, write_own


@pytest.fixture
def late_ack(tmp_path):
    return write_own(tmp_path / "späte Ack.pcapng", Air().data(sifs=5).sent)


def test_a_lawful_capture(cli, tmp_path):
    outcome = cli("check", write_own(tmp_path / "air.pcapng", contention_bss(Air()).sent))
    assert (outcome.code, outcome.err) == (0, "")
    assert "interval 100 TU, 3 BTIs of 4 sectors" in outcome.out
    assert "A-BFT of 8 slots x 8 frames in 1301.0 us" in outcome.out
    assert f"DMG Beacon from 02:00:00:00:00:01: {describe(bytes([1, 1]))}" in outcome.out
    assert outcome.out.endswith("No violations.\n")


def test_a_violation_in_json(cli, late_ack):
    outcome = cli("check", late_ack, "--json")
    report = json.loads(outcome.out)
    message = "Ack from 02:00:00:00:00:01 starts 5.00 us after frame 1 ends; expected 3 us"
    assert (outcome.code, report["frames"], report["extensions"]) == (1, 2, [])
    assert report["violations"] == [{"rule": "sifs", "frame": 2, "message": message}]
    assert {"rule": "sifs", "passed": 0, "failed": 1, "undecidable": 0}.items() <= next(
        each for each in report["rules"] if each["rule"] == "sifs"
    ).items()


@pytest.mark.parametrize(
    ("options", "code"),
    [
        (["--tolerance-us", "2"], 0),
        (["--station", "02-00-00-00-00-02"], 0),
        (["--station", "02:00:00:00:00:01"], 1),
        (["--timestamp", "start"], 1),
    ],
)
def test_options(cli, late_ack, options, code):
    assert cli("check", late_ack, *options).code == code


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--tolerance-us", "nan"], "tolerance is nan"),
        (["--station", "ap1"], "not a MAC address"),
        (["--station", "02:00:00:00:00:09"], "sent none"),
        (["--timestamp", "middle"], "middle"),
    ],
)
def test_bad_options(cli, late_ack, options, cause):
    outcome = cli("check", late_ack, *options)
    assert (outcome.code, outcome.out) == (2, "")
    assert cause in outcome.err


def test_a_cut_off_file_draws_a_warning(cli, late_ack):
    late_ack.write_bytes(late_ack.read_bytes()[:-9])
    outcome = cli("check", late_ack, "--json")
    assert (outcome.code, json.loads(outcome.out)["frames"]) == (0, 1)
    assert "cut off after frame 1" in outcome.err


def test_what_is_no_60_ghz_capture(cli, tmp_path):
    other_band = Sniffer().write(tmp_path / "5ghz.pcap", Air().data().sent)
    other_band.write_bytes(
        other_band.read_bytes().replace((60480).to_bytes(2, "little"), (5180).to_bytes(2, "little"))
    )
    for path, cause in (
        (other_band, "another band"),
        (__file__, "not a capture"),
        (tmp_path / "none", "No such"),
    ):
        outcome = cli("check", path)
        assert outcome.code == 2
        assert cause in outcome.err


@pytest.mark.parametrize("frames", [4096, 4999, 5000, 8192])
def test_a_capture_of_any_length_gets_a_verdict(cli, tmp_path, frames):
    air = Air()
    while len(air.sent) < frames:
        air.data()
    outcome = cli("check", write_own(tmp_path / "air.pcapng", air.sent[:frames]), "--json")
    report = json.loads(outcome.out)
    assert (outcome.code, report["frames"]) == (int(bool(report["violations"])), frames)
