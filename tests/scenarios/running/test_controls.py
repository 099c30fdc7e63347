"""What a script does with a simulation: events, traces, attributes, orders, flows and logs."""

import math
from collections import Counter

import pytest

import sixtyhop
from sixtyhop import InputError, Simulation, SixtyhopWarning
from sixtyhop.association import Policy
from sixtyhop.scenarios.description.attributes import CHANGEABLE
from sixtyhop.scenarios.running.logs import COMPONENTS
from sixtyhop.script import to_s

SCENARIO = {
    "duration_s": 0.6,
    "warmup_s": 0,
    "association": {"policy": "none"},
    "traffic": {"kind": "cbr", "rate_mbps": 20},
    "ap": [{"position_m": [0, 0, 2]}, {"position_m": [6, 0, 2]}],
    "client": [{"position_m": [2, 1, 1]}, {"name": "a/b", "position_m": [5, 1, 1]}],
}


class Stay(Policy):
    def decide(self, problem):
        return problem.current.without_backups()


@pytest.fixture
def simulation():
    return Simulation(SCENARIO)


def fingerprint(simulation):
    simulation.run()
    return simulation.result().summary["fingerprint"]


def events_of(simulation, *kinds):
    return [row for row in simulation.result().events if row["event"] in kinds]


def test_events_come_in_order_of_time_and_then_of_scheduling(simulation):
    calls = []

    def note(label):
        calls.append((label, simulation.now_s))

    simulation.schedule(0.2, note, "first")
    simulation.schedule(0.2, note, "second")
    simulation.schedule(0.1, simulation.schedule, 0.05, note, "nested")
    simulation.schedule(0.25, simulation.cancel, simulation.schedule(0.3, note, "cancelled"))
    simulation.run()
    assert calls == [("nested", 0.15), ("first", 0.2), ("second", 0.2)]


def test_looking_and_stopping_change_nothing():
    settings = {"association.policy": "market", "client.c1.mobility.model": "random-walk"}
    settings["client.c1.mobility.area_m"] = [[0, 0], [6, 3]]
    simulation = Simulation(SCENARIO, settings=settings)
    for path in simulation.trace_sources():
        simulation.connect(path, lambda *_: None)
    simulation.log("all", lambda _: None)
    simulation.schedule(0.13, simulation.flows)
    simulation.schedule(0.17, simulation.attributes, "/nodes")
    for time_s in (0.2048, 0.31):
        simulation.schedule(time_s, simulation.stop)
    for time_s in (0.2048, 0.31, 0.6):
        simulation.run()
        assert simulation.now_s == time_s
    result, plain = simulation.result(), sixtyhop.run(SCENARIO, settings=settings)
    assert (result.stations, result.intervals) == (plain.stations, plain.intervals)
    assert (result.summary["fingerprint"], result.summary["script_actions"]) == (
        plain.summary["fingerprint"],
        0,
    )


def test_a_scripts_own_error_keeps_its_type_and_gains_the_time(simulation):
    simulation.schedule(0.25, math.sqrt, -1)
    with pytest.raises(ValueError, match="math domain error|nonnegative") as caught:  # noqa: RUF043
        simulation.run()
    assert "0.250000000 s" in caught.value.__notes__[0]
    with pytest.raises(InputError, match="stopped by an error"):
        simulation.run()


def test_deliveries_in_traces_add_up_to_the_flows(simulation):
    counts = Counter()

    def count(path, time, first, packets):
        counts[path] += packets

    paths = simulation.connect("/nodes/*/uplink/delivery", count)
    assert paths == ["/nodes/c1/uplink/delivery", "/nodes/a%2Fb/uplink/delivery"]
    simulation.run(0.4)
    flows = simulation.flows()
    assert [counts[path] for path in paths] == [flow["delivered"] for flow in flows]
    for flow in flows:
        assert flow["offered"] == pytest.approx(20e6 * 0.4 / 8 / 1472, abs=1)
        histogram = flow["delay_histogram"]
        assert sum(histogram.values()) == flow["delivered"] > 0
        mean_ms = sum(delay_ms * packets for delay_ms, packets in histogram.items()) / flow["delivered"]
        assert mean_ms == pytest.approx(flow["delay_mean_ms"], rel=0.005)
    simulation.disconnect(paths[0], count)
    simulation.run()
    assert counts[paths[0]] == flows[0]["delivered"]
    assert counts[paths[1]] == simulation.flows()[1]["delivered"] > flows[1]["delivered"]


@pytest.mark.parametrize(("role", "name"), [("ap", "ap1"), ("client", "c1")])
def test_switching_from_a_script_is_the_same_as_from_a_file(simulation, role, name):
    simulation.schedule(0.15, simulation.switch_off, name)
    simulation.schedule(0.25, simulation.set, f"/nodes/{name}/state/on", True)
    simulation.run(0.2)
    assert simulation.get(f"/nodes/{name}/state/on") is False
    from_file = Simulation(SCENARIO, settings={f"{role}.{name}.off_s": [[0.15, 0.25]]})
    assert fingerprint(simulation) == fingerprint(from_file) != fingerprint(Simulation(SCENARIO))
    assert simulation.result().summary["script_actions"] == 2


@pytest.mark.parametrize(("peer", "path"), [("ap2", ("ap2", None)), ("r1", ("ap1", "r1"))])
def test_an_ordered_move_is_made_on_the_air(peer, path):
    settings = {"relay": [{"position_m": [1, 1, 1], "kind": "none"}]}
    simulation = Simulation(SCENARIO, policy=Stay, settings=settings, duration_s=1)
    simulation.schedule(0.3, simulation.move, "c1", peer)
    simulation.run(0.7)
    delivered = simulation.flows()[0]["delivered"]
    simulation.run()
    (handover,) = events_of(simulation, "handover")
    assert (handover["station"], handover["ap"], handover["relay"]) == ("c1", *path)
    assert handover["time_s"] > 0.3
    assert (simulation.get("/nodes/c1/state/ap"), simulation.get("/nodes/c1/state/relay")) == path
    assert simulation.flows()[0]["delivered"] > delivered


def test_a_move_that_cannot_begin_says_so():
    simulation = Simulation(SCENARIO, policy="rssi")
    simulation.switch_off("ap2")
    with pytest.warns(SixtyhopWarning, match="'c1' cannot move to 'ap2' at 0 s"):
        simulation.move("c1", "ap2")
    assert len(events_of(simulation, "move_failed")) == 1


def test_an_order_from_a_listener_waits_until_the_mac_is_done(simulation):
    seen = []

    def switch_off(path, record):
        if to_s(record.start) > 0.1 and not seen:
            simulation.switch_off("c1")
            seen.append((simulation.now_s, simulation.get("/nodes/c1/state/on")))

    simulation.connect("/nodes/c1/mac/exchange", switch_off)
    simulation.run()
    assert seen == [(events_of(simulation, "switched_off")[0]["time_s"], True)]


@pytest.mark.parametrize("key", [key for key in CHANGEABLE if key.startswith("mac/")])
def test_what_may_change_in_a_run_takes_effect(key):
    """A model that kept a copy of the setting would make the first two differ."""
    name = key.removeprefix("mac/")
    value = True if name == "rts" else 1
    settings = {"mac.access": "cbap"} if value is True else {"mac.sp_period_ms": 50}
    settings |= {"duration_s": 1.2, "association.policy": "market"}
    simulation = Simulation(SCENARIO, settings=settings)
    simulation.set(f"/nodes/*/{key}", value)
    assert simulation.get(f"/nodes/c1/{key}") == value
    from_file = Simulation(SCENARIO, settings=settings | {f"mac.{name}": value})
    assert (
        fingerprint(simulation)
        == fingerprint(from_file)
        != fingerprint(Simulation(SCENARIO, settings=settings))
    )


def test_every_other_attribute_is_refused(simulation):
    fixed = [
        each for each in simulation.attributes() + simulation.attributes("/nodes/c1") if not each.changeable
    ]
    assert len(fixed) > 100
    for attribute in fixed:
        with pytest.raises(InputError, match="cannot change during a run"):
            simulation.set(attribute.path, attribute.value)


def test_a_position_follows_the_route():
    simulation = Simulation(SCENARIO, settings={"client.c1.mobility.waypoints_m": [[2, 5]]})
    simulation.run(0.5)
    assert simulation.get("/nodes/c1/state/position_m") == pytest.approx((2, 1.5, 1))
    assert simulation.get('client."a/b".position_m') == (5, 1, 1)


def test_the_result_names_the_policy_that_ran():
    simulation = Simulation(SCENARIO, policy="rssi", seed=4, run=2)
    assert fingerprint(simulation) == sixtyhop.run(simulation.result().scenario).summary["fingerprint"]
    assert simulation.result().scenario.association.policy == "rssi"


def test_each_component_logs_and_keeps_to_its_nodes():
    settings = {"association": {"policy": "market", "start": "cold"}, "traffic.queue_packets": 10}
    settings |= {
        "duration_s": 2,
        "outage": [{"between": ["c1", ap], "start_s": 1.4, "end_s": 1.5} for ap in ("ap1", "ap2")],
    }
    simulation, everything, own = Simulation(SCENARIO, settings=settings), [], []
    simulation.log("all", everything.append)
    simulation.log(["Path:c*", "delivery:a/b"], own.append)
    simulation.run()
    download = Simulation(
        "single-link", duration_s=0.01, settings={"traffic": {"kind": "web", "size_bytes": 999}}
    )
    download.log("tcp", everything.append)
    download.run()
    assert "tcp: station=c1 flow=downlink direction=downlink" in everything[-1]
    assert everything[-1].endswith("start_s=0.000000000 bytes=999")
    assert {line.split()[1] for line in everything} == {f"{name}:" for name in COMPONENTS}
    paths = [line for line in own if " path: " in line]
    assert len(paths) == sum(row["station"] == "c1" for row in simulation.result().events)
    packets = sum(int(line.rpartition("=")[2]) for line in own if line not in paths)
    assert packets == simulation.flows()[1]["delivered"]


def test_run_logs_to_standard_error(cli, tmp_path):
    arguments = ["run", "single-link", "--out", tmp_path / "out", "--duration", 0.01, "--no-report", "--log"]
    assert "Did you mean 'path'" in cli(*arguments, "paht").err
    assert "no node to log matches 'c2'" in cli(*arguments, "path:c2").err
    outcome = cli(*arguments, "path")
    assert outcome.err.startswith("0.000000000 path: time_s=0.000000000 event=associated station=c1 ap=ap1")


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("schedule", (-1, print), "cannot be scheduled -1 s"),
        ("schedule", (math.nan, print), "cannot be scheduled nan s"),
        ("schedule", (1e308, print), "cannot be scheduled"),
        ("schedule", (1, None), "without calling it"),
        ("run", (math.nan,), "cannot run until nan"),
        ("run", (7,), "duration of 0.6 s"),
        ("stop", (), "not running"),
        ("connect", ("/nodes/*/mac/pth", print), "no trace source matches"),
        ("trace_sources", ("/nodes/c9/*/*",), "no trace source matches"),
        ("set", ("/nodes/c1/mac/rts", "maybe"), "expected true or false"),
        ("set", ("/nodes/c1/mac/listen_intervals", -1), "out of range"),
        ("set", ("/nodes/c1/mac/*_intervals", 1), "several settings"),
        ("set", ("/nodes/c1/state/on", "off"), "expected True or False"),
        ("switch_off", ("c11",), "Did you mean 'c1'"),
        ("move", ("ap1", "c1"), "is an AP"),
        ("move", ("c1", "a/b"), "is a client"),
        ("move", ("c1", "ap2"), "the policy none sets no airtime aside"),
    ],
)
def test_a_mistake_is_named(simulation, method, arguments, message):
    with pytest.raises(InputError, match=message):
        getattr(simulation, method)(*arguments)
