"""The MAC's TXOPs and reverse direction pass the checker, and fail it once a field is changed."""

import struct

import attrs
import pytest

from sixtyhop.mac.compliance.report import check_capture
from tests.mac.captures import capture
from tests.mac.compliance.air import STA, Air, patched, write_own
from tests.mac.compliance.host import read_sent
from tests.mac.compliance.mid_interval import broken, counts
from tests.mac.compliance.turns import edca_parameters
from tests.mac.harness import BLOCK_ACK, CF_END, DATA, ISOTROPIC, RTS, ring, scenario
from tests.mac.test_captures import UNCUT, judge

pytestmark = pytest.mark.filterwarnings("ignore:mac.*has no effect")
SHORT = {"mac.beacon_interval_tu": 10, "phy.mcs": 4, "mac.ampdu_mpdus": 8, **UNCUT}
TXOPS = {"mac.access": "cbap", "mac.txop_limit_us": 992, "mac.reverse_direction": True}
BOTH_WAYS = {"traffic.direction": "both", "traffic.kind": "poisson", "traffic.rate_mbps": 200}
TCP = {"traffic.transport": "tcp"}
RELAYED = {
    "relay": [{"position_m": [1, 2, 1]}],
    "outage": [{"between": ["c1", "ap1"], "start_s": 0, "loss_db": 60}],
}
FADED = {"outage": [{"between": ["c1", "ap1"], "start_s": 0.012, "end_s": 0.018, "loss_db": 60}]}
IN_SPS, IN_TXOPS = {"reverse-direction"}, {"txop", "cf-end", "reverse-direction"}
# The number of stations, settings, tables, and the rules that must have something to pass.
MODES = {
    "udp in sps": (2, BOTH_WAYS | {"mac.reverse_direction": True}, {}, IN_SPS),
    "udp in txops": (1, TXOPS | BOTH_WAYS, {}, IN_TXOPS),
    "tcp in sps": (2, TCP, FADED, IN_SPS),
    "tcp through a relay": (1, TCP | {"association.policy": "optimal"}, RELAYED, IN_SPS),
    "txops through a relay": (1, TXOPS | TCP | {"association.policy": "optimal"}, RELAYED, IN_TXOPS),
    "contending": (4, TXOPS | TCP | BOTH_WAYS | ISOTROPIC | {"traffic.rate_mbps": 30}, FADED, IN_TXOPS),
    "hidden": (4, TXOPS | BOTH_WAYS | {"mac.rts": True}, FADED, IN_TXOPS),
    "wil6210": (2, TCP | BOTH_WAYS | {"mac.profile": "wil6210", "traffic.rate_mbps": 50}, {}, IN_TXOPS),
}


@pytest.mark.parametrize("mode", MODES)
def test_the_air_is_lawful(tshark, tmp_path, mode):
    stations, changes, tables, rules = MODES[mode]
    capture(scenario(ring(stations, 2), SHORT | changes, intervals=0.25, **tables), tmp_path / "air.pcapng")
    report = judge(tshark, tmp_path / "air.pcapng", rules)
    for rule in rules:
        passed, _, undecidable = counts(report, rule)
        assert undecidable < passed / 20


@pytest.fixture(scope="module")
def txops(tmp_path_factory):
    path = tmp_path_factory.mktemp("txops") / "air.pcapng"
    capture(scenario(ring(1), SHORT | TXOPS | BOTH_WAYS | {"mac.rts": True}, intervals=0.1), path)
    return read_sent(path)


def with_qos(mpdu, *, cleared=0, added=0):
    return patched(mpdu, 25, bytes([mpdu[25] & ~cleared | added])) if mpdu[0] == DATA else mpdu


def with_duration(mpdu, change):
    return patched(mpdu, 2, struct.pack("<H", change(int.from_bytes(mpdu[2:4], "little"))))


def is_reply(sent):
    return sent.mpdus[0][0] == BLOCK_ACK and len(sent.mpdus) > 1


def holds(kind):
    return lambda sent: sent.mpdus[0][0] == kind


# The rule, words of its message, which PPDUs are changed, and how each of their MPDUs is.
MUTATIONS = {
    "no grant": ("reverse-direction", "grants no", holds(DATA), lambda mpdu: with_qos(mpdu, cleared=2)),
    "no constraint": (
        "reverse-direction",
        "AC Constraint",
        holds(DATA),
        lambda mpdu: with_qos(mpdu, cleared=0x80),
    ),
    "more to come": ("reverse-direction", "More PPDU is 1", is_reply, lambda mpdu: with_qos(mpdu, added=2)),
    "a short grant": (
        "reverse-direction",
        "after the Duration",
        holds(DATA),
        lambda mpdu: with_duration(mpdu, lambda _: 7),
    ),
    "a short RTS": ("duration", "what is left", holds(RTS), lambda mpdu: with_duration(mpdu, lambda _: 40)),
    "past the CBAP": (
        "txop",
        "beyond its CBAP",
        holds(RTS),
        lambda mpdu: with_duration(mpdu, lambda _: 9000),
    ),
    "answered unasked": ("cf-end", "no answer", holds(CF_END), lambda mpdu: with_duration(mpdu, lambda _: 0)),
}


@pytest.mark.parametrize("case", MUTATIONS)
def test_a_changed_field_is_found(txops, tmp_path, case):
    rule, words, is_chosen, change = MUTATIONS[case]
    changed = [
        attrs.evolve(each, mpdus=list(map(change, each.mpdus))) if is_chosen(each) else each for each in txops
    ]
    violations = check_capture(write_own(tmp_path / "air.pcapng", changed)).violations
    assert any(each.rule == rule and words in each.message for each in violations)


@pytest.mark.parametrize(("limit_us", "rules"), [(992, set()), (960, {"txop"})])
def test_txops_keep_to_the_limit_that_was_set_and_to_no_smaller(txops, tmp_path, limit_us, rules):
    """Our APs send no EDCA Parameter Set, so one is put ahead of the run."""
    told = Air(clock_us=0).respond(STA, elements=edca_parameters(limit_us)).sent
    later = [attrs.evolve(each, start_us=each.start_us + 1000) for each in txops]
    assert broken(check_capture(write_own(tmp_path / "air.pcapng", told + later))) == rules
