"""Random outages, losses and deaths on small networks."""

from itertools import pairwise, product

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from sixtyhop.association import find_optimum
from sixtyhop.core.time import to_s
from sixtyhop.mac.oracle.paths import is_served
from sixtyhop.scenarios.running.simulation import Simulation
from tests.association.onair.networks import INTERVAL_S, cut, table_scenario

STORM_S = 2.0
INTERVALS = 90


@st.composite
def storms(draw):
    aps, relays, clients = (
        [f"{letter}{number}" for number in range(1, draw(st.integers(least, most)) + 1)]
        for letter, least, most in (("a", 1, 3), ("r", 0, 3), ("c", 1, 4))
    )
    pairs = [*product(relays + clients, aps), *product(clients, relays)]
    snrs_db = [draw(st.sampled_from([-30, -30, 2, 8, 25])) for _ in pairs]
    spans = st.tuples(st.floats(0, STORM_S / 2), st.floats(0.002, STORM_S / 2) | st.just(100.0))
    cuts = draw(st.lists(st.tuples(st.sampled_from(pairs), spans), max_size=6))
    deaths = draw(st.dictionaries(st.sampled_from(aps + relays + clients), spans, max_size=2))
    changes = {
        "run": draw(st.integers(1, 1000)),
        "outage": [cut(*ends, start_s, start_s + length_s) for ends, (start_s, length_s) in cuts],
        "association__policy": draw(st.sampled_from(["market", "market", "auction", "optimal"])),
        "association__backup": draw(st.booleans()),
        "association__start": draw(st.sampled_from(["warm", "warm", "cold"])),
        "association__signalling_loss": draw(st.sampled_from([0, 0.2, 0.5])),
        "mac__max_stations": draw(st.sampled_from([254, 254, 2])),
        "traffic": {
            "kind": "cbr",
            "rate_mbps": 2,
            "direction": draw(st.sampled_from(["uplink", "downlink", "both"])),
            **draw(st.sampled_from([{}, {"delay_bound_ms": 30}])),
        },
        **draw(
            st.sampled_from(
                [
                    {},
                    {},
                    {"mac__access": "cbap"},
                    {"mac__sp_kind": "dynamic"},
                    {"mac__sp_kind": "pseudo-static"},
                    {"association__relay_duplex": "full"},
                    {"relaying__link_switching": "hd-df"},
                    {"relaying__link_switching": "fd-af"},
                ]
            )
        ),
    }
    for role, names in (("ap", aps), ("relay", relays), ("client", clients)):
        changes[role] = [
            {"name": name, "off_s": [[start_s, start_s + length_s]]}
            for name, (start_s, length_s) in deaths.items()
            if name in names
        ]
    return {" ".join(pair): snr_db for pair, snr_db in zip(pairs, snrs_db, strict=True)}, changes


def check_storm(folder, links, changes):
    simulation = Simulation(table_scenario(folder, links, INTERVALS, results__gap_intervals=0, **changes))
    network, deliveries, log = simulation.network, {}, simulation.recorder.outage_log

    def note_delivery(path, time, first, count):
        deliveries.setdefault(path, []).append((first, first + count))

    def check_relays(path, event):
        carried = [each.standing.path.relay for each in network.stations if is_served(network, each)]
        carried = [relay for relay in carried if relay >= 0]
        assert len(carried) == len(set(carried)), f"two clients on one relay at {to_s(event.time)} s"

    simulation.connect("/nodes/*/*/delivery", note_delivery)
    simulation.connect("/nodes/*/mac/path", check_relays)
    for time_s in (0.5, 1.0, STORM_S, INTERVALS * INTERVAL_S):
        simulation.run(time_s)
        result = simulation.result()
        for flow in result.flows:
            ranges = deliveries.get(f"/nodes/{flow['station']}/{flow['direction']}/delivery", [])
            assert all(earlier[1] <= later[0] for earlier, later in pairwise(ranges)), "twice or out of order"
            assert flow["delivered"] == sum(end - first for first, end in ranges)
            assert flow["offered"] == flow["delivered"] + flow["dropped"] + flow["queued"]

    for station in network.stations:
        spans = sorted((each.start, each.end) for each in log.outages() if each.station == station.index)
        assert all(earlier[1] <= later[0] for earlier, later in pairwise(spans)), "outages overlap"

    served = [station.name for station in network.stations if is_served(network, station)]
    assert len(served) == find_optimum(simulation.truth.problem()).served, f"only {served} are served"


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow])
@given(storms())
def test_no_storm_loses_count_of_a_packet_or_leaves_a_station_needlessly_unserved(tmp_path, storm):
    check_storm(tmp_path, *storm)


@settings(max_examples=6, suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow])
@given(storms())
def test_nor_does_one_where_only_lost_beacons_end_a_link(tmp_path, storm):
    links, changes = storm
    check_storm(tmp_path, links, changes | {"mac__link_loss": "beacons"})
