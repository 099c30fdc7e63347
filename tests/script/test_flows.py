import pytest

from sixtyhop import InputError, load_scenario
from sixtyhop.script import Network, TrafficHelper
from tests.scenarios.description.test_flows import PICTURE, POSE, table, values


@pytest.fixture
def network():
    network = Network()
    network.add("ap", position_m=(0, 0, 2))
    network.add("client", position_m=(2, 0, 1))
    network.add("client", position_m=(0, 2, 1))
    return network


def test_helpers_add_flows_as_a_file_lists_them(network):
    first, second = network.nodes[1:]
    TrafficHelper(**POSE).install(first)
    TrafficHelper(**PICTURE, peer=second).add(first)
    assert network.scenario().nodes == load_scenario(table([POSE, PICTURE | {"peer": "c2"}])).nodes
    TrafficHelper().install(first)
    assert values(network.scenario(), "c1", "kind") == {"uplink": "saturated"}


def test_paths_set_one_flow_or_each(network):
    network.create("client", 2, "g", area_m=[(1, 1), (3, 3)], traffic=[POSE, PICTURE])
    network.set("/nodes/g1/traffic/rate_mbps", 7)
    network.set("/nodes/*/traffic/Pose-1/rate_mbps", 2)
    network.set("/nodes/g2/traffic/picture", {"rate_mbps": 9, "peer": network.nodes["c1"]})
    network.set("/nodes/c2/traffic", [POSE])
    scenario = network.scenario()
    assert [values(scenario, name, "rate_mbps") for name in ("c1", "c2", "g1", "g2")] == [
        {"uplink": None},
        {"Pose-1": 1},
        {"Pose-1": 2, "picture": 7},
        {"Pose-1": 2, "picture": 9},
    ]
    assert network.get("/nodes/g2/traffic/picture/peer") == "c1"
    with pytest.raises(InputError, match="no flow 'pictur'"):
        network.set("/nodes/g1/traffic/pictur/rate_mbps", 1)
    with pytest.raises(InputError, match="Did you mean 'rate_mbps'"):
        network.set("/nodes/g1/traffic/picture/rate", 1)
