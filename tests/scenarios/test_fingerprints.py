"""One small network in each mode of the MAC, pinned by what went over the air and by what was counted.

A hash shows that nothing has changed, not that it is right. Find out why one differs before you replace it.
`python -m tests.scenarios.test_fingerprints` prints the table anew.
"""

import hashlib
import json

import pytest

from sixtyhop.scenarios.description.loading import load_scenario
from sixtyhop.scenarios.running.simulation import Simulation

INTERVAL_S = 0.1024
VIDEO = {"kind": "video", "rate_mbps": 100, "deadline_ms": 250, "lifetime_ms": 150}


def cut(station, peer, start_s, end_s=100.0):
    return {"between": [station, peer], "start_s": start_s, "end_s": end_s, "loss_db": 80}


#: c3 needs a relay. c1 loses one AP and then the other, r1 loses its own link, and c2 walks and is switched off.
NETWORK = {
    "duration_s": 30 * INTERVAL_S,
    "results": {"gap_intervals": 0},
    "ap": [
        {"name": "ap1", "position_m": [0, 0, 2.5], "channel": 1},
        {"name": "ap2", "position_m": [9, 0, 2.5], "channel": 2},
    ],
    "relay": [
        {"name": "r1", "position_m": [3, 3, 1.5], "traffic": {"kind": "cbr", "rate_mbps": 5}},
        {"name": "r2", "position_m": [6, 3, 1.5], "traffic": {"kind": "none"}},
    ],
    "client": [
        {"name": "c1", "position_m": [2, 1, 1], "traffic": VIDEO},
        {
            "name": "c2",
            "position_m": [7, 1, 1],
            "mobility": {"waypoints_m": [[4, 5]]},
            "off_s": [[1.7, 1.9]],
        },
        {"name": "c3", "position_m": [4, 6, 1]},
    ],
    "outage": [
        cut("c3", "ap1", 0),
        cut("c3", "ap2", 0),
        cut("c1", "ap1", 1.25, 2.0),
        cut("c1", "ap2", 2.3),
        cut("r1", "ap1", 1.55, 2.5),
    ],
}
#: c3 then leaves r1 free for a relay link.
BESIDE_R2 = {"client.c3.position_m": [7, 5, 1]}
MODES = {
    "uplink": {},
    "downlink": {"traffic.direction": "downlink"},
    "contention": {"mac.access": "cbap", "traffic.direction": "both"},
    "cold": {"association.start": "cold"},
    "central": {"association.policy": "optimal"},
    "full APs": {"association.policy": "auction", "association.start": "cold", "mac.max_stations": 3},
    "dynamic": {"mac.sp_kind": "dynamic", "mac.sp_period_ms": 20},
    "pseudo-static": {"mac.sp_kind": "pseudo-static", "mac.sp_period_ms": 20},
    "hd-df": {"relaying.link_switching": "hd-df", "association.policy": "none"} | BESIDE_R2,
    "fd-af": {"relaying.link_switching": "fd-af", "association.policy": "none"} | BESIDE_R2,
    "full duplex": {"association.relay_duplex": "full"},
    "signalling loss": {"association.signalling_loss": 0.3},
    "weak links": {"mac.rate_control": "arf", "mac.retry_limit": 2, "phy.tx_power_dbm": -8},
    "restart": {"ap.ap2.off_s": [[0.9, 0.95]], "relay.r2.off_s": [[2.1, 2.4]]},
}
#: By mode: the air, and the rows of flows.csv and events.csv.
FINGERPRINTS = {
    "uplink": ("d49f7d687bee3e73", "feeeddd1465b0d06"),
    "downlink": ("ddd489039f339c5c", "82743f1ed8bb4eed"),
    "contention": ("bafa97c3af0de2ed", "d8f945600551d94b"),
    "cold": ("e4215d610ccb38b5", "034febac6a896bf7"),
    "central": ("a1e233abffeb1ebc", "55480fd50b42ec1f"),
    "full APs": ("44e15aed1f4e040c", "9cb746c1129bf5d7"),
    "dynamic": ("d78b52eb6098f980", "1bcb9085f715e4d3"),
    "pseudo-static": ("eb02055b00b5a6e0", "10c8e51dad8ced2b"),
    "hd-df": ("a1c5821a960b69ed", "0028800856e8b112"),
    "fd-af": ("a14fecde99a948b5", "79da1eb1472aaac8"),
    "full duplex": ("7f37d2cd9e710dba", "3480020c46ab742f"),
    "signalling loss": ("575f23083da291eb", "7eae88e8f713888f"),
    "weak links": ("285bfc54f412ce7b", "a80279af2ad3de84"),
    "restart": ("776f0ac446cbd475", "da5749243b37cffa"),
}


def fingerprints(mode):
    simulation = Simulation(load_scenario(NETWORK, MODES[mode]))
    simulation.run()
    result = simulation.result()
    counts = [[row[key] for key in ("offered", "delivered", "dropped", "mpdus_sent")] for row in result.flows]
    accounts = hashlib.sha256(json.dumps([counts, result.events]).encode())
    return result.summary["fingerprint"], accounts.hexdigest()[:16]


@pytest.mark.parametrize("mode", MODES)
def test_the_fingerprints_stand(mode):
    assert fingerprints(mode) == FINGERPRINTS[mode]


if __name__ == "__main__":
    for each in MODES:
        print(f"    {json.dumps(each)}: ({json.dumps(fingerprints(each))[1:-1]}),")
