"""No key of `[mac]` is accepted and ignored."""

from functools import cache

import pytest

from sixtyhop.core.errors import InputError, SixtyhopWarning
from sixtyhop.mac.settings import MacSettings
from tests.mac.harness import AP, Run, ring, scenario

BASES = {
    "peer": {"client.c3.traffic.peer": "c4"},
    "sp": {},
    "weak": {"phy.tx_power_dbm": -5},
    "fade": {"outage": [{"between": ["c1", "ap1"], "start_s": 0.25, "loss_db": 36}], "mac.sp_period_ms": 5},
    "no policy": {"association.policy": "none", "association.backup": False},
    "cbap": {"mac.access": "cbap", "duration_s": 0.15},
    "cold": {"association.start": "cold", "mac.abft_slots": 2, "mac.abft_retry_limit": 1},
    "ay": {"phy.standard": "ay", "ap.ap1.channel": 9, "ap.ap2.channel": 10, "mac.retrain_intervals": 2},
    "ay cbap": {
        "phy.standard": "ay",
        "ap.ap1.channel": 9,
        "ap.ap2.channel": 2,
        "client.c7.position_m": [7, 1, 1],
        "mac.access": "cbap",
        "phy.antenna": "isotropic",
        "phy.tx_power_dbm": 30,
        "duration_s": 0.15,
    },
    "plug-in": {
        "mac.scheduler": "tests.mac.ap.test_service_periods:Fixed",
        "mac.scheduler_params": {"shares": [0.5]},
    },
}
CHANGES = {
    "profile": ("sp", "wil6210"),
    "beacon_interval_tu": ("sp", 21),
    "access": ("sp", "cbap"),
    "sp_kind": ("sp", "dynamic"),
    "sp_period_ms": ("sp", 5),
    "scheduler": ("weak", "equal-rate"),
    "scheduler_params": ("plug-in", {"shares": [0.4]}),
    "rate_control": ("sp", "arf"),
    "rate_control_params": ("sp", {"step_down_db": 9, "step_up_db": 1}),
    "target_per": ("weak", 0.5),
    "amsdu_bytes": ("sp", 4000),
    "ampdu_bytes": ("sp", 30_000),
    "ampdu_mpdus": ("sp", 8),
    "txop_limit_us": ("cbap", 2000),
    "reverse_direction": ("peer", True),
    "retry_limit": ("cbap", 1),
    "rts": ("cbap", True),
    "missed_block_ack": ("cbap", "ask"),
    "carrier_sense_dbm": ("cbap", -85),
    "secondary_sense_dbm": ("ay cbap", -10),
    "secondary_idle_us": ("ay cbap", 50),
    "duplicate_responses": ("ay", False),
    "short_ssw": ("ay", False),
    "short_ssw_us": ("ay", 13.411),
    "capture_margin_db": ("cold", 0.1),
    "contention_period_ms": ("sp", 2),
    "contention_us": ("sp", 400),
    "abft_slots": ("cold", 3),
    "abft_frames": ("cold", 5),
    "abft_retry_limit": ("cold", 8),
    "abft_backoff": ("cold", 2),
    "abft_retry_at_once": ("cold", True),
    "beacon_span": ("sp", 2),
    "max_lost_beacons": ("no policy", 1),
    "link_loss": ("sp", "beacons"),
    "max_stations": ("sp", 2),
    "clustering": ("sp", False),
    "tracking_drop_db": ("no policy", 100),
    "retrain_intervals": ("sp", 2),
    "listen_intervals": ("sp", 1),
    "probe_intervals": ("sp", 1),
    "leave_fading_links": ("fade", False),
    "relay_sweeps": ("sp", 0),
    "backbone_delay_ms": ("sp", 30),
    "backbone_queue_packets": ("peer", 1),
}


def fingerprint(base, change):
    changes = {"mac.beacon_interval_tu": 20, "association.policy": "market", "association.backup": True}
    changes |= {"warmup_s": 0, **BASES[base], **change}
    if base == "plug-in":
        return Run(scenario(ring(1), changes, intervals=1)).summary["fingerprint"]
    aps = [AP, {"position_m": [8, 0, 1], "channel": 2}]
    clients = [{"position_m": [0.3 * n, 1 + n, 1]} for n in range(7)]
    outages = [{"between": ["c1", "ap1"], "start_s": 0.05, "end_s": 0.1, "loss_db": 8}]
    outages += [
        {"between": ["c2", peer], "start_s": 0.2, "end_s": 0.25, "loss_db": 70}
        for peer in ("ap1", "ap2", "r1")
    ]
    source = scenario(
        clients, changes, intervals=3, aps=aps, relay=[{"position_m": [3, 3, 1]}], outage=outages
    )
    return Run(source).summary["fingerprint"]


@cache
def unchanged(base):
    return fingerprint(base, {})


@pytest.mark.parametrize("key", MacSettings.declarations())
def test_each_key_changes_what_goes_over_the_air(key):
    base, value = CHANGES[key]
    assert fingerprint(base, {f"mac.{key}": value}) != unchanged(base)


def test_a_key_that_this_kind_of_node_would_ignore_is_refused():
    with pytest.raises(InputError, match=r"abft_slots.*a station would ignore this key"):
        scenario(ring(1, abft_slots=2))
    with pytest.raises(InputError, match=r"retrain_intervals.*an AP would ignore this key"):
        scenario(ring(1), aps=[AP | {"retrain_intervals": 2}])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"mac.access": "cbap", "mac.sp_period_ms": 5}, "sp_period_ms has no effect, since no AP uses SPs"),
        ({"mac.short_ssw": False}, 'mac.short_ssw has no effect, since no node has phy.standard = "ay"'),
        ({"phy.guard_interval": "short"}, "phy.guard_interval has no effect, since no node has"),
        ({"phy.mcs": 4, "mac.rate_control": "arf"}, "rate_control has no effect, since phy.mcs is fixed"),
        ({"mac.txop_limit_us": 2000}, "txop_limit_us has no effect, since every AP sends data in SPs"),
        ({"mac.access": "cbap", "mac.reverse_direction": True}, "reverse_direction has no effect"),
        ({"mac.ampdu_bytes": 0, "mac.ampdu_mpdus": 8}, "ampdu_mpdus has no effect"),
    ],
)
def test_a_key_that_another_makes_idle_draws_a_warning(changes, words):
    with pytest.warns(SixtyhopWarning, match=words):
        scenario(ring(1), changes)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"mac.sp_period_ms": 200}, "longer than the beacon interval"),
        ({"mac.contention_us": 3000}, "over half of the air"),
        ({"mac.txop_limit_us": 100}, "too short for one MPDU"),
        ({"phy.mcs": 0}, "needs fragmentation"),
        ({"mac.access": "cbap", "association.relay_duplex": "full"}, "built only for scheduled"),
    ],
)
def test_what_is_not_built_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        Run(scenario(ring(1), changes))
