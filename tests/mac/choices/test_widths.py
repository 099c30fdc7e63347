"""Which standard, width and MCS a link of 802.11ay takes."""

import math

import numpy as np
import pytest

from sixtyhop.mac.choices.ladder import Ladder
from sixtyhop.mac.settings import MacSettings
from sixtyhop.phy.channels.base import ChannelModel, Paths
from sixtyhop.phy.edmg import edmg_modes
from sixtyhop.phy.errors.table_model import shipped_model
from sixtyhop.phy.settings import PhySettings
from tests.mac.bonded import AY, WIDE_AP, of_kind, run_on_air
from tests.mac.harness import AP, BLOCK_ACK, DATA, ISOTROPIC, Run, ring, scenario


def modes(run):
    return [(row["standard"], row["bonded_channels"], row["mcs"]) for row in run.result.stations]


@pytest.mark.parametrize("rate_control", ["snr", "arf"])
def test_a_weak_link_narrows_and_reaches_as_far_as_802_11ad(rate_control):
    def at(distance_m, settings):
        return Run(scenario(ring(1, distance_m), settings | {"mac.rate_control": rate_control}, intervals=2))

    wide = AY | {"ap.ap1.channel": 25, "ap.ap1.primary_channel": 2}
    widths = [modes(at(distance_m, wide))[0][1] for distance_m in (2, 15, 55)]
    # ARF's last PPDU may be a trial of the next rung.
    assert widths in ([[4, 4, 1]] if rate_control == "snr" else [[4, 4, 1], [4, 4, 2]])
    assert 0.97 < at(55, wide).total_mbps / at(55, {}).total_mbps < 1.08


def test_the_ladder_has_the_fastest_of_all_modes_at_every_snr():
    phy, model = PhySettings(standard="ay"), shipped_model()
    ladder = Ladder(phy, MacSettings().suited_to(phy), model, 1472, phy, range(1, 5))
    needed_db = {
        mode: model.threshold_db(mode.curve, 0.01, 7648) + 10 * math.log10(mode.width)
        for mode in edmg_modes(long_codewords=False)
        if mode.guard_chips == 64
    }
    for snr_db in [step / 4 for step in range(140)]:
        fastest_mbps = max(mode.rate_mbps for mode, own_db in needed_db.items() if own_db <= snr_db)
        assert ladder.rungs[ladder.rung_at(snr_db)].rate_mbps == fastest_mbps


class Echo(ChannelModel):
    """A second path of 60% of the amplitude, 100 chips late: only the long guard holds it."""

    def paths(self, a, b, time_s):
        along = np.array([[1.0, 0.0, 0.0]] * 2)
        return Paths(np.array([10, 110]) / 1.76e9, np.array([1e-4, 0.6e-4j]), along, along)


def test_a_longer_guard_holds_a_late_echo():
    settings = AY | ISOTROPIC | {"channel.model": f"{__name__}:Echo", "phy.tx_power_dbm": 40}
    goodputs_mbps = {
        guard: Run(scenario(ring(1), settings | {"phy.guard_interval": guard}, aps=[WIDE_AP])).total_mbps
        for guard in ("short", "normal", "long")
    }
    assert goodputs_mbps["long"] > 1.5 * max(goodputs_mbps["short"], goodputs_mbps["normal"]) > 0


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
def test_each_link_uses_what_both_ends_have_and_gets_its_share_of_time(direction):
    clients = ring(4)
    for client, most in zip(clients, (4, 2, 1), strict=False):
        client |= {"standard": "ay", "max_bonded_channels": most}
    run = Run(scenario(clients, {"traffic.direction": direction}, aps=[WIDE_AP]))
    assert modes(run) == [("ay", 4, 21), ("ay", 2, 21), ("ay", 1, 21), ("ad", 1, 12)]
    shares = [rate / full for rate, full in zip(run.goodputs_mbps, (32340, 16170, 8085, 4620), strict=True)]
    assert shares == pytest.approx([0.23] * 4, abs=0.008)


def test_under_an_ap_of_802_11ad_a_station_of_802_11ay_sends_what_one_of_802_11ad_would():
    plain, able = (
        Run(scenario(ring(2, **keys), {"mac.access": "cbap"})) for keys in ({}, {"standard": "ay"})
    )
    assert able.summary["fingerprint"] == plain.summary["fingerprint"]


@pytest.mark.parametrize(("mcs", "theirs"), [(4, 4), (6, 5), (9, 8), (11, 9), (21, 12)])
def test_a_fixed_mcs_of_802_11ay_falls_to_the_fastest_that_a_peer_of_802_11ad_has(mcs, theirs):
    run = Run(scenario(ring(1), {"traffic.direction": "downlink"}, aps=[WIDE_AP | {"mcs": mcs}], intervals=1))
    assert modes(run) == [("ad", 1, theirs)]


@pytest.mark.parametrize(("at_ap", "at_client"), [(True, True), (True, False), (False, True)])
def test_long_codewords_need_both_ends(at_ap, at_client):
    clients = ring(1, long_codewords=at_client, kind="cbr", rate_mbps=1)
    _, air = run_on_air(scenario(clients, AY, aps=[AP | {"long_codewords": at_ap}], intervals=1))
    assert {each.mode.codeword_bits for each in of_kind(air, DATA)} == {1344 if at_ap and at_client else 672}


@pytest.mark.parametrize(
    ("amsdu_bytes", "most", "mpdus", "block_ack_bytes"),
    [(7935, 1024, 548, 153), (0, 1024, 1024, 153), (0, 256, 256, 57), (0, 64, 64, 33)],
)
def test_an_ampdu_fills_four_megabytes_or_the_window(amsdu_bytes, most, mpdus, block_ack_bytes):
    settings = AY | {"mac.amsdu_bytes": amsdu_bytes, "mac.ampdu_mpdus": most, "mac.beacon_interval_tu": 10}
    _, air = run_on_air(scenario(ring(1), settings, aps=[WIDE_AP], intervals=0.06))
    longest = max(of_kind(air, DATA), key=lambda each: each.psdu_bytes)
    reply = air[air.index(longest) + 1]
    assert (longest.mpdus, longest.psdu_bytes <= 4194303) == (mpdus, True)
    assert (reply.kind, reply.first_bytes, reply.mode.name, reply.mode.width) == (
        BLOCK_ACK,
        block_ack_bytes,
        "4",
        4,
    )
    bitmap = int.from_bytes(reply.head[20 : block_ack_bytes - 5], "little")
    assert (reply.head[16] >> 1 & 15, bitmap) == (8, (1 << mpdus) - 1)


def test_a_lossy_link_delivers_every_packet_once_and_in_order_through_the_wide_window():
    received = []
    settings = AY | {"phy.mcs": 21, "mac.amsdu_bytes": 0, "traffic.kind": "none", "mac.retry_limit": 30}

    def prepare(simulation):
        port = simulation.open_port("c1", None, on_delivery=lambda _, number, __: received.append(number))
        for _ in range(3900):
            port.send(1400)

    run = Run(scenario(ring(1, 4.3), settings, aps=[WIDE_AP], intervals=1), prepare=prepare)
    assert run.result.stations[0]["retry_share"] > 0.05
    assert received == list(range(3900))
