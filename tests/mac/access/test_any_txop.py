"""Whatever the settings, TXOPs and the reverse direction lose, double and reorder nothing, and the air is lawful."""

import os
import random

import pytest

from sixtyhop.mac.compliance.report import check_capture
from tests.mac.access.air import Loop, cut
from tests.mac.harness import ISOTROPIC, Run, ring, scenario
from tests.mac.test_accounts import CHOICES, INTERVALS, audit

FIRST, LAST = (int(each) for each in os.environ.get("TXOPS", "0:12").split(":"))
FOUND_FAULTS = (34, 96)


def draw_station(draws, number):
    rated = {"kind": draws.choice(["cbr", "poisson", "video"]), "rate_mbps": draws.choice([1, 80, 900])}
    traffic = draws.choice([{}, rated, {"transport": "tcp"}]) | {
        "direction": draws.choice(["uplink", "downlink", "both", "both"]),
        "access_category": draws.choice(["best-effort", "best-effort", "voice"]),
    }
    station = {"position_m": [draws.uniform(-6, 6), number - 2.5, 1], "traffic": traffic}
    extras = [
        {"reverse_direction": False},
        {"ampdu_bytes": 0},
        {"off_s": [[0.03, 0.041]]},
        {"ampdu_mpdus": 2},
    ]
    return station | draws.choice([*extras, *[{}] * 8])


def draw_case(seed):
    draws = random.Random(seed)
    chosen = {key: draws.choice(CHOICES[key]) for key in draws.sample(sorted(CHOICES), draws.randint(1, 8))}
    chosen |= {
        "mac.access": ["sp", "cbap"][seed % 2],
        "mac.txop_limit_us": draws.choice([250, 700, 2000, 8000]),
        "mac.reverse_direction": seed % 8 != 1,
        "mac.ampdu_mpdus": draws.choice([1, 7, 64, 64]),
        "mac.beacon_interval_tu": 12,
        "duration_s": INTERVALS * 0.012288 / 2,
        "warmup_s": 0.0101,
        "seed": seed + 1,
    }
    aps = [
        {"position_m": [4 * n, 0, 2.5], "channel": draws.randint(1, 2)} for n in range(draws.randint(1, 2))
    ]
    start_s, loss_db = draws.choice([0, 0.02, 0.035]), draws.choice([1, 9, 20, 60])
    tables = {
        "aps": aps,
        "relay": [{"position_m": [2.05, 2, 2]}] * draws.randint(0, 1),
        "outage": [
            {"between": ["c1", "ap1"], "start_s": start_s, "end_s": start_s + 0.03, "loss_db": loss_db}
        ],
    }
    return [draw_station(draws, number) for number in range(draws.randint(1, 4))], chosen, tables


@pytest.mark.parametrize("seed", sorted({*range(FIRST, LAST), *FOUND_FAULTS}))
def test_any_network_keeps_its_accounts(tmp_path, seed):
    audit(draw_case(seed), tmp_path / "air.pcapng")


@pytest.mark.filterwarnings("ignore:mac.*has no effect")
@pytest.mark.parametrize("seed", range(FIRST, LAST))
def test_through_lost_mpdus_and_cuts_every_packet_and_echo_arrives_once_and_in_order(tmp_path, seed):
    draws, table = random.Random(seed), tmp_path / "errors.csv"
    per = draws.choice([0.02, 0.3])
    rows = [f"8,{snr},{each},1500" for snr, each in ((-30, 1), (0, per), (60, per), (61, 1e-9))]
    table.write_text("\n".join(["mcs,snr_db,per,bytes", *rows]))
    changes = ISOTROPIC | {
        "phy.mcs": 8,
        "phy.error_model": str(table),
        "traffic.kind": "none",
        "duration_s": 0.25,
        "seed": seed + 1,
        "mac.beacon_interval_tu": 20,
        "mac.access": ["sp", "cbap"][seed % 2],
        "mac.reverse_direction": seed % 8 != 1,
        "mac.retry_limit": 255,
        "mac.txop_limit_us": draws.choice([250, 2000]),
        "mac.rts": draws.random() < 0.5,
        "mac.amsdu_bytes": draws.choice([0, 3100]),
        "mac.ampdu_mpdus": draws.choice([3, 64]),
    }
    starts_us = sorted(draws.sample(range(5000, 30_000, 100), 12))
    outages = [cut(each, each + draws.uniform(3, 40)) for each in starts_us]
    loops = [Loop(draws.choice([8, 200]), 400, ends) for ends in ((None, "c1"), ("c1", None), ("c2", None))]
    with (path := tmp_path / "air.pcapng").open("wb") as capture:
        source = scenario(ring(2), changes, intervals=1, outage=outages)
        run = Run(source, capture=capture, prepare=lambda simulation: [each(simulation) for each in loops])
    assert sum(row["mpdus_unacknowledged"] for row in run.result.flows) > 0
    for loop in loops:
        assert loop.arrived == loop.echoed == list(range(400))
    assert check_capture(path).violations == []
