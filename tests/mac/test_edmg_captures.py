"""What runs of 802.11ay put on the air passes the checker and Wireshark, and says what its modes are."""

import re

import pytest

from sixtyhop.mac.compliance.report import check_capture
from tests.mac.captures import capture, dissect
from tests.mac.compliance.host import read_sent
from tests.mac.compliance.mid_interval import counts
from tests.mac.harness import AP, ISOTROPIC, ring, scenario
from tests.mac.test_captures import LIGHT, UNCUT, judge
from tests.mac.test_txop_captures import BOTH_WAYS, FADED, RELAYED, TCP, TXOPS

pytestmark = pytest.mark.filterwarnings("ignore:mac.*has no effect", "ignore:.*does not state their modes")
AY = {"phy.standard": "ay", "mac.beacon_interval_tu": 10, **UNCUT}
BONDED = AP | {"channel": 25, "primary_channel": 2}
NEIGHBOUR = {"position_m": [3, 0, 1], "channel": 11, "primary_channel": 4}
LOAD = BOTH_WAYS | {"traffic.rate_mbps": 100}
SWEEPS = {"mac.retrain_intervals": 1}
AD = {"phy": {"standard": "ad"}}
# Stations, settings, tables, and the rules that must have something to pass.
MODES = {
    "sps": (ring(2, 2), LOAD | SWEEPS | {"phy.guard_interval": "short"}, FADED, {"mbifs"}),
    "dynamic": (ring(2, 2), LOAD | {"mac.sp_kind": "dynamic", "phy.long_codewords": True}, {}, {"grant"}),
    "tcp through a relay": (
        ring(1, 2),
        TCP | LOAD | {"association.policy": "optimal", "mac.sp_kind": "pseudo-static"},
        RELAYED,
        {"reverse-direction"},
    ),
    "txops of two bsss": (
        ring(4, 2),
        TXOPS | LOAD | ISOTROPIC | {"mac.rts": True, "phy.guard_interval": "long", "traffic.rate_mbps": 40},
        {"aps": [BONDED, NEIGHBOUR]},
        {"txop", "cf-end", "txop-width"},
    ),
    "mixed": (
        [*ring(1, 1, **AD), *ring(1, 2, phy={"max_bonded_channels": 2}), *ring(1, 25)],
        LOAD | SWEEPS | {"mac.access": "cbap", "mac.duplicate_responses": False, "mac.short_ssw_us": 13.411},
        {},
        {"mbifs"},
    ),
}


@pytest.mark.parametrize("mode", MODES)
def test_the_air_is_lawful(tshark, tmp_path, mode):
    clients, changes, tables, rules = MODES[mode]
    source = scenario(clients, AY | changes, intervals=0.42, **({"aps": [BONDED]} | tables))
    capture(source, tmp_path / "air.pcapng")
    report = judge(
        tshark, tmp_path / "air.pcapng", rules | {"edmg-element", "channel-width", "block-ack-window"}
    )
    for rule in ("sifs", "mbifs", "txop-width"):
        passed, _, undecidable = counts(report, rule)
        assert undecidable <= passed / 20, rule


def test_wireshark_reads_a_cold_start(tshark, tmp_path):
    path, ap = tmp_path / "air.pcapng", AP | {"channel": 10, "primary_channel": 2}
    changes = AY | LIGHT | SWEEPS | {"association.start": "cold", "phy.mcs": 9, "phy.max_bonded_channels": 2}
    capture(
        scenario(
            ring(1), changes | {"traffic.frame_rate_fps": 50, "traffic.rate_mbps": 8}, intervals=1.2, aps=[ap]
        ),
        path,
    )
    fields = ("wlan.fc.type_subtype", "wlan.ext_tag.number", "wlan.ext_tag.data")
    # 4 MB, MCS 21 and 17.4 Gbit/s; no long codewords; channels 1-15, and no pairs.
    able = f"0900a8c01502020300000003110f{bytes(range(1, 16)).hex()}00"
    assert {tuple(each) for each in dissect(tshark, path, "wlan.ext_tag.number", *fields)} == {
        ("0x0030", "62", "0201000605"), ("0x0000", "61", able), ("0x0001", "61,62", f"{able},0201000605"),
    }  # fmt: skip
    assert dissect(tshark, path, "wlan.fc.type_subtype == 1", "wlan.tag.number") == [["148,151,255,255"]]
    assert bytes.fromhex("ff063e0201000605") in path.read_bytes()
    assert dissect(tshark, path, "wlan.fixed.baparams", "wlan.fixed.baparams.buffersize") == [["1023"]] * 2
    said = dissect(
        tshark, path, "wlan.fc.type_subtype in {0x19, 0x28}", "frame.comment", "wlan.ba.control.ba_type"
    )
    assert {tuple(each) for each in said} == {
        ("EDMG MCS 9, NCB 2, Nss 1, guard 64, codeword 672", ""), ("MCS 4, duplicate, NCB 2", "0x0008"),
    }  # fmt: skip
    [comment], *_ = dissect(tshark, path, "radiotap.0_len_psdu.type && !wlan", "frame.comment")
    assert re.fullmatch("Short SSW [0-9a-f]{12}, 15744 chips", comment)
    judge(tshark, path, {"edmg-capability", "abft-slot", "mbifs", "data-before-association"})


@pytest.mark.parametrize(
    ("amsdu_bytes", "mpdus", "least_bytes"), [(0, 1024, 1_500_000), (7935, 548, 4_190_000)]
)
def test_the_largest_ampdus_pass(tmp_path, amsdu_bytes, mpdus, least_bytes):
    changes = {"phy.standard": "ay", "phy.mcs": 21, "phy.tx_power_dbm": 20, "mac.amsdu_bytes": amsdu_bytes}
    changes |= {"traffic.kind": "saturated", "mac.access": "cbap"}
    path = tmp_path / "air.pcapng"
    capture(scenario(ring(1), changes, intervals=0.08, aps=[BONDED]), path)
    report, sent = check_capture(path), read_sent(path)
    assert report.violations == []
    assert counts(report, "sifs")[2] == 0 < counts(report, "block-ack-window")[0]
    longest = max(sent, key=lambda each: len(each.mpdus))
    assert len(longest.mpdus) == mpdus
    assert sum(4 + len(each) for each in longest.mpdus) > least_bytes
