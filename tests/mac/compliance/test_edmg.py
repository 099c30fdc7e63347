"""The rules of 802.11ay, on captures built frame by frame."""

import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sixtyhop.core.errors import SixtyhopWarning
from sixtyhop.mac.capture.comments import EdmgFormat
from sixtyhop.mac.compliance.airtime import edmg_airtime, edmg_airtime_bounds
from sixtyhop.mac.compliance.report import check_capture
from sixtyhop.mac.frames import action, control, elements
from sixtyhop.mac.frames.elements import Allocation
from sixtyhop.phy.edmg import GUARD_CHIPS, edmg_mcs, edmg_modes
from sixtyhop.phy.mcs import find_mcs
from tests.mac.compliance.air import AP, GUEST, RELAY, STA, Air, Sniffer, write_own
from tests.mac.compliance.bonded import (
    BREAKS,
    HALF,
    UNCONFIRMED_BREAKS,
    BondedAir,
    lawful_bss,
    write_stated,
)
from tests.mac.compliance.host import Host
from tests.mac.compliance.mid_interval import broken, counts

UNSTATED = "may be of 802.11ay, and the capture does not state their modes"


def report_of(write, tmp_path, build, **options):
    air = BondedAir()
    build(air)
    return check_capture(write(tmp_path / "capture", air.sent), timestamp="start", **options)


def cases(breaks):
    return pytest.mark.parametrize(("rule", "words", "build"), breaks, ids=[each[0] for each in breaks])


@pytest.mark.parametrize(
    ("octets", "mcs", "edmg", "chips"),
    [
        (1500, "1", EdmgFormat(1, 1, 64, 672), 60736),
        (1500, "11", EdmgFormat(1, 1, 128, 672), 14720),
        (1500, "14", EdmgFormat(2, 1, 64, 672), 11648),
        (65535, "21", EdmgFormat(4, 1, 32, 672), 36192),
        (262143, "9", EdmgFormat(2, 2, 64, 1344), 408960),
        (4194303, "21", EdmgFormat(4, 2, 64, 672), 922496),
    ],
)
def test_txtimes_worked_out_by_hand(octets, mcs, edmg, chips):
    assert round(1760 * edmg_airtime(mcs, octets, edmg)) == chips


@given(st.sampled_from(edmg_modes()), st.integers(14, 4194303))
def test_the_checkers_txtime_agrees_with_the_macs(mode, octets):
    lasts = edmg_airtime(mode.name, octets, EdmgFormat(mode.width, 1, mode.guard_chips, mode.codeword_bits))
    assert round(1760 * lasts) == mode.txtime(octets)
    shortest, longest = edmg_airtime_bounds(octets)
    assert shortest <= lasts <= longest


def test_a_lawful_bss_passes_each_rule_in_every_mode(tmp_path):
    def build(air):
        lawful_bss(air)
        for width, guard, is_long in itertools.product((1, 2, 3, 4), GUARD_CHIPS, (False, True)):
            air.burst(3, edmg_mcs(6 + width, width, guard, is_long))

    report = report_of(write_own, tmp_path, build)
    assert report.violations == []
    for rule in ("edmg-element", "edmg-capability", "channel-width", "txop-width", "mbifs", "sifs"):
        passed, _, undecidable = counts(report, rule)
        assert passed > 0 == undecidable, rule


@cases(BREAKS + UNCONFIRMED_BREAKS)
def test_a_break_in_our_own_capture(rule, words, build, tmp_path):
    report = report_of(write_own, tmp_path, build)
    assert broken(report) == {rule}
    assert any(words in violation.message for violation in report.violations), report.violations
    assert all("; expected " in violation.message for violation in report.violations)


@pytest.mark.filterwarnings(f"ignore:.*{UNSTATED}")
@cases(BREAKS)
def test_a_break_in_another_tools_capture_that_states_its_modes(rule, words, build, tmp_path):
    assert broken(report_of(write_stated, tmp_path, build)) == {rule}


@pytest.mark.filterwarnings(f"ignore:.*{UNSTATED}")
@cases(UNCONFIRMED_BREAKS)
def test_what_no_source_confirms_fails_no_device(rule, words, build, tmp_path):
    report = report_of(write_stated, tmp_path, build)
    assert report.violations == []
    assert counts(report, rule)[2] > 0


def test_data_may_outlast_its_rts_once_the_cts_has_narrowed_it(tmp_path):
    report = report_of(
        write_own, tmp_path, lambda air: air.bti().cleared(4, 2, 60).data(60, mcs=HALF, extra_us=99)
    )
    assert report.violations == []
    assert counts(report, "txop") == (1, 0, 1)


def test_two_bsss_may_sweep_at_once_with_the_same_aids(tmp_path):
    one, other = BondedAir().bti().short_sls(), BondedAir(RELAY, clock_us=5020.5).bti().short_sls(GUEST)
    report = check_capture(write_own(tmp_path / "capture", one.sent + other.sent))
    assert report.violations == []
    assert counts(report, "mbifs") == (6, 0, 0)


OTHER_TOOLS = [
    Sniffer(),
    Sniffer(stamps="mixed", step_ns=1000),
    Sniffer(stamps="end", aggregates=False, fcs=False, loss=0.1),
    Sniffer(radiotap=False),
    Host(20),
    Host(20, "batches", "start"),
]


@pytest.mark.parametrize("tool", OTHER_TOOLS, ids=range(len(OTHER_TOOLS)))
def test_a_capture_that_does_not_state_its_modes_says_so_and_fails_nobody(tool, tmp_path):
    path = tool.write(tmp_path / "capture", lawful_bss(BondedAir()).sent)
    with pytest.warns(SixtyhopWarning, match=UNSTATED):
        report = check_capture(path)
    assert report.violations == []
    assert counts(report, "channel-width")[0] == 0 < counts(report, "channel-width")[2]


def test_a_hosts_late_stamp_on_a_frame_of_unknown_mode_fails_nobody(tmp_path):
    sent = BondedAir().bti().burst(1).burst(1).sent
    sent[-2].start_us = sent[-1].start_us
    with pytest.warns(SixtyhopWarning, match=UNSTATED):
        assert (
            check_capture(
                Host(0, stamps="start").write(tmp_path / "capture", sent), timestamp="start"
            ).violations
            == []
        )


def test_another_tools_comments_with_an_mcs_alone_state_no_mode(tmp_path):
    path = write_stated(tmp_path / "capture", BondedAir().burst(300, edmg_mcs(9, 2), reply=find_mcs(4)).sent)
    path.write_bytes(path.read_bytes().replace(b"EDMG MCS", b"11ay MCS"))
    with pytest.warns(SixtyhopWarning, match=UNSTATED):
        assert check_capture(path).violations == []


@pytest.mark.parametrize(
    "build",
    [
        lambda air: air.burst(1, edmg_mcs(13, 4)).burst(1, edmg_mcs(9, 2)),
        lambda air: air.burst(300, edmg_mcs(9, 2)),
        lambda air: air.bti().burst(1, edmg_mcs(9, 2)),
        lambda air: air.join().burst(1, edmg_mcs(9, 2)),
    ],
    ids=["mcs", "block ack", "beacon", "association"],
)
def test_one_sign_of_the_standard_is_enough(build, tmp_path):
    with pytest.warns(SixtyhopWarning, match=UNSTATED):
        assert report_of(Sniffer().write, tmp_path, build).violations == []


@pytest.mark.filterwarnings(f"ignore:.*{UNSTATED}")
@pytest.mark.parametrize(
    ("rule", "build"),
    [
        ("block-ack-window", lambda air: air.burst(numbers=(0, 1024))),
        ("size-limit", lambda air: air.burst(540, octets=7900)),
        ("frame-length", lambda air: air.burst(2, block_ack_bytes=49)),
        ("sifs", lambda air: air.burst(2, sifs=-5)),
        ("edmg-capability", lambda air: air.join(stated=b"").burst(2)),
    ],
)
def test_what_no_mode_allows_fails_there_too(rule, build, tmp_path):
    assert broken(report_of(Sniffer().write, tmp_path, build)) == {rule}


@pytest.mark.filterwarnings(f"ignore:.*{UNSTATED}")
def test_a_neighbour_of_802_11ad_is_still_judged_in_full(tmp_path):
    neighbour = Air(RELAY).at(50000).data(ta=GUEST, sifs=8)
    path = Sniffer().write(tmp_path / "capture", lawful_bss(BondedAir()).sent + neighbour.sent)
    assert [each.rule for each in check_capture(path).violations] == ["sifs"]


@pytest.mark.parametrize("is_captured", [True, False])
def test_a_control_trailer_is_no_fault(is_captured, tmp_path):
    air = BondedAir().bti()
    for frame, gap in (
        (control.rts(AP, STA, duration_us=99), 20),
        (control.dmg_cts(STA, AP, duration_us=77), 3),
    ):
        air.send(frame + bytes(range(18)), gap=gap)
        if not is_captured:
            air.sent[-1].mpdus = [frame]
    with pytest.warns(SixtyhopWarning, match=UNSTATED):
        assert (
            check_capture(Sniffer().write(tmp_path / "capture", air.sent), timestamp="start").violations == []
        )


@pytest.mark.parametrize(
    ("more", "rules"), [(b"", {"allocation"}), (elements.element(255, b"\x3f\0"), set())]
)
def test_a_schedule_that_we_cannot_read_may_hold_any_exchange(more, rules, tmp_path):
    def build(air):
        air.bti(cbap_only=False, elements=elements.extended_schedule([Allocation(1, 0, 9000, 99)]) + more)
        air.at(15000).burst(2)

    assert broken(report_of(write_own, tmp_path, build)) == rules


def test_the_agreement_that_stops_one_short_is_the_whole_window(tmp_path):
    def build(air):
        air.manage(action.addba_response, STA, AP, window=1024).burst(numbers=(0, 1023))

    assert counts(report_of(write_own, tmp_path, build), "block-ack-window") == (2, 0, 0)


@given(st.sampled_from([61, 62]), st.binary(max_size=24))
def test_any_content_of_the_elements_gets_a_verdict(tmp_path_factory, extension, content):
    air = BondedAir().join(stated=elements.element(255, bytes([extension]) + content)).burst(2)
    report = check_capture(write_own(tmp_path_factory.getbasetemp() / "elements", air.sent))
    assert sum(counts(report, "edmg-element")) == 3
