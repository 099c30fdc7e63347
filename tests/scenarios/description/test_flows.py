import copy
import tomllib

import pytest

from sixtyhop import InputError, Scenario, Simulation, load_scenario
from sixtyhop.scenarios.campaign.inputs import Inputs

POSE = {"name": "Pose-1", "kind": "cbr", "rate_mbps": 1, "payload_bytes": 100}
PICTURE = {"name": "picture", "kind": "video", "direction": "downlink", "rate_mbps": 50}
GROUP = {"name": "g", "count": 3, "area_m": [[1, 1], [4, 4]]}
HEAD = "[[ap]]\nposition_m = [0, 0, 2]\n[[client]]\nposition_m = [2, 0, 1]\n"


def table(traffic, *others, **tables):
    clients = [
        {"name": "c1", "position_m": [2, 0, 1], "traffic": traffic},
        {"position_m": [0, 2, 1]},
        *others,
    ]
    return copy.deepcopy({"ap": [{"position_m": [0, 0, 2]}], "client": clients, **tables})


def values(scenario, station, key):
    (node,) = (node for node in scenario.nodes if node.name == station)
    return {flow.name: getattr(flow.settings, key) for flow in node.flows}


@pytest.mark.parametrize(
    ("traffic", "names"),
    [
        ({}, "uplink"),
        ({"direction": "both"}, "uplink downlink"),
        ({"name": " call ", "direction": "Both"}, "call-uplink call-downlink"),
        (
            [{}, {"direction": "downlink"}, {}, {"direction": "both"}],
            "uplink downlink uplink-2 uplink-3 downlink-2",
        ),
        ([{"name": "a"}, {}], "a uplink"),
        ([{}, {"name": "uplink"}], "uplink-2 uplink"),
        ([{"kind": "none"}, {}], "uplink-2"),
    ],
)
def test_flows_have_predictable_names(traffic, names):
    assert list(values(load_scenario(table(traffic)), "c1", "kind")) == names.split()


def test_each_table_is_laid_over_the_scenarios():
    defaults = {"name": "x", "kind": "poisson", "rate_mbps": 7, "direction": "downlink", "server_delay_ms": 3}
    source = table([{}, {"kind": "saturated"}, {"rate_mbps": 2, "peer": "c2"}])
    scenario = load_scenario(source | {"traffic": defaults})
    assert values(scenario, "c1", "rate_mbps") == {"x": 7, "x-2": None, "x-3": 2}
    assert values(scenario, "c1", "server_delay_ms") == {"x": 3, "x-2": 3, "x-3": 0}
    assert {flow.direction for flow in scenario.nodes[1].flows} == {"downlink"}


def test_a_server_delay_leaves_an_inherited_peer_behind():
    scenario = load_scenario(table({"server_delay_ms": 0}) | {"traffic": {"peer": "c1"}})
    assert [values(scenario, name, "peer")["uplink"] for name in ("c1", "c2")] == [None, "c1"]


def test_a_members_table_changes_each_flow_and_its_list_replaces_them():
    members = {"g2": {"rate_mbps": 9}, "g3": {"traffic": [{"name": "own"}]}}
    shared = {"name": "h", "count": 1, "area_m": GROUP["area_m"], "traffic": POSE}
    shared["member"] = {"h1": {"traffic": [{"rate_mbps": 4}, {"kind": "saturated"}]}}
    scenario = load_scenario(table({}, GROUP | {"traffic": [POSE, PICTURE], "member": members}, shared))
    assert [values(scenario, name, "rate_mbps") for name in ("g1", "g2", "g3", "h1")] == [
        {"Pose-1": 1, "picture": 50},
        {"Pose-1": 9, "picture": 9},
        {"own": None},
        {"uplink": 4, "uplink-2": None},
    ]
    assert values(scenario, "h1", "payload_bytes") == {"uplink": 100, "uplink-2": 100}
    saved = Scenario.from_table(tomllib.loads(scenario.to_toml()))
    assert (saved, saved.nodes) == (scenario, scenario.nodes)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (table([]), "client[c1].traffic: the list of flows is empty"),
        (table(["cbr"]), "traffic: expected a table of keys for each flow"),
        (table([POSE, POSE]), "client[c1].traffic: duplicate name: 2 of its flows are called 'Pose-1'"),
        (table([{"name": "a", "direction": "both"}, {"name": "a-uplink"}]), "called 'a-uplink'"),
        (table([{"name": " "}]), "client[c1].traffic.name: ' ' cannot be a name"),
        (table({"name": "a\nb"}), "cannot be a name"),
        (table([{"name": "x" * 101}]), "1 to 100 printable"),
        (table([{"name": 5}]), "traffic[1].name: expected text"),
        (table([{"name": "params"}]), "cannot be called 'params'"),
        (table({}) | {"traffic": {"name": ""}}, "traffic.name: '' cannot be a name"),
        (table([POSE, {"kind": "cbr"}]), "client[c1].traffic[uplink].rate_mbps: traffic of kind 'cbr' needs"),
        (table([POSE | {"rate": 1}]), "traffic[Pose-1].rate: unknown key. Did you mean 'rate_mbps'"),
        (table([{"kind": "cbr", "Kind": "cbr"}]), "given twice"),
        (table([{"position_m": [1, 1, 1]}]), "This is a key of the node"),
        (table({"pose": {"kind": "cbr"}}), "For several flows, give a list"),
        (
            table([POSE | {"peer": "c22"}]),
            "client[c1].traffic[Pose-1].peer: there is no station 'c22'. Did you mean 'c2'",
        ),
        (table({"peer": "server"}), "Leave peer out for the server"),
        (table({"peer": "ap1"}), "client[c1].peer: 'ap1' is an AP"),
        (table({"peer": "c1"}), "cannot be its own peer"),
        (table({}, GROUP | {"peer": "g2"}), "client[g2].peer: a station cannot be its own peer"),
        (
            table({"peer": "c2", "server_delay_ms": 1}),
            "server_delay_ms: a flow with the peer 'c2' passes no server",
        ),
        (table({"server_delay_ms": -1}), "Use 0 to 10000 ms"),
        (table({}, GROUP | {"rate_mbps": 1, "traffic": [POSE]}), "rate_mbps: this key stands beside a list"),
        (table({}) | {"traffic": [POSE]}, "traffic: [traffic] holds the defaults of all flows"),
        (table({}, ap=[{"traffic": [{}]}]), "ap[ap1].traffic: an AP has no traffic"),
        (table([{}] * 65), "has 65 flows. Keep to 64"),
        (table([{"direction": "both"}] * 33), "has 66 flows"),
        (table({}, GROUP | {"count": 400, "traffic": [{}] * 64}), "as far as 'g313'. Keep to 20,000"),
        (table([PICTURE | {"name": name} for name in "ab"], duration_s=50_000), "6,000,000 video frames"),
    ],
)
def test_a_slip_is_refused_with_its_place(source, words):
    with pytest.raises(InputError) as caught:
        load_scenario(source)
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (["client.c1.traffic.Pose-1.rate_mbps=3"], {"c1": [3, 50], "g1": [1, 50]}),
        (["client.c1.traffic.2.rate_mbps=3"], {"c1": [1, 3]}),
        (["client.c1.traffic.rate_mbps=3"], {"c1": [3, 3]}),
        (["client.c1.rate_mbps=3"], {"c1": [3, 3]}),
        (["traffic.kind=cbr", "traffic.rate_mbps=3"], {"c1": [1, 50], "c2": [3]}),
        (["client.c1.traffic.picture.kind=saturated"], {"c1": [1, None]}),
        (["client.c2.traffic.uplink={kind='cbr', rate_mbps=3}"], {"c2": [3]}),
        (["client.*.traffic.picture.rate_mbps=3"], {"c1": [1, 3], "c2": [None], "g3": [1, 3]}),
        (["client.g2.traffic.picture.rate_mbps=3"], {"g1": [1, 50], "g2": [1, 3]}),
        (
            ["client.g2.traffic.2.rate_mbps=3", "client.g.traffic.1.rate_mbps=4"],
            {"g1": [4, 50], "g2": [4, 3]},
        ),
        (["client.c2.traffic=[{}, {rate_mbps=3}]", "client.c2.traffic.uplink-2.kind=cbr"], {"c2": [None, 3]}),
        (["client.c1.traffic="], {"c1": [None]}),
    ],
)
def test_set_reaches_the_flows_that_it_names(changes, expected):
    scenario = load_scenario(table([POSE, PICTURE], GROUP | {"traffic": [POSE, PICTURE]}), changes)
    assert {name: list(values(scenario, name, "rate_mbps").values()) for name in expected} == expected


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("client.c1.traffic.pictur.rate_mbps=3", "there is no flow 'pictur'. Did you mean 'picture'"),
        ("client.c1.traffic.picture.rate_mbps=-3", "traffic[picture].rate_mbps: -3 is out of range"),
        ("traffic.picture.rate_mbps=3", "write client.NAME.traffic.picture.rate_mbps"),
    ],
)
def test_a_slip_in_set_is_laid_at_its_door(change, words):
    with pytest.raises(InputError) as caught:
        load_scenario(table([POSE, PICTURE]), [change])
    assert (caught.value.file, words in str(caught.value)) == ("--set", True)


def test_attribute_paths_name_one_flow_or_each():
    simulation = Simulation(table([POSE, PICTURE | {"name": "a/b"}]))

    def found(pattern):
        return {each.path: each.value for each in simulation.attributes(pattern)}

    each = {"/nodes/c1/traffic/Pose-1/rate_mbps": 1, "/nodes/c1/traffic/a%2Fb/rate_mbps": 50}
    assert found("/nodes/c1/traffic/rate_mbps") == found("/nodes/c1/traffic/*/rate_mbps") == each
    assert all(simulation.get(path) == value for path, value in each.items())
    assert (
        simulation.get("/nodes/*/traffic/Pose-1/Rate-Mbps")
        == simulation.get("client.c1.traffic.1.rate_mbps")
        == 1
    )
    assert found("/nodes/c1/traffic/Pose-1")["/nodes/c1/traffic/Pose-1/kind"] == "cbr"
    assert (
        simulation.get("/nodes/c2/traffic/kind")
        == simulation.get("/nodes/c2/traffic/uplink/kind")
        == "saturated"
    )
    assert found("/nodes/c2/traffic/*") == found("/nodes/c2/traffic")
    with pytest.raises(InputError, match="Did you mean 'traffic/Pose-1/kind'"):
        simulation.get("/nodes/c1/traffic/Poze-1/kind")
    with pytest.raises(InputError, match="cannot change during a run"):
        simulation.set("/nodes/c1/traffic/Pose-1/rate_mbps", 2)


@pytest.mark.parametrize(
    "start",
    [
        "[[client.traffic]]\n",
        "[[client]]\ncount = 1\nname = 'g'\narea_m = [[0, 0], [1, 1]]\n[[client.member.g1.traffic]]\n",
    ],
)
def test_a_list_in_a_file_finds_its_files_and_needs_leave_for_code(tmp_path, start):
    path = tmp_path / "room.toml"
    path.write_text(HEAD + start + start.splitlines()[-1] + "\nkind = 'mine.py:Mine'\nfile = 'a.csv'\n")
    with pytest.raises(InputError, match=r"traffic\[2\]\.kind: 'mine.py:Mine' would run Python code"):
        load_scenario(path)
    (tmp_path / "mine.py").write_text("")
    (tmp_path / "a.csv").write_text("time_s,bytes\n0,1\n")
    scenario = load_scenario(path, allow_code=True)
    settings = scenario.nodes[-1].flows[1].settings
    assert (settings.kind, settings.file) == (f"{tmp_path}/mine.py:Mine", f"{tmp_path}/a.csv")
    # What a campaign sends to its workers.
    assert set(Inputs().of(scenario)[0]) == {settings.kind, settings.file}
