"""A beacon interval holds only lawful frames and leaves room for data, or its settings are refused."""

import pytest

from sixtyhop.core.errors import InputError
from sixtyhop.mac.ap.budget import refuse_unlawful_header
from sixtyhop.mac.compliance.report import check_capture
from tests.mac import harness as kinds
from tests.mac.captures import capture
from tests.mac.harness import Run, ring, scenario

LIGHT = {"traffic.kind": "cbr", "traffic.rate_mbps": 1, "association.policy": "market"}
DYNAMIC = LIGHT | {"mac.sp_kind": "dynamic"}
TWO_APS = [{"position_m": [0, 0, 2.5], "channel": 2}, {"position_m": [9, 0, 2.5], "channel": 2}]


@pytest.mark.parametrize(
    ("interval_tu", "period_ms", "contention_ms"),
    [(100, 1, 4.096), (1000, 10, 4.096), (1000, 50, 1), (999, 20, 50)],
)
def test_beacons_hold_a_dynamic_schedule_of_any_period(tmp_path, interval_tu, period_ms, contention_ms):
    keys = {
        "beacon_interval_tu": interval_tu,
        "sp_period_ms": period_ms,
        "contention_period_ms": contention_ms,
    }
    source = scenario(ring(1), DYNAMIC | {f"mac.{key}": each for key, each in keys.items()}, aps=TWO_APS)
    simulation = capture(source, tmp_path / "air.pcapng")
    assert check_capture(tmp_path / "air.pcapng").violations == []
    assert simulation.result().summary["goodput_mbps"]["total"] == pytest.approx(1, rel=0.15)


@pytest.mark.parametrize(
    ("settings", "relays", "clients", "words"),
    [
        (
            DYNAMIC | {"mac.relay_sweeps": 2, "phy.sectors": 128},
            8,
            1,
            r"hold relay sweeps \(\d+ us\), beacons .*",
        ),
        (LIGHT | {"mac.relay_sweeps": 8, "mac.access": "cbap", "phy.sectors": 64}, 8, 1, "mac.relay_sweeps"),
        (DYNAMIC, 0, 60, 'hold polling .* mac.sp_kind = "scheduled"'),
    ],
)
def test_an_interval_without_room_for_data_is_refused_by_what_fills_it(settings, relays, clients, words):
    source = scenario(ring(clients, 3), settings | {"mac.beacon_interval_tu": 10}, relay=ring(relays, 2))
    with pytest.raises(InputError, match=words) as refusal:
        Run(source)
    assert refusal.value.place == "mac.beacon_interval_tu"


@pytest.mark.parametrize(
    ("lengths", "words"),
    [
        ((1024, 32767, 65535), "1024 octets"),
        ((1023, 32768, 65535), "Duration"),
        ((1023, 32767, 65536), "ATI"),
    ],
)
def test_a_header_that_its_fields_cannot_state_is_refused(lengths, words):
    refuse_unlawful_header("ap1", 1023, 32767, 65535)
    with pytest.raises(InputError, match=words):
        refuse_unlawful_header("ap1", *lengths)


def test_a_header_that_covers_every_short_cbap_is_followed_by_one():
    settings = LIGHT | {
        "mac.beacon_interval_tu": 10,
        "mac.contention_period_ms": 50,
        "association.start": "cold",
    }
    late = [{"position_m": [0, 2, 1], "off_s": [[0, 0.1]]}]
    run = Run(scenario(ring(1) + late, settings), air=True)
    assert run.summary["served"] == len(run.sent(kinds.ASSOCIATION_RESPONSE)) == 2
