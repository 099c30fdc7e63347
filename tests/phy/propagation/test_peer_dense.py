"""`dense` on ns-3 WiGig's own Q-D set and Talon codebooks, and its other sample sets in a run."""

import csv

import numpy as np
import pytest

import sixtyhop
from benchmarks.peer_dense import dense_scenario, slotted_mbps
from sixtyhop.core.errors import SixtyhopWarning
from sixtyhop.scenarios.building.world import build_propagation
from sixtyhop.scenarios.description.loading import load_scenario
from tests.phy.propagation.scenes import db

pytestmark = pytest.mark.filterwarnings("ignore::sixtyhop.core.errors.SixtyhopWarning")


@pytest.fixture
def files(shared):
    samples = shared / "peer" / "samples"
    codebooks = [samples / "codebook" / f"NUMERICAL_TALONAD7200_{kind}.txt.xz" for kind in ("AP", "STA")]
    return samples / "DenseScenario", *codebooks


def test_best_sectors_and_powers_match_the_peer(shared, files):
    bad_point = r"quasi-omni pattern is \+137\.3 dBi at 180 degrees \(line 186\)"
    with pytest.warns(SixtyhopWarning, match=bad_point):
        propagation = build_propagation(dense_scenario(*files))
    assert [len(antenna.beacon_sectors) for antenna in propagation.antennas[:2]] == [31, 16]
    assert propagation.antennas[0].peak_gain_dbi == pytest.approx(16.2, abs=0.05)

    def best(tx, rx):
        antenna = propagation.antennas[tx]
        snr = propagation.band(2).sweep_snr(tx, [rx])[0]
        beam = max(antenna.beacon_sectors, key=snr.__getitem__)
        return antenna.sector_name(beam), propagation.noise_dbm[rx] + db(snr[beam])

    errors_db = []
    for row in csv.DictReader((shared / "peer" / "dense.csv").read_text().splitlines()):
        station = int(row["station"])
        (down, down_dbm), (up, up_dbm) = best(0, station), best(station, 0)
        assert (down, up) == (row["ap_best_sector"], row["station_best_sector"])
        errors_db += [down_dbm - float(row["downlink_rx_dbm"]), up_dbm - float(row["uplink_rx_dbm"])]
    assert len(errors_db) == 20
    assert np.abs(errors_db).max() < 0.245


def test_the_total_goodput_lies_near_that_of_a_slotted_model(files):
    summary = sixtyhop.run(dense_scenario(*files, "duration_s=2.048")).summary
    assert summary["served"] == 10
    assert summary["goodput_mbps"]["total"] == pytest.approx(slotted_mbps(duration_us=4e6), rel=0.08)


@pytest.mark.parametrize("name", ["L-ShapedRoom", "L-Room-json"])
def test_a_walk_round_a_corner_carries_data_until_its_paths_fade(shared, name):
    channel = {"model": "qd", "file": str(shared / "peer" / "samples" / name), "qd_step_s": 0.01}
    table = {"duration_s": 2.048, "channel": channel, "ap": [{}], "client": [{}]}
    goodputs_mbps = [row["goodput_mbps"] for row in sixtyhop.run(load_scenario(table)).intervals]
    assert min(goodputs_mbps[:10]) > 3000
    assert goodputs_mbps[-1] == 0
