"""Replies with data, in TXOPs and in SPs."""

from itertools import cycle

import pytest
from hypothesis import given, settings

from sixtyhop.mac.compliance.report import check_capture
from sixtyhop.mac.frames import action, data
from sixtyhop.mac.frames.management import Header
from tests.mac.compliance.air import AP, RELAY, STA, Air, Sniffer, thin, write_own
from tests.mac.compliance.host import SHAPES, Host
from tests.mac.compliance.mid_interval import (
    CBAP,
    DOWNLINK,
    UPLINK,
    announced,
    broken,
    complete,
    counts,
    foreign,
    lossy_violations,
    published,
)
from tests.mac.compliance.test_report import SNIFFERS
from tests.mac.compliance.turns import Turn, busy_bss

RULE = "reverse-direction"
BUSY = busy_bss(Air(), intervals=2).sent
PLACES = {
    "txop": lambda length_us=500: Turn(published().at(CBAP), length_us).rts(),
    "uplink sp": lambda length_us=500: Turn(announced().at(UPLINK), length_us).rts(),
    "downlink sp": lambda length_us=500: Turn(published().at(DOWNLINK), length_us, AP, STA).rts(),
}
anywhere = pytest.mark.parametrize("place", PLACES)


def granted(turn, count=1, **more):
    return turn.data(count, grant=True, **more)


# The passes of each grant, reply and acknowledgement of a reply, and what is sent.
LAWFUL = {
    "declined": (1, lambda turn: granted(turn).ack().data().ack()),
    "an Ack and data": (3, lambda turn: granted(turn).reply().ack()),
    "a Block Ack and data": (3, lambda turn: granted(turn, 8).reply(8).ack().data().ack()),
    "one small MPDU": (3, lambda turn: granted(turn, 8).reply(1, octets=60).ack()),
    "at a low rate": (3, lambda turn: granted(turn, 8).reply(1, octets=60, mcs=1).ack(1)),
    "the holder acknowledges with data": (3, lambda turn: granted(turn).reply().data(acks=True).ack()),
    "and grants again": (6, lambda turn: granted(granted(turn).reply(), 3, acks=True).reply().ack()),
    "more PPDUs": (4, lambda turn: granted(turn).reply(more_ppdu=True, asks=False).reply(acks=False).ack()),
    "each acknowledged": (5, lambda turn: granted(turn).reply(more_ppdu=True).ack().reply(acks=False).ack()),
    "a grant that asks for no Ack": (3, lambda turn: granted(turn, asks=False).reply(acks=False).ack()),
    "a reply that asks for none": (2, lambda turn: granted(turn).reply(asks=False).data().ack()),
    "another TID of the category": (3, lambda turn: granted(turn, tid=4).reply(tid=5).ack()),
}

# The rule, words of its message, and what is sent.
FAULTS = {
    "no grant": (RULE, "grants no reverse direction", lambda turn: turn.data(1).reply().ack()),
    "an earlier grant": (RULE, "grants no", lambda turn: granted(turn).ack().data(1).reply().ack()),
    "after its last PPDU": (
        RULE,
        "More PPDU is 0",
        lambda turn: granted(turn).reply().ack().reply(acks=False),
    ),
    "the holder cuts in": (
        RULE,
        "More PPDU is 1",
        lambda turn: granted(turn).reply(more_ppdu=True).ack().data(),
    ),
    "with its Block Ack": (
        RULE,
        "More PPDU is 1",
        lambda turn: granted(turn).reply(more_ppdu=True).data(acks=True),
    ),
    "late": (RULE, "starts 6.00 us", lambda turn: granted(turn, asks=False).reply(acks=False, gap=6)),
    "late with its Ack": ("sifs", "starts 6.00 us", lambda turn: granted(turn).reply(gap=6, extra_us=3)),
    "it reserves more": ("duration", "what is left", lambda turn: granted(turn).reply(extra_us=40)),
    "acknowledged late": (
        "sifs",
        "starts 6.00 us",
        lambda turn: granted(turn).reply().ack(gap=6, extra_us=3),
    ),
    "acknowledged too fast": ("response-rate", "at MCS 12", lambda turn: granted(turn).reply().ack(12)),
    "it spans too much": (
        "block-ack-window",
        "spans 65",
        lambda turn: granted(turn).reply(65, octets=60).ack(),
    ),
}


@anywhere
@pytest.mark.parametrize("case", LAWFUL)
def test_a_lawful_reply_passes(tmp_path, place, case):
    passes, build = LAWFUL[case]
    report = complete(tmp_path / "a", build(PLACES[place]()).air)
    assert (report.violations, counts(report, RULE)) == ([], (passes, 0, 0))
    assert [counts(report, rule)[2] for rule in ("sifs", "duration", "allocation", "txop")] == [0] * 4
    assert "destination-turn" not in {each.extension for each in report.extensions}


@pytest.mark.filterwarnings("ignore:the frames keep time better")
@pytest.mark.parametrize(("case", "place"), list(zip(LAWFUL, cycle(PLACES))))
def test_no_sniffer_fails_a_lawful_reply(tmp_path, case, place):
    assert lossy_violations(tmp_path / "a", LAWFUL[case][1](PLACES[place]()).air) == []


@anywhere
@pytest.mark.parametrize("case", FAULTS)
def test_a_fault_is_named(tmp_path, place, case):
    rule, words, build = FAULTS[case]
    report = complete(tmp_path / "a", build(PLACES[place]()).air)
    assert broken(report) == {rule}
    assert any(words in each.message for each in report.violations), report.violations


@anywhere
@pytest.mark.parametrize(("count", "fits"), [(19, True), (22, False), (30, False)])
def test_a_reply_and_its_block_ack_fit_in_the_grant(tmp_path, place, count, fits):
    turn = granted(PLACES[place](104)).reply(count)
    assert (turn.air.now + 6 <= turn.end_us) == fits
    for report in (complete(tmp_path / "a", turn.air), foreign(tmp_path / "a", turn.air)):
        assert (RULE not in broken(report)) == fits


@pytest.mark.parametrize(("place", "rules"), [("txop", {RULE}), ("uplink sp", set())])
def test_only_a_txops_grant_must_constrain_the_category(tmp_path, place, rules):
    air = granted(PLACES[place](), constrained=False).reply(tid=6).ack().air
    assert broken(complete(tmp_path / "a", air)) == broken(foreign(tmp_path / "a", air)) == rules


@pytest.mark.parametrize(("place", "rules"), [("txop", {RULE}), ("uplink sp", {"allocation"})])
def test_a_reply_goes_only_to_the_holder(tmp_path, place, rules):
    air = granted(PLACES[place]()).reply(more_ppdu=True, asks=False).reply(acks=False, to=RELAY).air
    assert broken(complete(tmp_path / "a", air)) == rules


def test_a_management_frame_after_a_reply_is_the_destinations_turn(tmp_path):
    turn = granted(PLACES["uplink sp"]()).reply().ack()
    turn.send(action.vendor_action(Header(STA, AP, AP), b"1")).ack(0)
    assert complete(tmp_path / "a", turn.air).violations == []


def test_a_reply_ends_inside_the_sp(tmp_path):
    air = granted(Turn(published().at(UPLINK + 1900))).reply(40).air
    assert broken(complete(tmp_path / "a", air)) == {"allocation"}


def test_a_reply_is_data_that_needs_an_association(tmp_path):
    turn = Turn(Air().bti().request().respond(status=17), holder=AP, peer=STA)
    violations = complete(tmp_path / "a", granted(turn).reply().air).violations
    assert [each.rule for each in violations] == ["data-before-association"] * 2


@anywhere
@pytest.mark.parametrize(
    "build",
    [
        lambda turn: granted(turn).reply(tid=6).ack(),
        lambda turn: granted(turn).ack().reply(acks=False).ack(),
        lambda turn: granted(turn).reply().data().ack(),
    ],
    ids=["another category", "data after a lone Ack", "a reply that is not acknowledged"],
)
def test_what_the_sources_or_the_capture_leave_open(tmp_path, place, build):
    report = complete(tmp_path / "a", build(PLACES[place]()).air)
    assert (report.violations, counts(report, RULE)[2]) == ([], 1)


@pytest.mark.parametrize("aggregates", [True, False])
def test_another_sniffer_shows_a_reply_without_a_grant(tmp_path, aggregates):
    turn = granted(PLACES["txop"]()).ack().data(1).reply().ack()
    path = Sniffer(step_ns=1000, aggregates=aggregates).write(tmp_path / "a", turn.air.sent)
    assert broken(check_capture(path)) == {RULE}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("captures") / "capture"


@settings(max_examples=15)
@given(SNIFFERS)
@pytest.mark.filterwarnings("ignore:the frames keep time better", "ignore:.*which kind of Wi-Fi")
def test_no_sniffer_fails_a_busy_bss(path, sniffer):
    assert check_capture(sniffer.write(path, BUSY), timestamp=sniffer.stamps).violations == []
    assert check_capture(thin(write_own(path, BUSY), sniffer.loss, sniffer.seed)).violations == []


@pytest.mark.parametrize(("shape", "stamps"), list(zip(SHAPES, cycle(["start", "end", "each"]))))
def test_no_host_fails_a_busy_bss(path, shape, stamps):
    for seed, (jitter_us, loss) in enumerate([(5, 0), (100, 0.1)]):
        host = Host(jitter_us, shape, stamps, loss=loss, seed=seed)
        assert check_capture(host.write(path, BUSY)).violations == []


def test_an_ack_may_answer_a_missed_grant_that_has_no_sequence_number(path):
    turn = Turn(busy_bss(Air(), intervals=2), 3000)
    for _ in range(30):
        granted(turn).ack().send(
            data.qos_null(AP, STA, addressing=data.Addressing.TO_AP, bssid=AP, duration_us=0), mcs=4
        )
        turn.ack()
        del turn.air.sent[-3:-1]
    assert check_capture(Host(100, loss=0.05).write(path, turn.air.sent)).violations == []
