"""A flow's kind implies its transport, and that its payload, however its tables are laid over each other."""

import tomllib

from hypothesis import given, settings
from hypothesis import strategies as st

from sixtyhop import load_scenario

TABLES = st.builds(
    lambda *parts: {key: value for part in parts for key, value in part.items()},
    st.sampled_from(
        [
            {},
            {"transport": "tcp"},
            {"kind": "saturated"},
            {"kind": "saturated", "transport": "udp"},
            {"kind": "web"},
            {"kind": "cbr", "rate_mbps": 1, "transport": "tcp"},
        ]
    ),
    st.sampled_from([{}, {}, {}, {"payload_bytes": 1448}, {"payload_bytes": 1472}]),
)


@settings(max_examples=100)
@given(TABLES, TABLES, TABLES, st.booleans())
def test_a_payload_follows_the_transport_unless_it_is_given_and_is_saved_so(shared, group, member, is_list):
    clients = {"count": 2, "area_m": [[1, 1], [2, 2]], "traffic": [group] if is_list else group}
    clients["member"] = {"c2": {"traffic": member}}
    scenario = load_scenario({"traffic": shared, "ap": [{"position_m": [0, 0, 1]}], "client": [clients]})
    for node, written in zip(scenario.nodes[1:], [shared | group, shared | group | member], strict=True):
        usual = 1448 if node.traffic.transport == "tcp" else 1472
        assert node.traffic.payload_bytes == written.get("payload_bytes", usual)
    assert load_scenario(tomllib.loads(scenario.to_toml())).nodes == scenario.nodes
    assert load_scenario(scenario).nodes == scenario.nodes
