"""The keys of TCP and of transfers: their defaults, what is inherited, and what is refused."""

import pytest

from sixtyhop.core.errors import InputError
from sixtyhop.scenarios.description.loading import load_scenario
from sixtyhop.scenarios.description.toml import parse_toml

TRANSFER = {"kind": "transfer", "size_bytes": 5000}
NEWRENO = {"transport": "tcp", "congestion": "newreno"}


def flow_of(shared, own=None, overrides=None, **top):
    source = {"ap": [{}], "client": [{"traffic": own or {}}], "traffic": shared, **top}
    scenario = load_scenario(source, overrides)
    (flow,) = scenario.nodes[1].flows
    assert load_scenario(parse_toml(scenario.to_toml())).nodes[1].flows == (flow,)
    return flow


@pytest.mark.parametrize(
    ("shared", "own", "overrides", "expected"),
    [
        ({}, {}, {}, {"transport": "udp", "payload_bytes": 1472, "congestion": None}),
        (
            {},
            {"transport": "TCP"},
            {},
            {"payload_bytes": 1448, "congestion": "cubic", "window_bytes": 4 << 20},
        ),
        ({"payload_bytes": 1472}, {"transport": "tcp"}, {}, {"payload_bytes": 1472}),
        ({}, TRANSFER, {}, {"transport": "tcp", "payload_bytes": 1448, "name": "uplink", "transfers": 1}),
        ({"transport": "udp"}, TRANSFER, {}, {"transport": "tcp"}),
        ({}, {"kind": "web"}, {}, {"direction": "downlink", "name": "downlink"}),
        ({"direction": "uplink"}, {"kind": "web"}, {}, {"direction": "uplink", "name": "uplink"}),
        (
            {"kind": "web"},
            {"kind": "saturated"},
            {},
            {"name": "uplink", "transport": "udp", "congestion": None},
        ),
        (TRANSFER, {"kind": "web"}, {}, {"transfers": None, "think_ms": 500, "size_bytes": 5000}),
        ({"kind": "web"}, TRANSFER, {}, {"transfers": 1, "think_ms": 0, "objects": None}),
        ({"congestion": "newreno"}, TRANSFER, {}, {"congestion": "newreno"}),
        (NEWRENO, {"kind": "web"}, {}, {"congestion": "newreno"}),
        (NEWRENO | {"start_s": 1}, {"transport": "udp"}, {}, {"congestion": None, "payload_bytes": 1472}),
        (NEWRENO | {"start_s": 1}, {"window_bytes": 9000}, {}, {"congestion": "newreno", "start_s": 1}),
        (NEWRENO | {"stop_s": 1}, {}, {"traffic.transport": "udp"}, {"congestion": None, "stop_s": None}),
        (NEWRENO, {}, {"traffic.kind": "web"}, {"congestion": "newreno", "direction": "downlink"}),
        ({}, {}, {"traffic.start_s": 1, "traffic.transport": "tcp"}, {"start_s": 1}),
    ],
)
def test_defaults_follow_the_kind_and_the_transport(shared, own, overrides, expected):
    settings = flow_of(shared, own, overrides).settings
    assert {key: getattr(settings, key) for key in expected} == expected


@pytest.mark.parametrize(
    ("own", "words"),
    [
        ({"congestion": "cubic"}, "congestion: traffic over UDP would ignore this key"),
        ({"kind": "cbr", "rate_mbps": 1, "window_bytes": 9000}, 'set transport to "tcp"'),
        ({"start_s": 1}, 'or transport to "tcp"'),
        ({"transport": "quic"}, "transport: 'quic' is not one of the choices"),
        ({"kind": "transfer"}, "size_bytes: traffic of kind 'transfer' needs this key"),
        (TRANSFER | {"transport": "udp"}, "transport: traffic of kind 'transfer' needs TCP"),
        (TRANSFER | {"objects": 3}, "set kind to web"),
        (TRANSFER | {"size_bytes": 0}, "size_bytes: 0 is out of range"),
        ({"kind": "web", "size_bytes": 50}, "cannot have 70 objects"),
        ({"transport": "tcp", "window_bytes": 64}, "window_bytes: the window holds no segment"),
        ({"transport": "tcp", "payload_bytes": 7884}, "Use at most 7860"),
    ],
)
def test_a_slip_is_refused_with_its_place(own, words):
    with pytest.raises(InputError) as caught:
        flow_of({}, own)
    assert words in str(caught.value)


def test_a_shared_key_of_tcp_is_refused_if_no_flow_reads_it():
    with pytest.raises(InputError, match=r"traffic\.congestion: traffic over UDP"):
        flow_of({"congestion": "newreno"}, {"direction": "downlink"})


def test_results_that_would_not_fit_are_refused():
    with pytest.raises(InputError, match="transfers and pages"):
        flow_of({"kind": "web", "think_ms": 0}, duration_s=1000)
    with pytest.raises(InputError, match=r"rows of tcp\.csv"):
        flow_of(NEWRENO, duration_s=1000, results={"tcp_period_ms": 0.1})
