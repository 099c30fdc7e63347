"""`link waveform`, `link analyse`, and `link simulate` with the real receiver."""

import json
import subprocess
import sys
import zlib

import numpy as np
import pytest

from sixtyhop.core.errors import SixtyhopWarning
from sixtyhop.phy.errors.registry import make_error_model
from sixtyhop.phy.errors.settings import ErrorSettings
from sixtyhop.phy.mcs import CONTROL, MCS_TABLE, find_mcs


@pytest.fixture
def link(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: cli("link", *line.split())


@pytest.mark.parametrize("mcs", MCS_TABLE, ids=lambda mcs: mcs.name)
def test_every_mcs_survives_delay_offset_echoes_and_noise(mcs, link, tmp_path):
    generator = np.random.default_rng(mcs.index)
    psdu, delay = generator.bytes(60 if mcs is CONTROL else 700), generator.uniform(0, 3000)
    (tmp_path / "psdu").write_bytes(psdu)
    ppm, oversample = 20 * (-1) ** mcs.index, 1 + mcs.index % 3
    air = f"--delay-samples {delay} --offset-ppm {ppm} --echo 4.1:-8:70 --echo 19:-14"
    air += f" --snr-db {mcs.sensitivity_snr_db + 5} --oversample {oversample}"
    assert link(f"waveform --mcs {mcs.name} --psdu psdu {air} --out a.sigmf-meta").code == 0
    done = link("analyse a.sigmf-meta --json")
    report = json.loads(done.out)
    (ppdu,) = report["ppdus"]
    assert (ppdu["mcs"], ppdu["bytes"], ppdu["psdu_hex"]) == (mcs.number, len(psdu), psdu.hex())
    assert ppdu["start_sample"] == pytest.approx(delay, abs=1)
    assert ppdu["cfo_hz"] == pytest.approx(ppm * 60480, abs=5000)
    assert (done.code, report["violations"], report["skipped"]) == (0, [], [])


def test_bare_chips_are_one_row_of_txtime_and_leave_only_the_mask_unjudged(link):
    link("waveform --mcs 2 --bytes 1000 --scrambler-seed 66 --out a.npy")
    samples = np.load("a.npy")
    assert (samples.shape, samples.dtype) == ((find_mcs(2).txtime(1000),), np.complex64)
    done = link("analyse a.npy --json")
    report = json.loads(done.out)
    (ppdu,) = report["ppdus"]
    assert (ppdu["start_sample"], ppdu["scrambler_seed"], ppdu["psdu_hex"][508:516]) == (0, 66, "feff0001")
    assert (done.code, [each["rule"] for each in report["undecided"]]) == (0, ["spectral-mask"])


def test_a_clean_transmitter_passes_every_rule_and_a_compressed_one_fails_the_mask(link, tmp_path):
    link("waveform --mcs 8 --bytes 3000 --oversample 4 --out clean.npy")
    link("waveform --mcs 8 --bytes 3000 --oversample 4 --backoff-db -10 --out hot.sigmf-meta")
    clean = link("analyse clean.npy --sample-rate-hz 7.04e9 --json")
    assert (clean.code, {rule["passed"] for rule in json.loads(clean.out)["rules"]}) == (0, {1})
    hot = link("analyse hot.sigmf-meta --plot hot.svg")
    assert (hot.code, "sample 0, spectral-mask: the spectrum is" in hot.out.split("Violations: 1")[1]) == (
        1,
        True,
    )
    assert "Spectral mask: failed" in (tmp_path / "hot.svg").read_text()


def test_a_wrong_rate_finds_nothing_and_says_so(link, tmp_path):
    assert "--sample-rate-hz 3.52e9" in link("waveform --mcs 2 --bytes 9 --oversample 2 --out a.npy").out
    done = link("analyse a.npy --json")
    assert (done.code, json.loads(done.out)["ppdus"], "Check the sample rate" in done.err) == (0, [], True)
    assert (link("analyse a.npy --plot a.png").code, (tmp_path / "a.png").exists()) == (2, False)


def test_a_frame_of_a_run_goes_through_its_waveform(cli, link):
    settings = ["--set", "warmup_s=0", "--set", "capture.snap_bytes=0", "--set", "mac.ampdu_bytes=20000"]
    cli("run", "single-link", "--duration", 0.002, *settings, "--pcap", "--no-report", "--out", "run")
    link("waveform --capture run/air.pcapng --frame 1 --out beacon.npy")
    link("waveform --capture run/air.pcapng --frame 9 --ampdu --out data.npy")
    beacon, data = (
        json.loads(link(f"analyse {name}.npy --json").out)["ppdus"][0] for name in ("beacon", "data")
    )
    assert (beacon["mcs"], zlib.crc32(bytes.fromhex(beacon["psdu_hex"]))) == (0, 0x2144DF1C)
    assert (data["mcs"], data["aggregation"], data["psdu_hex"][6:10]) == (12, True, "4e88")


def test_an_extended_mcs_says_what_it_does_to_the_seed(link):
    assert "so the seed is 98" in link("waveform --mcs 12.4 --bytes 249 --scrambler-seed 2 --out a.npy").err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("waveform --mcs 13 --bytes 9 --out a.npy", "--mcs: there is no MCS 13"),
        ("waveform --bytes 9 --out a.npy", "Give --mcs"),
        ("waveform --mcs 2 --out a.npy", "exactly one source"),
        ("waveform --mcs 0 --bytes 9 --out a.npy", "--bytes: MCS 0 cannot carry 9"),
        ("waveform --mcs 1 --bytes 96118 --out a.npy", "at most 96117 octets"),
        ("waveform --mcs 2 --bytes 9 --scrambler-seed 0 --out a.npy", "Use 1 to 127"),
        ("waveform --mcs 0 --bytes 14 --scrambler-seed 16 --out a.npy", "Use 0 to 15"),
        ("waveform --mcs 12.4 --bytes 252 --scrambler-seed 64 --out a.npy", "a seed of 0"),
        ("waveform --mcs 2 --bytes 9 --out a.wav", "End the name in"),
        ("waveform --mcs 2 --bytes 9 --oversample 0 --out a.npy", "--oversample: 0 is out of range"),
        ("waveform --mcs 2 --bytes 9 --oversample 1.5 --out a.npy", "not a whole number"),
        ("waveform --mcs 2 --bytes 9 --adc-bits 1.5 --out a.npy", "--adc-bits: 1.5 is not a whole number"),
        ("waveform --mcs 2 --bytes 9 --seed inf --out a.npy", "--seed: inf is not a whole number"),
        ("analyse none.npy --channel 1.5", "--channel: 1.5 is not a whole number"),
        ("txtime --mcs 2 --bytes 1.5", "--bytes: 1.5 is not a whole number"),
        ("txtime --standard ay --mcs 2 --bytes 9 --bonded-channels 1.5", "1.5 is not a whole number"),
        ("thresholds --bytes 1.5", "--bytes: 1.5 is not a whole number"),
        ("simulate --mcs 2 --receiver real --packets 1.5", "--packets: 1.5 is not a whole number"),
        ("waveform --mcs 2 --bytes 99999 --oversample 32 --out a.npy", "the limit is 30000000"),
        ("waveform --mcs 2 --bytes 9 --cfo-hz nan --out a.npy", "--cfo-hz: nan is out of range"),
        ("waveform --mcs 2 --bytes 9 --rapp-smoothness 3 --out a.npy", "Add --backoff-db"),
        ("waveform --mcs 2 --bytes 9 --echo 5 --out a.npy", "'5' is not an echo"),
        ("waveform --mcs 2 --bytes 9 --packet-type trn-t --out a.npy", "Add --training-units"),
        ("waveform --mcs 2 --bytes 9 --frame 1 --out a.npy", "Add --capture"),
        ("waveform --mcs 2 --bytes 9 --out taken.sigmf-meta", "taken.sigmf-data: this file exists"),
        ("analyse none.npy", "no such file"),
        ("analyse taken.sigmf-data", "taken.sigmf-meta"),
        ("analyse taken.sigmf-data --sample-rate-hz 1e9", "--sample-rate-hz: a sample rate of"),
        ("simulate --mcs 2 --adc-bits 4", "Add --receiver real"),
        ("simulate --mcs 2 --receiver real --standard ay", "only 802.11ad"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(line, message, link, tmp_path):
    (tmp_path / "taken.sigmf-data").write_text("mine")
    done = link(line)
    assert (done.code, done.out, [path.name for path in tmp_path.iterdir()]) == (2, "", ["taken.sigmf-data"])
    assert message in done.err


def test_waveforms_and_the_real_receiver_load_no_tensorflow(tmp_path):
    script = """
import sys
from sixtyhop.cli.app import main
real = "simulate --mcs 2 --bytes 9 --snr 5 --packets 1 --receiver real --out a.csv"
for line in ("waveform --mcs 2 --bytes 9 --out a.npy", "analyse a.npy", real):
    assert main(["link", *line.split()]) == 0
assert not {"tensorflow", "matplotlib"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, capture_output=True)


def test_a_measured_loss_goes_into_a_run_once(link):
    simulate = "simulate --mcs 10 --bytes 300 --receiver real --packets 15 --json --out real.csv"
    rows = json.loads(link(f"{simulate} --adc-bits 3 --snr 8:11:1").out)
    (loss_db,) = {row["implementation_loss_db"] for row in rows}
    # Three bits add a twelfth of the power at two samples a chip. Beside the 8 dB needed, that costs 1.6 dB.
    assert loss_db == pytest.approx(1.6, abs=0.8)
    ideal_db = json.loads(link("thresholds --per 0.1 --bytes 300 --json").out)["10"]

    def received_db(**said):
        model = make_error_model(ErrorSettings(error_model="real.csv", **said), implementation_loss_db=5.0)
        return model.threshold_db(find_mcs(10), 0.1, 300) + 5.0

    with pytest.warns(SixtyhopWarning, match=r"real adc_bits=3.*place of implementation_loss_db, 5 dB"):
        assert received_db() == pytest.approx(ideal_db + loss_db, abs=0.3)
    assert received_db(error_table_includes_implementation_loss=True) == pytest.approx(
        ideal_db + loss_db, abs=0.3
    )
    assert "from another receiver (real adc_bits=3)" in link(f"{simulate} --snr 9").err


def test_a_recording_without_ppdus_is_not_called_clean(link):
    np.save("a.npy", np.zeros(100, dtype=complex))
    done = link("analyse a.npy")
    assert (done.code, done.out.splitlines()[-1]) == (0, "Nothing is judged.")
