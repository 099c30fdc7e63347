"""Who may go on in a TXOP, for how long, and how it ends."""

import pytest

from sixtyhop.mac.frames.fields import BROADCAST
from tests.mac.compliance.air import AP, INTERVAL_US, RELAY, STA
from tests.mac.compliance.mid_interval import (
    CBAP,
    UPLINK,
    announced,
    broken,
    complete,
    counts,
    foreign,
    joined,
    lossy_violations,
    published,
)
from tests.mac.compliance.turns import Turn, edca_parameters

VIDEO = 5


def contention_only(**beacon):
    return joined().bti(INTERVAL_US, **beacon)


def limited(best_effort_us, video_us=0):
    return contention_only(elements=edca_parameters(best_effort_us, video_us))


def exchanges(turn, times, **data):
    for _ in range(times):
        turn.data(**data).ack()
    return turn


# The passes of `txop` and `cf-end`, and what is sent.
LAWFUL = {
    "three exchanges": (3, 0, lambda turn: exchanges(turn, 3)),
    "behind an RTS": (3, 0, lambda turn: exchanges(turn.rts(), 2)),
    "lone MPDUs": (2, 0, lambda turn: exchanges(turn, 2, count=1)),
    "without responses": (2, 0, lambda turn: turn.data(asks=False).data().ack()),
    "ended": (1, 1, lambda turn: turn.data().ack().cf_end()),
    "ended for all": (1, 1, lambda turn: turn.data().ack().cf_end(to=BROADCAST)),
    "ended and answered": (1, 2, lambda turn: turn.data().ack().close()),
    "answered to all": (1, 2, lambda turn: turn.data().ack().cf_end(18).cf_end(by=AP, to=BROADCAST)),
    "ended after silence": (1, 1, lambda turn: turn.data().cf_end(gap=8)),
    "ended after a pause": (1, 1, lambda turn: turn.data().ack().cf_end(gap=10.6)),
    "recovered after PIFS": (2, 0, lambda turn: turn.data().data(gap=8, retry=True).ack()),
    "by the AP, to two stations": (
        2,
        0,
        lambda turn: (
            turn.then(holder=AP, peer=STA)
            .data()
            .ack()
            .then(holder=AP, peer=RELAY, gap=3, length_us=99)
            .data()
        ),
    ),
    "another takes the returned time": (
        2,
        2,
        lambda turn: turn.data().ack().close().then(holder=RELAY).data().ack(),
    ),
    "the holder wins it again": (2, 1, lambda turn: turn.data().ack().cf_end().then().data().ack()),
}

# The rule, words of its message, whether a sniffer that may miss frames can tell, and what is sent.
FAULTS = {
    "too soon": ("txop", "starts 1.00 us after", False, lambda turn: turn.data().ack().data(gap=1, count=1)),
    "too late": ("txop", "starts 7.00 us after", False, lambda turn: turn.data(1).ack().data(1, gap=7)),
    "beyond the reservation": (
        "txop",
        "has reserved",
        True,
        lambda turn: turn.then(length_us=40).data(1).ack().data(20, extra_us=70),
    ),
    "by the peer": (
        "txop",
        "another station's TXOP",
        True,
        lambda turn: turn.rts().data(1).ack().reply(acks=False),
    ),
    "after its CF-End": (
        "txop",
        "expected a new backoff",
        True,
        lambda turn: turn.data(1).ack().cf_end().data(),
    ),
    "after the answer": (
        "txop",
        "expected a new backoff",
        True,
        lambda turn: turn.data(1).ack().close().data(),
    ),
    "ended by the peer": (
        "cf-end",
        "does not hold",
        True,
        lambda turn: turn.then(holder=AP, peer=STA).rts().data(1).ack().cf_end(by=STA),
    ),
    "ended by a stranger": (
        "cf-end",
        "does not hold",
        False,
        lambda turn: turn.data().ack().cf_end(by=RELAY, to=AP),
    ),
    "a Duration that fits nothing": (
        "cf-end",
        "one of 0, 18, 35",
        True,
        lambda turn: turn.data().ack().cf_end(99),
    ),
    "no time for the answer": (
        "cf-end",
        "has reserved",
        True,
        lambda turn: turn.then(length_us=35).data(1).ack().cf_end(18),
    ),
    "answered unasked": (
        "cf-end",
        "expected no answer",
        True,
        lambda turn: turn.data().ack().cf_end().cf_end(by=AP),
    ),
    "answered late": (
        "cf-end",
        "starts 6.00 us",
        True,
        lambda turn: turn.data().ack().cf_end(18).cf_end(by=AP, gap=6),
    ),
    "the answer asks for another": (
        "cf-end",
        "what is left",
        True,
        lambda turn: turn.data().ack().cf_end(18).cf_end(18, by=AP),
    ),
}

UNDECIDABLE = {
    "a timeout that ends near SIFS": ("txop", lambda turn: turn.data().ack().data(gap=5.5).ack()),
    "ended by the AP": ("cf-end", lambda turn: turn.data().ack().cf_end(by=AP)),
}

in_any_cbap = pytest.mark.parametrize("bss", [contention_only, published, announced])


def sent(bss, build):
    air = bss()
    return build(Turn(air.at(CBAP))).air


@in_any_cbap
@pytest.mark.parametrize("case", LAWFUL)
def test_a_lawful_txop_passes(tmp_path, bss, case):
    txop, cf_end, build = LAWFUL[case]
    before, report = complete(tmp_path / "a", bss()), complete(tmp_path / "a", sent(bss, build))
    assert report.violations == []
    assert counts(report, "txop") == (counts(before, "txop")[0] + txop, 0, 0)
    assert counts(report, "cf-end") == (cf_end, 0, 0)


@pytest.mark.filterwarnings("ignore:the frames keep time better")
@pytest.mark.parametrize("case", LAWFUL)
def test_no_sniffer_fails_a_lawful_txop(tmp_path, case):
    assert lossy_violations(tmp_path / "a", sent(contention_only, LAWFUL[case][2])) == []


@in_any_cbap
@pytest.mark.parametrize("case", FAULTS)
def test_a_fault_is_named(tmp_path, bss, case):
    rule, words, is_plain, build = FAULTS[case]
    air = sent(bss, build)
    report = complete(tmp_path / "a", air)
    assert any(each.rule == rule and words in each.message for each in report.violations), report.violations
    assert broken(report) - {"frame-spacing"} == {rule}
    assert (rule in broken(foreign(tmp_path / "a", air))) == is_plain


@pytest.mark.parametrize("case", UNDECIDABLE)
def test_what_a_capture_cannot_settle(tmp_path, case):
    rule, build = UNDECIDABLE[case]
    report = complete(tmp_path / "a", sent(contention_only, build))
    assert (report.violations, counts(report, rule)[2]) == ([], 1)


@pytest.mark.parametrize(
    ("limits_us", "length_us", "data", "words"),
    [
        ((320,), 320, {}, None),
        ((320,), 330, {}, "to 330.3 us; expected at most 320 us"),
        ((320, 640), 640, {"tid": VIDEO}, None),
        ((320, 640), 640, {}, "expected at most 320 us"),
        ((320, 640), 700, {"tid": VIDEO}, "expected at most 640 us"),
        ((320, 160), 320, {"tid": VIDEO}, None),
        ((0,), 320, {}, "the TXOP limit is 0"),
    ],
)
def test_a_txop_keeps_to_its_categorys_limit(tmp_path, limits_us, length_us, data, words):
    air = exchanges(Turn(limited(*limits_us), length_us), 2, **data).air
    for report in (complete(tmp_path / "a", air), foreign(tmp_path / "a", air)):
        assert broken(report) == ({"txop"} if words else set())
    assert not words or any(words in each.message for each in complete(tmp_path / "a", air).violations)


def test_the_limit_counts_from_the_first_frame_though_each_duration_is_short(tmp_path):
    turn = Turn(limited(320), 100).data().ack()
    for _ in range(15):
        turn = turn.then(length_us=100, gap=3).data().ack()
    assert broken(complete(tmp_path / "a", turn.air)) == {"txop"}


def test_a_limit_may_come_in_an_association_response(tmp_path):
    air = joined().request().respond(elements=edca_parameters(320))
    assert broken(complete(tmp_path / "a", exchanges(Turn(air, 400), 2).air)) == {"txop"}


@pytest.mark.parametrize(
    "build",
    [
        lambda air: exchanges(Turn(air, 400, AP, STA), 2),
        lambda air: Turn(air, 400).rts().data(1, mcs=1, octets=7000).ack(1),
    ],
    ids=["an AP", "one MPDU"],
)
def test_who_may_be_beyond_the_limit(tmp_path, build):
    report = complete(tmp_path / "a", build(limited(96)).air)
    assert (report.violations, counts(report, "txop")[2]) == ([], 2)


def test_without_a_limit_only_the_cbap_bounds_a_txop(tmp_path):
    air = exchanges(Turn(contention_only(), 32000), 20, count=30, mcs=4).air
    assert complete(tmp_path / "a", air).violations == []


@pytest.mark.parametrize(("bss", "end_us"), [(contention_only, 2 * INTERVAL_US), (published, CBAP + 2000)])
@pytest.mark.parametrize(("length_us", "rules"), [(500, set()), (530, {"txop"})])
def test_a_duration_ends_with_the_cbap(tmp_path, bss, end_us, length_us, rules):
    air = Turn(bss().at(end_us - 500), length_us, gap=0).data().ack().air
    assert broken(complete(tmp_path / "a", air)) == broken(foreign(tmp_path / "a", air)) == rules


def test_an_sp_is_no_txop(tmp_path):
    air = published().at(UPLINK).data().data(gap=3).data(gap=6)
    assert complete(tmp_path / "a", air).violations == []


def test_a_missed_grant_may_have_made_an_sp_of_a_cbap(tmp_path):
    air = contention_only().grant(gap=20).data(gap=3).data(gap=3)
    assert complete(tmp_path / "a", air).violations == []
    del air.sent[-6]
    assert foreign(tmp_path / "a", air).violations == []
    del air.sent[-5]
    assert broken(foreign(tmp_path / "a", air)) == {"txop"}
