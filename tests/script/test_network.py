import numpy as np
import pytest

import sixtyhop
from sixtyhop import InputError
from sixtyhop.script import (
    MacHelper,
    MobilityHelper,
    Network,
    PhyHelper,
    PositionHelper,
    TrafficHelper,
)

FILE = """
duration_s = 0.4
seed = 5
run = 2
mac.abft_slots = 4
association.policy = "auction"
association.params.epsilon = 0.2
ap = [
    { name = "ap1", position_m = [0, 0, 2.5], tx_power_dbm = 12, access = "cbap" },
    { name = "ap2", position_m = [8, 0, 2.5], tx_power_dbm = 12 },
]
relay = [{ name = "desk", position_m = [4, 1, 1], kind = "none", mobility = { waypoints_m = [[4, 3]] } }]
outage = [{ between = ["c2", "ap1"], start_s = 0.2, loss_db = 10 }]
blocker = [{ waypoints_m = [[2, -1], [2, 2]] }]

[[client]]
name = "c"
count = 3
area_m = [[0, 0], [8, 4]]
sectors = 16
traffic = { kind = "poisson", rate_mbps = 50 }
member.c3.mcs = 4
"""


def scripted():
    network = Network(duration_s=0.4, seed=5, run=2, association={"policy": "auction"})
    aps = network.create("ap", 2)
    desk = network.add("relay", "desk", position_m=np.array([4, 1, 1]), kind="none")
    clients = network.create("client", 3, area_m=[(0, 0), (8, 4)])
    PositionHelper.grid((0, 0, 2.5), (8, 0), columns=2).install(aps)
    MacHelper(access="cbap").install(aps[0])
    PhyHelper(sectors=16).install(clients)
    TrafficHelper(kind="video", rate_mbps=1, frame_rate_fps=90).install(clients)
    TrafficHelper(kind="poisson", rate_mbps=50).install(clients)
    MobilityHelper(waypoints_m=[(4, 3)]).install(desk)
    network.set("/nodes/ap*/phy/tx_power_dbm", 12)
    network.set("client.c3.mcs", 4)
    network.set("/mac/abft_slots", 4)
    network.set("/association/params/epsilon", 0.2)
    network.add_outage(clients["c2"], "ap1", start_s=0.2, loss_db=10)
    network.add_blocker(waypoints_m=[(2, -1), (2, 2)])
    return network


def test_a_script_and_a_file_give_the_same_scenario_and_fingerprint(tmp_path):
    (tmp_path / "same.toml").write_text(FILE)
    scenario = scripted().scenario()
    assert scenario == sixtyhop.load_scenario(tmp_path / "same.toml")
    simulation = sixtyhop.Simulation(scenario)
    simulation.run()
    fingerprint = simulation.result().summary["fingerprint"]
    assert fingerprint == sixtyhop.run(tmp_path / "same.toml").summary["fingerprint"]
    assert fingerprint != sixtyhop.run(scenario, run=3).summary["fingerprint"]


def test_a_scenario_is_apart_from_its_network():
    network = scripted()
    before = network.scenario()
    assert network.scenario() == before
    network.set("/nodes/c1/phy/sectors", 8)
    network.set("/mac/abft_slots", None)
    assert (before.nodes[3].phy.sectors, before.mac.abft_slots) == (16, 4)
    assert [each.value for each in network.attributes("/client/*/sectors")] == [8, 16, 16]
    assert network.get("/mac/abft_slots") == 8


def test_members_of_a_group_may_differ_in_traffic_and_place():
    network = scripted()
    TrafficHelper(kind="saturated").install(network.nodes["c2"])
    PositionHelper([(1, 2, 3)]).install(network.nodes["c3"])
    first, second, third = network.scenario().nodes[3:]
    assert (first.traffic.rate_mbps, second.traffic.kind, third.position_m) == (50, "saturated", (1, 2, 3))
    assert first.position_m == scripted().scenario().nodes[3].position_m


def test_containers_slice_join_and_number_on():
    network = Network()
    first, second = network.create("client", 2), network.create("client", 2)
    joined = network.add("ap") + first[1:] + second + first
    assert [str(node) for node in joined] == ["ap1", "c2", "c3", "c4", "c1"]
    assert joined["c3"] is second[0]


def test_an_attribute_has_its_help_before_there_are_nodes():
    (attribute,) = Network().attributes("/phy/tx_power_dbm")
    assert str(attribute) == "/phy/tx_power_dbm = 10.0  [dBm; -60 to 60]\n    Power into the antenna"


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda _: Network(duration=1), "Did you mean 'duration_s'"),
        (lambda _: PhyHelper(tx_power=1), "Did you mean 'tx_power_dbm'"),
        (lambda _: MacHelper(beacon_interval_tu=50), "holds for the whole network"),
        (lambda _: PhyHelper().install("c1"), "not nodes"),
        (lambda network: network.set("/mac/acess", "sp"), "mac.acess: unknown key. Did you mean 'access'"),
        (lambda network: network.set("/nodes/x*/phy/mcs", 1), "no node matches 'x*'"),
        (lambda network: network.set("/ap/c1/phy/mcs", 1), "no node matches 'c1'"),
        (lambda network: network.set("/nodes/c1/phy/mc", 1), "Did you mean 'mcs'"),
        (lambda network: network.set("/nodes/c1/mobility/speed", 1), "Did you mean 'speed_m_per_s'"),
        (lambda network: network.set("/nodes/c1/name", "c9"), "fixed when the node is made"),
        (lambda network: network.set("/nodes/c1", 1), "names no setting"),
        (lambda network: network.get("/nodes/*/phy/mcs"), "matches 6 attributes"),
        (lambda network: network.get("/phy/power"), "no attribute matches"),
        (lambda network: network.add("client", "c1"), "duplicate name"),
        (lambda network: network.create("station", 1), "no role 'station'"),
        (lambda network: network.create("client", 10**9), "out of range"),
        (lambda network: network.create("client", 5000), "Keep to 5,000"),
        (lambda network: PositionHelper([(0, 0, 0)]).install(network.nodes), "too few for 6 nodes"),
        (lambda network: (network.set("/nodes/c1/mcs", 99), network.scenario()), "c1.mcs"),
        (
            lambda network: (TrafficHelper(kind="none").install(network.nodes), network.scenario()),
            "an AP has no",
        ),
    ],
)
def test_a_mistake_is_named(mistake, message):
    with pytest.raises(InputError) as caught:
        mistake(scripted())
    assert message in str(caught.value)
