from itertools import pairwise

import pytest

from sixtyhop.core.errors import InputError
from sixtyhop.core.time import CHIPS_PER_US, from_s
from sixtyhop.scenarios.running.simulation import Simulation
from tests.association.onair.networks import cut, events_of, paths, row_of, run_table, table_scenario

LINKS = {"c1 a1": 25, "r1 a1": 25, "c1 r1": 25, "r2 a1": 25, "c1 r2": 5}
IDLE_RELAYS = [{"name": name, "kind": "none"} for name in ("r1", "r2")]
CUT_S = 0.55


def switching(mode, **settings):
    return {"relaying__link_switching": mode, "association__policy": "none", "relay": IDLE_RELAYS} | settings


def exchanges_of(folder, links, intervals, **settings):
    simulation, records = Simulation(table_scenario(folder, links, intervals, **settings)), []
    simulation.connect("/nodes/*/mac/exchange", lambda path, record: records.append(record))
    simulation.run()
    return simulation.result(), records


def test_a_client_searches_measures_and_sets_up_the_best_relay(tmp_path):
    result, records = exchanges_of(tmp_path, LINKS, 5, **switching("hd-df"))
    assert [event["detail"] for event in events_of(result, "relay_link_set_up")] == ["r1"]
    frames = [(each.sender, each.receiver) for each in records if each.kind == "signalling" and each.answered]
    search, announcement = [("c1", "a1"), ("a1", "c1")], [("c1", "a1")]
    measurements = [("c1", "r2"), ("r2", "c1"), ("c1", "r1"), ("r1", "c1")]
    set_up = [("c1", "r1"), ("r1", "a1"), ("a1", "r1"), ("r1", "c1")]
    assert frames == search + measurements + set_up + announcement


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
@pytest.mark.parametrize(("mode", "part"), [("hd-df", 0.5), ("fd-af", 1.0)])
def test_the_relay_link_takes_over_inside_the_sp(tmp_path, mode, part, direction):
    settings = switching(mode, traffic__direction=direction, warmup_s=0.72)
    clear = run_table(tmp_path, LINKS, 12, **settings)
    result, records = exchanges_of(tmp_path, LINKS, 12, outage=[cut("c1", "a1", CUT_S)], **settings)
    assert (paths(result)["c1"], result.summary["handovers"], result.summary["packets"]["dropped"]) == (
        "r1",
        0,
        0,
    )
    # The rate of two equal hops in turn is half that of one; an amplifier costs 3 dB of a large margin.
    expected_mbps = part * row_of(clear, "c1")["goodput_mbps"]
    assert row_of(result, "c1")["goodput_mbps"] == pytest.approx(expected_mbps, rel=0.05)
    missed = next(each for each in records if not each.answered and each.end >= from_s(CUT_S))
    resumed = next(each for each in records if each.start > missed.start and each.answered)
    assert resumed.start - missed.end <= (200 + 7) * CHIPS_PER_US


def test_an_amplifier_passes_on_its_own_noise(tmp_path):
    links = {"c1 a1": 25, "r1 a1": 10, "c1 r1": 10}
    settings = switching("fd-af", relay=IDLE_RELAYS[:1], outage=[cut("c1", "a1", CUT_S)])
    _, records = exchanges_of(tmp_path, links, 7, **settings)
    last = [each for each in records if each.kind == "data"][-1]
    assert (last.sender, last.receiver, last.answered) == ("c1", "a1", True)
    assert last.snr_db == pytest.approx(6.778, abs=0.001)  # 10 log10(10 * 10 / 21)


def test_hd_df_keeps_to_its_periods_and_returns_to_the_direct_link(tmp_path):
    periods = {"relaying__first_period_us": 1000, "relaying__second_period_us": 1500}
    result, records = exchanges_of(
        tmp_path, LINKS, 12, outage=[cut("c1", "a1", CUT_S, 0.9)], **switching("hd-df", **periods)
    )
    during = [each for each in records if each.kind == "data" and from_s(0.722) < each.start < from_s(0.742)]
    turns = [(a, b) for a, b in pairwise(during) if a.sender != b.sender]
    lengths_us = {
        (one[1].sender, (two[1].start - one[1].start) // CHIPS_PER_US) for one, two in pairwise(turns)
    }
    assert lengths_us == {("c1", 1000), ("r1", 1500)}
    assert [event["detail"] for event in events_of(result, "link_switched")] == [
        "to its relay",
        "to the direct link",
    ]


def test_alternation_swaps_links_at_every_interval(tmp_path):
    _, records = exchanges_of(tmp_path, LINKS, 6, **switching("fd-af", relaying__alternation=True))
    data = [each for each in records if each.kind == "data" and from_s(0.52) < each.start < from_s(0.53)]
    direct, relayed = sorted((data[0::2], data[1::2]), key=lambda part: -part[0].snr_db)
    assert {round(each.snr_db) for each in direct} == {25}
    assert {round(each.snr_db) for each in relayed} == {22}
    assert {later.start - earlier.start for earlier, later in pairwise(data)} == {200 * CHIPS_PER_US}


def test_the_link_is_torn_down_when_its_relay_goes_and_another_is_set_up(tmp_path):
    relays = [IDLE_RELAYS[0] | {"off_s": [[CUT_S, 9]]}, IDLE_RELAYS[1]]
    result = run_table(tmp_path, LINKS, 14, **switching("hd-df", relay=relays))
    found = [
        (event["event"], event["detail"])
        for event in events_of(result, "relay_link_set_up", "relay_link_torn_down")
    ]
    assert found == [("relay_link_set_up", "r1"), ("relay_link_torn_down", "r1"), ("relay_link_set_up", "r2")]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (switching("hd-df", mac__access="cbap"), "built only for scheduled"),
        (switching("hd-df", relaying__alternation=True), "would ignore this key"),
    ],
)
def test_what_is_not_built_is_refused(tmp_path, settings, words):
    with pytest.raises(InputError, match=words):
        run_table(tmp_path, LINKS, 1, **settings)


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
@pytest.mark.parametrize("access_db", [25, 1])
def test_the_papers_full_duplex_relay_delivers_its_closed_form(tmp_path, access_db, direction):
    links = {"r1 a1": 25, "c1 r1": access_db}
    result = run_table(
        tmp_path, links, 12, association__relay_duplex="full", traffic__direction=direction, warmup_s=0.4096
    )
    access_mbps, backhaul_mbps = (link.rate_mbps for link in result.links.links)
    client_mbps = min(access_mbps, backhaul_mbps / 2)
    found = [row_of(result, name)["goodput_mbps"] for name in ("c1", "r1")]
    # Beacons, training and contention periods take about a tenth of the air.
    assert found == pytest.approx([0.9 * client_mbps, 0.9 * (backhaul_mbps - client_mbps)], rel=0.04)
