"""802.11ay above the MAC: policies, the optimum, backups, link tables, TCP, surveys and the report."""

import pytest

from sixtyhop.association.distributed.agent import Link
from sixtyhop.association.model.link_table import read_link_table
from sixtyhop.association.onair.reporter import to_link, to_measurement
from sixtyhop.association.registry import POLICIES
from sixtyhop.report import render_run
from tests.docs.pages import claimed
from tests.mac.bonded import AY, WIDE_AP
from tests.mac.harness import INTERVAL_S, Run, ring, scenario

#: The nearer AP has one channel, and the other four.
APS = [{"position_m": [0, 0, 2.5], "channel": 5}, {"position_m": [7, 0, 2.5], "channel": 25}]
BETWEEN = [{"position_m": [2.2, 0.5, 1]}]
WEIGHING_RATES = ("market", "optimal", "auction", "auction-direct")


@pytest.mark.parametrize("policy", sorted(POLICIES.built_in))
def test_every_policy_serves_and_those_that_weigh_rates_take_the_wider_ap(policy):
    run = Run(
        scenario(
            BETWEEN, AY | {"association.policy": policy, "results.gap_intervals": 4}, aps=APS, intervals=20
        )
    )
    row, rates_mbps = run.result.stations[0], {link.peer: link.rate_mbps for link in run.result.links.links}
    assert rates_mbps["ap2"] > 2.5 * rates_mbps["ap1"] > 15_000
    assert 0.88 < run.result.intervals[-1]["goodput_mbps"] / rates_mbps[row["ap"]] < 1
    if policy in WEIGHING_RATES:
        assert (row["ap"], run.summary["gap"]) == ("ap2", pytest.approx(0, abs=1e-6))
    elif policy.startswith("rssi"):
        assert (row["ap"], run.summary["gap"] > 0.5) == ("ap1", True)


@pytest.mark.parametrize("rate_mbps", [0.125, 4000.5, 7999.875, 8000, 8100, 30_656, 34_650])
def test_a_controller_is_told_any_rate(rate_mbps):
    told_mbps = to_link(to_measurement(0, Link(30.0, rate_mbps))).rate_mbps
    assert told_mbps == pytest.approx(rate_mbps, abs=16 * (rate_mbps > 8000))


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_a_fail_over_goes_from_four_channels_to_a_backup_of_802_11ad(transport):
    settings = {"association.policy": "market", "association.backup": True, "traffic.transport": transport}
    cut = [{"between": ["c1", "ap2"], "start_s": 15.5 * INTERVAL_S, "loss_db": 80}]
    aps = [APS[0], APS[1] | {"standard": "ay"}]
    run = Run(scenario([BETWEEN[0] | {"standard": "ay"}], settings, aps=aps, intervals=19, outage=cut))
    goodputs_mbps = [row["goodput_mbps"] for row in run.result.intervals]
    assert (len(run.events("backup_used")), run.result.stations[0]["standard"]) == (1, "ad")
    assert goodputs_mbps[13] > 18_000 > 4400 > goodputs_mbps[-1] > 3600
    assert run.result.flows[0]["dropped"] == 0


def test_a_relays_link_to_its_client_is_as_wide_as_the_bss_that_it_is_in():
    cuts = [{"between": ["c1", ap], "start_s": 0, "loss_db": 90} for ap in ("ap1", "ap2")]
    cuts.append({"between": ["r1", "ap2"], "start_s": 12 * INTERVAL_S, "loss_db": 90})
    relay = [{"position_m": [5, 1, 1.5], "kind": "none"}]
    settings = AY | {"association.policy": "market", "association.backup": True}
    run = Run(scenario(BETWEEN, settings, aps=APS, relay=relay, outage=cuts, intervals=24))
    goodputs_mbps = [row["goodput_mbps"] for row in run.result.intervals]
    assert [(row["ap"], row["bonded_channels"]) for row in run.result.stations] == [("ap1", 1)] * 2
    assert goodputs_mbps[10] > 13_000 > 3900 > goodputs_mbps[-1] > 3400


def test_the_true_rate_of_that_link_is_in_the_relays_bss_and_not_in_its_strongest():
    cuts = [{"between": ["c1", ap], "start_s": 0, "loss_db": 90} for ap in ("ap1", "ap2")]
    settings = AY | {"association.policy": "optimal", "results.gap_intervals": 1}
    relay = [{"position_m": [2, 0.5, 1.5]}]
    aps = [APS[0], APS[1] | {"position_m": [5, 0, 2.5]}]
    run = Run(
        scenario([{"position_m": [3, 2, 1]}], settings, aps=aps, relay=relay, outage=cuts, intervals=14)
    )
    assert [(row["ap"], row["bonded_channels"]) for row in run.result.stations] == [("ap2", 4)] * 2
    assert [link.rate_mbps > 30_000 for link in run.result.links.links if link.peer == "r1"] == [True]


@pytest.mark.parametrize("access", ["sp", "cbap"])
def test_tcp_gets_most_of_udps_goodput(access):
    udp, tcp = (
        Run(
            scenario(
                ring(1), AY | {"mac.access": access, "traffic.transport": each}, aps=[WIDE_AP], intervals=4
            )
        )
        for each in ("udp", "tcp")
    )
    assert 0.85 < tcp.total_mbps / udp.total_mbps < 0.96


@pytest.mark.parametrize(("distance_m", "words"), [(5, "gets {} Gbit/s at 5 m"), (15, "and {} at 15 m")])
def test_what_tcp_gets_on_four_channels(distance_m, words):
    settings = AY | {"traffic.transport": "tcp", "association.policy": "market", "association.backup": True}
    run = Run(scenario(ring(1, distance_m), settings, aps=[WIDE_AP], intervals=4))
    for page in ("README.md", "docs/80211ay.md"):
        assert run.total_mbps / 1000 == pytest.approx(claimed(words, page), abs=0.1)


def test_the_backbone_holds_what_two_stations_send_each_other_in_an_interval():
    clients = [ring(2)[0] | {"traffic": {"peer": "c2"}}, ring(2)[1] | {"traffic": {"kind": "none"}}]
    run = Run(scenario(clients, AY, aps=[WIDE_AP], intervals=6))
    assert run.result.intervals[-1]["goodput_mbps"] == pytest.approx(15_000, rel=0.05)


def test_a_link_table_gives_the_snr_of_one_channel_to_a_run_and_to_a_snapshot(tmp_path):
    path = tmp_path / "links.csv"
    path.write_text("station,role,peer,snr_db\nnear,client,hub,31\nfar,client,hub,3.5\n")
    table = {"channel.model": "table", "channel.file": str(path)}
    run = Run(scenario([], AY | table, aps=[{"name": "hub", "channel": 25}]))
    assert {row["station"]: row["bonded_channels"] for row in run.result.stations} == {"near": 4, "far": 1}
    # MCS 21 needs 24.5 dB and MCS 7 needs 3.5 by their sensitivities; four channels need 6 dB more.
    rates = [
        read_link_table(path).problem(rates=each).station_ap_mbps.ravel().tolist() for each in ("ay1", "ay4")
    ]
    assert [sorted(each) for each in rates] == [[1540, 8085], [1540, 32340]]


def test_the_report_names_the_mode():
    run = Run(scenario(ring(1), AY, aps=[WIDE_AP]))
    assert "21 (ay, 4 channels)" in render_run(run.result)
