"""Keys of TCP that are wrong or idle."""

import pytest

from sixtyhop.core.errors import InputError, SixtyhopWarning
from sixtyhop.scenarios.running.simulation import Simulation
from tests.applications.parts import link


@pytest.mark.parametrize("keys", [{"congestion": ""}, {"congestion": "bbr"}, {"congestion_params": {"x": 1}}])
def test_a_bad_congestion_control_is_refused_with_its_station_and_flow(keys):
    with pytest.raises(InputError, match=r"client\[c1\]\.traffic\[backup\]\.congestion: "):
        Simulation(link([{}, {"name": "backup"} | keys]))


@pytest.mark.parametrize(
    ("traffic", "settings", "key"),
    [
        ({"kind": "transfer", "size_bytes": 1, "think_ms": 5}, {}, "think_ms"),
        ({"transport": "udp"}, {"results.tcp_period_ms": 5}, "tcp_period_ms"),
        ({}, {"mac.access": "sp", "mac.reverse_direction": True, "mac.ampdu_bytes": 0}, "reverse_direction"),
    ],
)
def test_a_key_without_effect_is_warned_of(traffic, settings, key):
    with pytest.warns(SixtyhopWarning, match=f"{key} has no effect"):
        link(traffic, settings)
