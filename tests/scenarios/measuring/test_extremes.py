"""Sampled histories keep their extremes, and snapshots know which links are cut."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sixtyhop
from sixtyhop.report.histories import Histories, thinned
from sixtyhop.scenarios.measuring.details import snapshots
from sixtyhop.scenarios.measuring.details.extremes import Extremes
from sixtyhop.scenarios.measuring.tally import true_snr_db

TWO_APS = {
    "ap": [{"position_m": [0, 0, 2]}, {"position_m": [7, 0, 2]}],
    "client": [{"position_m": [2, 0, 1]}, {"position_m": [5, 1, 1]}],
}


def known(history):
    return [value for _, value in history if value is not None]


@given(st.lists(st.integers(0, 9), min_size=2), st.integers(0, 20))
def test_joined_stretches_and_their_samples_span_all_values(values, split):
    stretches = Extremes(), Extremes()
    for time, value in enumerate(values):
        stretches[time >= split].note(0, value, time)
    beyond = list(stretches[0].followed_by(stretches[1]).beyond(values[:1], values[-1:]))
    shown = [values[0], values[-1], *(value for _, _, value in beyond)]
    assert (min(shown), max(shown)) == (min(values), max(values))
    assert all(values.index(value) == time for _, time, value in beyond)


@given(st.lists(st.none() | st.integers(-9, 9), min_size=1, max_size=200))
def test_a_thinned_history_keeps_its_extremes_and_a_gap(values):
    kept = thinned(list(enumerate(values)), 12)
    assert len(kept) <= 12
    assert all(values[time] == value for time, value in kept)
    for pick in (min, max):
        assert pick(known(kept), default=None) == pick(known(enumerate(values)), default=None)
    assert (len(known(kept)) < len(kept)) == (None in values)


def test_the_headsets_chart_reaches_the_extremes_of_a_look_every_millisecond():
    simulation = sixtyhop.Simulation("vr-room")
    (headset,) = (each for each in simulation.network.stations if each.name == "headset")
    looks = []
    for time_s in np.arange(1, 4001) / 1000:
        simulation.run(time_s)
        looks.append((true_snr_db(headset), time_s))
    result = simulation.result()
    histories = Histories(result)
    place = histories.places["headset"]
    (drawn,) = (trace for trace in histories.chart(place).traces if trace["name"] == "SNR")
    shown = sorted(zip(drawn["y"], drawn["x"], strict=True))
    assert shown[0] == pytest.approx(min(looks), abs=0.06)
    assert shown[-1][0] == pytest.approx(max(looks)[0], abs=0.06)
    assert min(each["snr_db"][place] for each in result.details["snapshots"]) > min(looks)[0] + 0.5


def test_a_long_run_keeps_a_short_dip_and_its_worst_and_best_interval(monkeypatch):
    monkeypatch.setattr(snapshots, "MOST_SNAPSHOTS", 16)
    dip = {"between": ["c1", "ap1"], "start_s": 1.33, "end_s": 1.38, "loss_db": 12}
    alone = {"ap": TWO_APS["ap"][:1], "client": TWO_APS["client"][:1], "outage": [dip]}
    result = sixtyhop.run(alone, "rssi", duration_s=70 * 0.1024)
    assert len(result.details["snapshots"]) < 16
    goodput, extreme_goodput, snr, _ = Histories(result).chart(0).traces
    lowest_db, at_s = min(zip(snr["y"], snr["x"], strict=True))
    assert (lowest_db, at_s) == (pytest.approx(snr["y"][0] - 12, abs=0.11), 1.33)
    shown_mbps = [value for value in goodput["y"] + extreme_goodput["y"] if value is not None]
    true_mbps = [row["goodput_mbps"] for row in result.intervals]
    assert [min(shown_mbps), max(shown_mbps)] == pytest.approx([min(true_mbps), max(true_mbps)], abs=0.01)


def test_a_load_that_no_snapshot_saw_is_kept(monkeypatch):
    monkeypatch.setattr(snapshots, "MOST_SNAPSHOTS", 16)
    scenario = TWO_APS | {"client": [TWO_APS["client"][0] | {"off_s": [[0.85, 0.87]]}]}
    details = sixtyhop.run(scenario, "rssi", duration_s=70 * 0.1024).details
    assert {each["ap"][0] for each in details["snapshots"]} == {0}
    assert details["extremes"]["loads"] == [[0, 0.85, 0]]


def test_a_link_is_cut_while_its_outage_lasts_and_so_is_a_backup():
    outages = [
        {"between": ["c1", "ap1"], "start_s": 0.72, "end_s": 0.73},
        {"between": ["c2", "ap1"], "start_s": 0.9, "end_s": 0.95},
    ]
    result = sixtyhop.run(TWO_APS | {"outage": outages}, "market", duration_s=1.1264)

    def moments(key):
        return {round(each["time_s"], 4): each[key] for each in result.details["snapshots"] if each[key]}

    assert (moments("were_cut"), moments("cut_backups")) == ({0.8192: [[2, 0]]}, {0.9216: [3]})
