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
#: The APs share channel 2, and c1 has only 802.11ad.
MIXED = {
    "phy.standard": "ay",
    "client.c1.standard": "ad",
    "client.c3.max_bonded_channels": 1,
    "ap.ap1.channel": 9,
    "ap.ap2.channel": 18,
    "ap.ap2.primary_channel": 3,
}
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
    "802.11ay": MIXED,
    "802.11ay, contention": MIXED | {"mac.access": "cbap", "mac.txop_limit_us": 2000, "mac.rts": True},
}
#: By mode: the air, and the rows of flows.csv and events.csv.
FINGERPRINTS = {
    "uplink": ("482e926c8c0f05fc", "309f19b7946951dc"),
    "downlink": ("cdc60b1097173aaf", "d811bb1da48e593f"),
    "contention": ("782e6430804a6c9b", "e22944130d868ce3"),
    "cold": ("bf1ebaa67071e8e9", "77a03fd7cf8e56bc"),
    "central": ("31ad2c5f68f861a2", "0b6a84190ee77047"),
    "full APs": ("65d0759d95baa06a", "5c47f0767ae30808"),
    "dynamic": ("b340a11eb9f5e407", "38787d7097302c3b"),
    "pseudo-static": ("774e624fd5e1ecde", "8569f9eeb8f9584a"),
    "hd-df": ("8d477c68f8736c2e", "41c88f57bdcd416b"),
    "fd-af": ("9afad094a5c74040", "563b97d68f7eafe6"),
    "full duplex": ("ca544dcea7a1b08a", "608226a2c46c01f0"),
    "signalling loss": ("d1276e99c20c207d", "ad868e5516cc463c"),
    "weak links": ("cb2d71d816a2c0e4", "4e928b114ec46053"),
    "restart": ("5ac56c15f7fdf485", "09cc1a9800ba49d7"),
    "802.11ay": ("5f2d398e5cdbdd04", "abbdc8425f753737"),
    "802.11ay, contention": ("33e0a268def7b649", "f13e8354ba920c12"),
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
