"""The MAC against outside references: the peer's figures, closed forms and plain models.

Where the README gives a figure, that figure is the bound, and the runs are those of benchmarks/mac.py.
"""

import csv
from statistics import mean

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sixtyhop.mac.packets.saturation import full_burst
from sixtyhop.mac.settings import MacSettings
from sixtyhop.phy.mcs import find_mcs
from tests.docs.pages import claimed
from tests.mac import agreement, theory
from tests.mac.agreement import bundled
from tests.mac.harness import Run


@pytest.mark.parametrize("mode", agreement.PEER_MODES)
@pytest.mark.parametrize("mcs", range(1, 13))
def test_the_peers_goodputs(shared, mcs, mode):
    ours, theirs = agreement.peer_goodput(shared / "peer", mcs, mode)
    assert ours == pytest.approx(theirs, rel=claimed("Within {}% of ns-3 WiGig's, at") / 100)


def test_the_peers_goodputs_under_802_11ay(shared):
    compared = agreement.peer_edmg(shared / "peer")
    assert len(compared) == 20
    for ours, theirs in compared.values():
        assert ours == pytest.approx(theirs, rel=claimed("within {}% of ns-3 WiGig's at 20 settings") / 100)


@settings(max_examples=40)
@given(
    st.sampled_from(["sp", "cbap"]),
    st.integers(1, 21),
    st.sampled_from([(4, 1), (10, 2), (18, 3), (25, 4)]),
    st.sampled_from([("short", 32), ("normal", 64), ("long", 128)]),
    st.booleans(),
    st.sampled_from([0, 3839, 7935]),
    st.sampled_from([262_143, 1_048_575, 4_194_303]),
    st.sampled_from([64, 300, 1024]),
)
def test_other_settings_of_802_11ay(
    access, mcs, channel, guard, is_long, amsdu_bytes, ampdu_bytes, ampdu_mpdus
):
    phy = {
        "standard": "ay",
        "mcs": mcs,
        "guard_interval": guard[0],
        "long_codewords": is_long,
        "tx_power_dbm": 22,
    }
    mac = {
        "access": access,
        "amsdu_bytes": amsdu_bytes,
        "ampdu_bytes": ampdu_bytes,
        "ampdu_mpdus": ampdu_mpdus,
    }
    changes = {
        f"{name}.{key}": value for name, keys in (("phy", phy), ("mac", mac)) for key, value in keys.items()
    }
    run = Run(bundled("single-link", changes | {"ap.ap1.channel": channel[0]}, 3))
    limits = (amsdu_bytes, ampdu_bytes, ampdu_mpdus)
    expected_mbps = theory.edmg_goodput_mbps(access, mcs, channel[1], guard[1], is_long, *limits)
    assert run.total_mbps == pytest.approx(expected_mbps, rel=0.025)


def test_the_peers_longest_ampdus(shared):
    with (shared / "peer" / "goodput.csv").open() as file:
        theirs = {int(row["mcs"]): int(row["full_ampdu_bytes"]) for row in csv.DictReader(file)}
    assert {mcs: full_burst(MacSettings(), find_mcs(mcs), 1472)[1] for mcs in theirs} == theirs


@settings(max_examples=30)
@given(
    st.sampled_from(["sp", "cbap"]),
    st.integers(1, 12),
    st.sampled_from([64, 333, 1000, 3900, 7884]),
    st.sampled_from([0, 500, 3839, 7935]),
    st.sampled_from([0, 8191, 32767, 100_000, 262_143]),
)
def test_other_payloads_and_limits(access, mcs, payload_bytes, amsdu_bytes, ampdu_bytes):
    limits = {"amsdu_bytes": amsdu_bytes, "ampdu_bytes": ampdu_bytes}
    changes = {"mac.access": access, "phy.mcs": mcs, "traffic.payload_bytes": payload_bytes}
    run = Run(bundled("single-link", changes | {f"mac.{key}": value for key, value in limits.items()}, 2))
    assert run.total_mbps == pytest.approx(
        theory.lone_goodput_mbps(access, mcs, payload_bytes, **limits), rel=0.025
    )


@pytest.mark.parametrize(("mode", "intervals"), agreement.BIANCHI_INTERVALS.items())
@pytest.mark.parametrize("stations", [2, 5, 10, 20])
def test_bianchis_saturation_throughput(stations, mode, intervals):
    simulated, modelled = agreement.bianchi(stations, mode, intervals)
    assert simulated == pytest.approx(modelled, rel=claimed("Within {}% of Bianchi's model") / 100)


@pytest.mark.parametrize(("mode", "intervals"), [("plain", 4), ("aggregated", 60)])
def test_automatic_rates_keep_their_mcs_through_collisions_and_take_rts_only_where_it_pays(mode, intervals):
    simulated, _ = agreement.bianchi(20, mode, intervals, mcs="auto")
    best = max(agreement.bianchi_mbps(20, mode == "aggregated", rts) for rts in (False, True))
    assert simulated == pytest.approx(best, rel=0.03)


@pytest.mark.parametrize("stations", [2, 3])
def test_hidden_stations_against_a_stepped_model(stations):
    simulated, modelled = agreement.hidden_stations(stations)
    assert simulated == pytest.approx(modelled, rel=0.05)


@pytest.mark.parametrize(("stations", "slots"), [(5, 2), (10, 8), (24, 8)])
def test_abft_successes_follow_the_slotted_closed_form(stations, slots):
    successes, expected = agreement.abft(stations, slots, runs=50)
    assert successes > 150
    assert successes == pytest.approx(expected, abs=2.5 * expected**0.5)


def test_the_peers_dense_total_follows_from_its_contention(shared):
    like_the_peer, theirs = agreement.peer_dense(shared / "peer", "ask")
    assert mean(like_the_peer) == pytest.approx(theirs, rel=0.01)
    ours, _ = agreement.peer_dense(shared / "peer", "resend")
    assert claimed("we carry {}-") <= 100 * (mean(ours) / theirs - 1) <= claimed("-{}% more than ns-3 WiGig")


def test_a_saturated_hall_is_close_to_equal_shares_of_its_link_rates():
    simulated, closed_form, overhead, gap = agreement.hall_closed_form(20)
    assert gap < 0.01
    assert 0.85 * closed_form < simulated < closed_form
    assert overhead < 0.1
