"""Whatever the settings, packets and airtime add up exactly, and the air is lawful."""

import warnings
from collections import defaultdict
from itertools import pairwise

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from sixtyhop.core.errors import SixtyhopWarning
from sixtyhop.core.time import from_s
from sixtyhop.mac import airtime
from sixtyhop.mac.compliance.report import check_capture
from tests.mac.harness import ISOTROPIC, Run, ring, scenario

INTERVALS = 12
CHOICES = {
    "mac.access": ["sp", "cbap"],
    "mac.sp_kind": ["scheduled", "pseudo-static", "dynamic"],
    "mac.sp_period_ms": [0.5, 3, 10],
    "mac.scheduler": ["equal-rate"],
    "mac.rate_control": ["arf"],
    "mac.amsdu_bytes": [0, 1000, 4000],
    "mac.ampdu_bytes": [0, 1200, 8191, 65535],
    "mac.retry_limit": [1, 2, 20],
    "mac.rts": [True],
    "mac.missed_block_ack": ["ask"],
    "mac.carrier_sense_dbm": [-85, -50],
    "mac.abft_slots": [1, 3],
    "mac.abft_frames": [4, 16],
    "mac.abft_retry_at_once": [True],
    "mac.beacon_span": [2, 3],
    "mac.max_lost_beacons": [1],
    "mac.max_stations": [1, 3],
    "mac.clustering": [False],
    "mac.retrain_intervals": [1, 3],
    "mac.listen_intervals": [1],
    "mac.contention_period_ms": [1, 20],
    "phy.mcs": [1, 7, 12],
    "phy.sectors": [1, 6, 20, 70],
    "phy.receive_beams": [False],
    "phy.tx_power_dbm": [0, 20, 30],
    "channel.interference": [False],
    "association.start": ["cold"],
    "association.policy": ["market", "auction", "rssi", "optimal"],
    "association.backup": [True],
}
#: These need announced SPs.
RELAYING = [
    {},
    {"association.relay_duplex": "full"},
    {"relaying.link_switching": "hd-df"},
    {"relaying.link_switching": "fd-af"},
]
POSITIONS = st.tuples(st.integers(-60, 60), st.integers(-60, 60)).map(lambda at: [at[0] / 10, at[1] / 10, 1])
TIMED = st.fixed_dictionaries(
    {
        "kind": st.sampled_from(["cbr", "poisson", "on-off", "video"]),
        "rate_mbps": st.sampled_from([1, 80, 2000]),
    },
    optional={"queue_packets": st.sampled_from([1, 7, 300]), "lifetime_ms": st.sampled_from([0.2, 5])},
)
STATIONS = st.fixed_dictionaries(
    {"position_m": POSITIONS, "traffic": st.just({}) | TIMED},
    optional={
        "direction": st.sampled_from(["downlink", "both"]),
        "payload_bytes": st.sampled_from([64, 700, 7884]),
        "access_category": st.sampled_from(["background", "video", "voice"]),
        "legacy": st.booleans(),
        "off_s": st.just([[0.03, 0.041]]),
    },
)


@st.composite
def scenarios(draw):
    keys = draw(st.lists(st.sampled_from(sorted(CHOICES)), unique=True, min_size=3, max_size=12))
    chosen = {key: draw(st.sampled_from(CHOICES[key])) for key in keys}
    if chosen.get("mac.access") != "cbap" and chosen.get("mac.sp_kind") != "dynamic":
        chosen |= draw(st.sampled_from(RELAYING))
    chosen |= {"mac.beacon_interval_tu": 12, "duration_s": INTERVALS * 0.012288, "warmup_s": 0.0101}
    chosen["seed"] = draw(st.integers(1, 1000))
    channels = draw(st.lists(st.sampled_from([1, 2]), min_size=1, max_size=2))
    aps = [{"position_m": [4 * number, 0, 2.5], "channel": each} for number, each in enumerate(channels)]
    if draw(st.integers(0, 5)) == 5:
        aps[0]["off_s"] = [[0.05, 0.07]]
    clients = draw(
        st.lists(STATIONS, min_size=1, max_size=5, unique_by=lambda each: tuple(each["position_m"]))
    )
    relays = [{"position_m": [2.05, 2, 2]}] * draw(st.integers(0, 1))
    outages = [
        {"between": ["c1", "ap1"], "start_s": start_s, "end_s": start_s + 0.06, "loss_db": loss_db}
        for start_s, loss_db in draw(
            st.lists(st.tuples(st.sampled_from([0, 0.035]), st.sampled_from([9, 60])), max_size=1)
        )
    ]
    return clients, chosen, {"aps": aps, "relay": relays, "outage": outages}


def audit(case, path):
    clients, chosen, tables = case
    deliveries = defaultdict(list)

    def listen(simulation):
        simulation.connect("/nodes/*/*/delivery", lambda flow, _, *span: deliveries[flow].append(span))

    with warnings.catch_warnings(), path.open("wb") as capture:
        warnings.simplefilter("ignore", SixtyhopWarning)
        source = scenario(clients, chosen, **tables)
        run = Run(source, capture=capture, prepare=listen)
    for row in run.result.flows:
        assert row["offered"] == row["delivered"] + row["dropped"] + row["queued"]
        assert min(row["queued"], row["dropped"]) >= 0
        spans = sorted(deliveries[f"/nodes/{row['station']}/{row['direction']}/delivery"])
        assert sum(count for _, count in spans) == row["delivered"]
        assert all(first + count <= later for (first, count), (later, _) in pairwise(spans)), "a duplicate"
    warmup, end = from_s(source.warmup_s), from_s(source.duration_s)
    for ap in run.simulation.network.aps:
        chips = ap.bss.ledger.chips(end)
        assert sum(chips) == end - warmup
        assert min(chips) >= 0
        answered = [
            each for each in run.exchanges if (each.ap, each.kind, each.answered) == (ap.name, "data", True)
        ]
        # The exchange under way at the end counts too, and in an SP so does the SIFS before each.
        assert chips[airtime.DATA] <= sum(each.end - each.start + from_s(3e-6) for each in answered) + from_s(
            0.0021
        )
    assert check_capture(path).violations == []


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("accounts") / "air.pcapng"


# Shrinking a whole network would take many minutes.
@settings(max_examples=60, phases=[Phase.explicit, Phase.generate])
@given(scenarios())
def test_any_network_keeps_its_accounts(path, case):
    audit(case, path)


@pytest.mark.parametrize("stations", [1, 4])
def test_each_kind_of_airtime_by_contention(stations):
    changes = ISOTROPIC | {"mac.access": "cbap", "phy.mcs": 12, "mac.retrain_intervals": 0}
    run = Run(scenario(ring(stations), changes, intervals=1))
    shares_us = {kind: 102_400 * share for kind, share in run.summary["airtime"].items()}
    spans = {(each.start, each.end, each.answered) for each in run.exchanges}
    assert shares_us["data"] == pytest.approx(sum(end - start for start, end, good in spans if good) / 1760)
    assert shares_us["beacon"] == pytest.approx(8 * 20.1273 - 1 + 9, abs=0.01)
    assert shares_us["training"] == pytest.approx(1301.0, abs=0.05)
    collisions = {start: end for start, end, good in sorted(spans) if not good}
    assert shares_us["failed"] == pytest.approx(
        sum(end - start for start, end in collisions.items()) / 1760, rel=0.03
    )
    if stations == 1:
        assert shares_us["contention"] / len(spans) == pytest.approx(18 + 7.5 * 5, rel=0.08)
