"""Who may end an SP early, and what may follow."""

import pytest

from sixtyhop.mac.frames.fields import BROADCAST
from tests.mac.compliance.air import AP, CLIENT, RELAY, STA, patched
from tests.mac.compliance.mid_interval import (
    CBAP,
    DIRECT,
    DOWNLINK,
    EMPTY,
    OPEN,
    RESERVED,
    UPLINK,
    announced,
    broken,
    complete,
    counts,
    foreign,
    lossy_violations,
    published,
)

pytestmark = pytest.mark.parametrize("bss", [published, announced])


def returned(air):
    return air.at(UPLINK).data().cf_end()


def given_up(air):
    return air.at(DOWNLINK).data(STA, AP).cf_end(STA, AP)


def direct(air):
    return air.at(DIRECT).data(RELAY, CLIENT)


def swapped(air):
    return air.at(UPLINK).data().grant(AP, (0, 1), 32768, ta=STA)


# How many instances pass, and how they are sent.
LAWFUL = {
    "to the AP": (1, returned),
    "by the AP": (1, given_up),
    "at the SP's start": (1, lambda air: air.at(DOWNLINK).cf_end(STA, AP, gap=0)),
    "answered": (2, lambda air: air.at(UPLINK).data().cf_end(duration_us=18).cf_end(STA, AP)),
    "to the AP and the peer": (
        3,
        lambda air: (
            direct(air)
            .cf_end(AP, CLIENT, duration_us=35)
            .cf_end(RELAY, CLIENT, duration_us=18)
            .cf_end(CLIENT, RELAY)
        ),
    ),
    "granted back": (3, lambda air: returned(air).grant().data(gap=3)),
    "granted back as in 2012": (3, lambda air: returned(air).grant(duration_us=322).data(gap=3)),
    "made a CBAP": (
        3,
        lambda air: (
            direct(air)
            .grant(BROADCAST, (255, 255), 1000, ta=CLIENT, duration_us=18, cbap=True)
            .cf_end(RELAY, CLIENT)
            .data(RELAY, CLIENT)
        ),
    ),
    "by the source after a swap": (1, lambda air: swapped(air).data(STA, AP).cf_end(STA, AP)),
    "the next SP is whole": (1, lambda air: returned(air).at(DOWNLINK).data(STA, AP)),
    "a TXOP's end is no truncation": (
        0,
        lambda air: air.at(CBAP).data(duration_us=30, reply_duration_us=24).cf_end(),
    ),
}

LEFT_OPEN = {
    "the AP may have missed the CF-End": lambda air: returned(air).data(STA, AP),
    "the peer may have missed the CF-End": lambda air: given_up(air).data(),
    "the destination may have missed the swap": lambda air: swapped(air).cf_end(),
    "a destination that has heard nothing": lambda air: air.at(DOWNLINK + 300).cf_end(),
    "in a granted allocation": lambda air: air.at(OPEN).grant().data(gap=3).cf_end(),
}

# Words of the message, whether a sniffer that may miss frames can tell, and how to break the rule.
BREAKS = {
    "not truncatable": (
        "not truncatable",
        True,
        lambda air: air.at(RESERVED).data(ta=RELAY).cf_end(ta=RELAY),
    ),
    "a wrong Duration": (
        "Duration 9 us; expected one of 0, 18, 35",
        True,
        lambda air: air.at(UPLINK).cf_end(duration_us=9),
    ),
    "by the destination": ("from the source", False, lambda air: air.at(DOWNLINK).data(STA, AP).cf_end()),
    "by the AP as destination": ("from the source", False, lambda air: air.at(UPLINK).data().cf_end(STA, AP)),
    "by a stranger": ("from the source", False, lambda air: air.at(UPLINK + 300).cf_end(ta=RELAY)),
    "answered unasked": ("from the source", False, lambda air: returned(air).cf_end(STA, AP)),
    "the source goes straight on": ("has truncated", True, lambda air: returned(air).data(gap=3)),
    "the source comes back": ("has truncated", False, lambda air: returned(air).data(gap=500)),
    "the AP comes back": ("has truncated", False, lambda air: given_up(air).data(STA, AP, gap=500)),
    "the AP knew": (
        "has truncated",
        False,
        lambda air: returned(air).grant(RELAY, (2, 0)).data(STA, AP, gap=500),
    ),
    "in another's allocation": (
        "has truncated",
        False,
        lambda air: returned(air).grant(RELAY, (2, 0)).data(),
    ),
    "beyond its allocation": (
        "has truncated",
        False,
        lambda air: returned(air).grant().data(gap=280, numbers=range(20)),
    ),
}


@pytest.mark.parametrize("case", LAWFUL)
def test_a_lawful_truncation_passes(tmp_path, bss, case):
    passes, build = LAWFUL[case]
    air = build(bss())
    report = complete(tmp_path / "air", air)
    assert (report.violations, counts(report, "truncation")) == ([], (passes, 0, 0))
    assert lossy_violations(tmp_path / "air", air) == []


@pytest.mark.parametrize("case", LEFT_OPEN)
def test_what_even_a_complete_capture_leaves_open(tmp_path, bss, case):
    report = complete(tmp_path / "air", LEFT_OPEN[case](bss()))
    assert report.violations == []
    assert counts(report, "truncation")[2] > 0


@pytest.mark.parametrize("case", BREAKS)
def test_a_break_fails_unless_a_missed_frame_could_explain_it(tmp_path, bss, case):
    words, is_plain, build = BREAKS[case]
    air = build(bss())
    report = complete(tmp_path / "air", air)
    assert broken(report) == {"truncation"}
    assert words in report.violations[0].message
    report = foreign(tmp_path / "air", air)
    assert broken(report) == ({"truncation"} if is_plain else set())
    assert is_plain or counts(report, "truncation")[2] > 0


def test_a_cf_ends_length_rate_and_place_fall_to_the_general_rules(tmp_path, bss):
    assert broken(complete(tmp_path / "air", bss().at(UPLINK).cf_end(mcs=1))) == {"control-rate"}
    assert broken(complete(tmp_path / "air", bss().at(EMPTY).cf_end())) == {"allocation"}
    air = returned(bss())
    air.sent[-1].mpdus = [patched(air.sent[-1].mpdus[0], 16, b"\0")]
    assert broken(complete(tmp_path / "air", air)) == {"frame-length"}


def test_more_data_asks_for_time_only_in_a_truncatable_sp_to_the_ap(tmp_path, bss):
    air = bss().at(UPLINK).data().ask_for_time().data(numbers=(1, 2)).ask_for_time().data()
    air.at(RESERVED).data(ta=RELAY).ask_for_time().at(DOWNLINK).data(STA, AP).ask_for_time()
    listed = {each.extension: each.count for each in complete(tmp_path / "air", air).extensions}
    assert listed["truncation-request"] == 2
