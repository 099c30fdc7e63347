"""The laws of networks in which some stations are hosts, whose packets come from Linux or ns-3."""

import os
import random

import pytest

from sixtyhop import load_scenario
from sixtyhop.core.time import from_s
from sixtyhop.mac.compliance.report import check_capture
from sixtyhop.mac.timing import CATEGORIES
from sixtyhop.scenarios.building.outside import Outside
from sixtyhop.scenarios.running.host_flows import Way
from sixtyhop.scenarios.running.hosted import HostedSimulation, UnmeasuredRun
from tests.laws import networks
from tests.laws.networks import INTERVAL_S

pytestmark = pytest.mark.filterwarnings("ignore::sixtyhop.SixtyhopWarning")
SEEDS = range(int(os.environ.get("STORMS", "10")))
#: Hosts send from the start. What they send in the calm, once the policy has settled, must all arrive.
CALM_S, SILENT_S, END_S = (count * INTERVAL_S for count in (25, 30, 35))


def drawn(seed):
    """A network, its hosts, and their bursts as (time, way, octets, count)."""
    table = networks.with_tcp(networks.with_more_flows(networks.network(seed), seed), seed)
    draws, names = random.Random(seed), [each["name"] for each in networks.stations(table)]
    hosts = tuple(draws.sample(names, draws.randint(1, min(3, len(names)))))
    ways = [Way(*draws.sample([None, *hosts], 2), draws.choice(list(CATEGORIES))) for _ in range(5)]
    times = sorted(draws.randrange(from_s(SILENT_S)) for _ in range(300))
    bursts = [
        (time, draws.choice(ways), draws.choice([52, 700, 1500]), draws.randint(1, 8)) for time in times
    ]
    return table | {"duration_s": END_S, "warmup_s": CALM_S}, hosts, bursts


def play(run, bursts, end, is_event_by_event):
    """By way: (time, first packet, count, whether they were delivered), as the packets were settled."""
    events, fates = run.network.events, {}
    with run.stepping() as advance:
        for time, way, packet_bytes, count in [*bursts, (end, None, 0, 0)]:
            while is_event_by_event and events.next_time() < time:
                advance(events.next_time() + 1)
            advance(time)
            if way is None:
                return fates
            port, each = run.host_flows.get(way)
            if way not in fates:
                own = fates[way] = []
                each.account.delivery_trace.connect(lambda *record, own=own: own.append((*record, True)))
                each.account.loss_trace.connect(
                    lambda at, _, n, first, own=own: own.append((at, first, n, False))
                )
            port.send_alike(packet_bytes, count)
    raise AssertionError


@pytest.mark.parametrize("seed", SEEDS)
def test_hosts_meet_the_same_network_measured_or_not_and_a_light_load_arrives(seed):
    table, hosts, bursts = drawn(seed)
    scenario, outside = load_scenario(table), Outside(hosts)
    live, measured = UnmeasuredRun(scenario, outside), HostedSimulation(scenario, outside)
    fates = play(live, bursts, from_s(END_S), True)
    assert play(measured, bursts, from_s(END_S), False) == fates
    result = measured.result()
    assert result.summary["fingerprint"] == live.network.world.fingerprint.hexdigest()
    settled_s = max(event["time_s"] for event in result.events or [{"time_s": 0}])
    is_calm = (
        table["mac"]["access"] == "sp"
        and len({ap["channel"] for ap in table["ap"]}) == len(table["ap"])
        and settled_s < CALM_S
        and not any("mobility" in each for each in networks.stations(table))
    )
    for way, own in fates.items():
        numbers = [(first + each, arrived) for _, first, count, arrived in own for each in range(count)]
        delivered = [number for number, arrived in numbers if arrived]
        assert len(numbers) == len(dict(numbers))
        assert delivered == sorted(delivered)
        sent = [time for time, its_way, _, count in bursts if its_way == way for _ in range(count)]
        if is_calm and {*way[:2]}.isdisjoint(result.unserved):
            assert {number for number, time in enumerate(sent) if time > from_s(CALM_S)} <= {*delivered}


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_every_frame_of_a_network_with_hosts_is_lawful(seed, tmp_path):
    table, hosts, bursts = drawn(seed)
    short = networks.for_capture(table, seed)
    short["mac"].pop("sp_period_ms", None)
    scenario = load_scenario(short, {"mac.beacon_interval_tu": 100, "duration_s": 0.5})
    end = from_s(scenario.duration_s)
    squeezed = [(time * end // from_s(SILENT_S), *rest) for time, *rest in bursts]
    with (tmp_path / "air.pcapng").open("wb") as capture:
        play(HostedSimulation(scenario, Outside(hosts), capture=capture), squeezed, end, False)
    assert list(map(str, check_capture(tmp_path / "air.pcapng", timestamp="start").violations)) == []
