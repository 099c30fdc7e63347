"""Each rule fails on a capture that breaks it, and only that rule does."""

import pytest

from sixtyhop.mac.compliance.report import check_capture
from sixtyhop.mac.compliance.rules import Rule
from sixtyhop.mac.frames import action, beacon, control, data, elements, management, relay
from sixtyhop.mac.frames.elements import Allocation
from sixtyhop.mac.frames.management import Header
from tests.mac.compliance import bonded
from tests.mac.compliance.air import (
    AP,
    GUEST,
    INTERVAL_US,
    RELAY,
    STA,
    VENDOR,
    Air,
    Sniffer,
    patched,
    write_own,
)
from tests.mac.compliance.turns import Turn

ACK = control.ack(STA)
TO_AP = Header(AP, STA, AP, duration_us=17)
NULL = data.qos_null(AP, STA, addressing=data.Addressing.TO_AP, bssid=AP, duration_us=17)
OWN_SP, OTHER_SP = Allocation(1, 0, 10000, 2000), Allocation(2, 0, 20000, 2000)
THREE_MEMBERS = beacon.Clustering(cluster_id=AP, beacon_sp_us=800, max_members=3, synchronising=True)


def announced(air):
    return air.scheduled_bti().announce(STA, OWN_SP).announce(RELAY, OTHER_SP)


def published(air, *allocations):
    return air.bti(cbap_only=False, elements=elements.extended_schedule(allocations))


def raw_schedule(*entries):
    return elements.element(144, b"".join(entries))


def joined(air):
    return air.bti().request().respond()


def disassociated(air, reason=5):
    return joined(air).manage(management.disassociation, STA, AP, reason=reason)


def moved(air):
    joined(air).ap = RELAY
    air.request(current_ap=AP).respond(reassociation=True).ap = AP
    return air


# The rule, words of its message, and how to break it.
BREAKS = [
    ("fcs", "has FCS 0x01020304; expected 0x16b68762", lambda air: air.send(ACK[:-4] + b"\4\3\2\1")),
    ("frame-length", "is 15 octets; expected 14", lambda air: air.send(patched(ACK, 10, b"\0"))),
    ("frame-length", "is 28 octets; expected at least 30", lambda air: air.send(TO_AP.frame(10, b""))),
    (
        "element-length",
        "9 octets in its DMG Operation",
        lambda air: air.bti(elements=elements.element(151, bytes(9))),
    ),
    (
        "element-length",
        "23 octets in its DMG Cap",
        lambda air: air.bti(elements=elements.element(148, bytes(23))),
    ),
    ("element-length", "runs past its end", lambda air: air.bti(elements=VENDOR[:-1])),
    ("data-subtype", "another subtype", lambda air: air.send(patched(NULL, 0, b"\x08"))),
    ("data-subtype", "+HTC/Order", lambda air: air.send(patched(NULL, 1, b"\x81"))),
    ("vendor-place", "element 0 after", lambda air: air.bti(elements=VENDOR + elements.ssid(b"x"))),
    (
        "vendor-carrier",
        "acknowledged",
        lambda air: air.send(patched(action.vendor_action(TO_AP, b"1"), 0, b"\xe0")),
    ),
    (
        "vendor-carrier",
        "no association",
        lambda air: disassociated(air).manage(action.vendor_action, AP, STA, b""),
    ),
    (
        "vendor-carrier",
        "for a station of",
        lambda air: Air(STA, sent=joined(air).sent).bti(9000, elements=VENDOR),
    ),
    ("beacon-parameters", "2000 TU", lambda air: air.bti(interval_tu=2000)),
    ("beacon-parameters", "3 frames", lambda air: air.bti(abft_frames=3)),
    ("beacon-parameters", "ClusterMaxMem 3", lambda air: air.bti(clustering=THREE_MEMBERS)),
    ("beacon-interval", "102450.0 us after", lambda air: air.bti().bti(INTERVAL_US + 50)),
    ("beacon-interval", "expected 102400 us", lambda air: air.bti().bti(90000, elements=VENDOR)),
    ("tsf", "a Timestamp 102420 us after", lambda air: air.bti().bti(INTERVAL_US, tsf_error_us=20)),
    ("cdown", "CDOWN 3 after 2; expected 1", lambda air: air.bti(cdowns=(2, 3))),
    ("cdown", "CDOWN 0 after 2; expected 1", lambda air: air.bti(cdowns=(3, 2, 0))),
    ("cdown", "CDOWN 2 after 2", lambda air: air.sweep(AP, STA, cdowns=(2, 2, 1, 0))),
    ("cdown", "CDOWN 1 after 3", lambda air: air.sweep(AP, STA, cdowns=(3, 1, 0))),
    ("sbifs", "starts 4.00 us after", lambda air: air.bti(gap=4)),
    ("sbifs", "starts 4.00 us after", lambda air: air.sweep(AP, STA, gap=4)),
    ("mbifs", "starts 3.00 us after the sweep", lambda air: air.sls(gaps=(3, 9, 9))),
    ("mbifs", "starts 15.00 us after the sweep", lambda air: air.sls(gaps=(9, 15, 9))),
    ("mbifs", "SSW-Ack from 02:00:00:00:00:01 starts 3.00 us", lambda air: air.sls(gaps=(9, 9, 3))),
    ("sifs", "starts 1.00 us after frame 1 ends; expected 3 us", lambda air: air.data(sifs=1)),
    ("sifs", "starts 8.00 us", lambda air: air.data(sifs=8)),
    ("sifs", "starts 0.50 us", lambda air: air.data(numbers=range(5), sifs=0.5)),
    ("sifs", "QoS Data from 02:00:00:00:00:02 starts 1.00 us", lambda air: air.protect().data(gap=1)),
    ("brpifs", "starts 1.00 us", lambda air: air.brp(gap=1)),
    ("frame-spacing", "expected at least 8 us", lambda air: air.send(NULL).data(gap=4)),
    ("frame-spacing", "starts -2.00 us", lambda air: air.data().data(STA, AP, gap=-2)),
    ("duration", "has Duration 3 us; expected at least 7", lambda air: air.data(duration_us=3)),
    ("duration", "has Duration 30 us; expected 0.9", lambda air: air.data(reply_duration_us=30)),
    ("duration", "expected 0 in the last beacon", lambda air: air.bti(extra_us=9)),
    ("duration", "the rest of the sweep", lambda air: air.sweep(AP, STA, extra_us=-5)),
    ("duration", "to cover the SSW-Ack", lambda air: air.sls(feedback_duration_us=0)),
    ("duration", "RTS from 02:00:00:00:00:02 has Duration 20", lambda air: air.protect(duration_us=20)),
    ("duration", "at most 32767", lambda air: air.send(patched(ACK, 2, b"\x01\xc0"))),
    ("abft-slot", "into A-BFT slot 3 of 8; expected 0 to 111.5", lambda air: air.bti().abft(late_us=8)),
    ("abft-slot", "expected 135.4 us", lambda air: air.bti().abft(feedback_late_us=6)),
    ("abft-slot", "slot 2 of 2", lambda air: air.bti(abft_slots=2).abft(slot=1, late_us=40)),
    (
        "schedule",
        "order of start",
        lambda air: air.bti(elements=raw_schedule(OTHER_SP.encode(), OWN_SP.encode())),
    ),
    ("schedule", "no overlap", lambda air: published(air, Allocation(1, 0, 9000, 500, 2, 400))),
    ("allocation", "starts in the A-BFT", lambda air: air.bti().at(500).data()),
    (
        "allocation",
        "into the next beacon interval",
        lambda air: air.bti().at(102350).data(mcs=1, reply_mcs=1, octets=4000),
    ),
    ("allocation", "data only in the DTI", lambda air: announced(air).data()),
    ("allocation", "after the ATI", lambda air: announced(air).at(2960).announce(STA)),
    (
        "allocation",
        "us after the SP from AID 1 to 0",
        lambda air: announced(air).at(11900).data(numbers=range(60)),
    ),
    ("allocation", "us before the CBAP", lambda air: announced(air).at(3900).data(numbers=range(60))),
    ("allocation", "outside every allocation", lambda air: announced(air).at(20500).data()),
    ("allocation", "outside every allocation", lambda air: published(air, OWN_SP).at(15000).data()),
    ("truncation", "which is not truncatable", lambda air: announced(air).at(10500).cf_end()),
    ("grant", "which is not truncatable", lambda air: announced(air).at(20500).grant()),
    ("grant", "expected at most 32767 us", lambda air: air.grant(length_us=40000)),
    ("txop", "has reserved", lambda air: air.bti().data().data(gap=3)),
    ("cf-end", "expected no answer", lambda air: Turn(air.bti()).data().ack().cf_end().cf_end(by=AP)),
    ("reverse-direction", "grants no reverse", lambda air: Turn(air.bti()).rts().data(1).reply()),
    (
        "control-rate",
        "at MCS 1; expected MCS 0",
        lambda air: air.send(control.rts(AP, STA, duration_us=99), mcs=1),
    ),
    ("response-rate", "answers MCS 2 at MCS 4", lambda air: air.data(mcs=2)),
    ("response-rate", "answers MCS 12 at MCS 1", lambda air: air.data(numbers=range(2), reply_mcs=1)),
    ("size-limit", "an MSDU of 7921 octets", lambda air: air.data(octets=7921)),
    ("size-limit", "an A-MSDU of 7936 octets", lambda air: air.data(octets=7922, amsdu=True)),
    ("size-limit", "at most 1023 at MCS 0", lambda air: air.data(mcs=0, reply_mcs=0, duration_us=17)),
    ("size-limit", "at most 262143", lambda air: air.data(octets=7000, numbers=range(40))),
    (
        "size-limit",
        "at most 8191",
        lambda air: air.request(max_ampdu_bytes=8191).respond().data(STA, AP, numbers=range(6)),
    ),
    (
        "ppdu-time",
        "expected at most 2000 us",
        lambda air: air.data(mcs=1, reply_mcs=1, octets=7000, numbers=range(14)),
    ),
    ("block-ack-window", "spans 65", lambda air: air.data(numbers=(4090, 4154))),
    (
        "block-ack-window",
        "at most 8",
        lambda air: air.manage(action.addba_response, STA, AP, window=8).data(numbers=range(9)),
    ),
    (
        "data-before-association",
        "Association Request of frame 5",
        lambda air: air.bti().request().data().respond(),
    ),
    (
        "data-before-association",
        "Association Response",
        lambda air: air.bti().request().respond(status=17).data(),
    ),
    ("data-before-association", "Disassociation", lambda air: disassociated(air).data(STA, AP)),
    (
        "refusal-wait",
        "expected a wait of 2000.000 ms",
        lambda air: air.request().respond(status=17).at(1.9e6).request(),
    ),
    (
        "refusal-wait",
        "10.240 ms",
        lambda air: air.request().respond(status=30, comeback_tu=10).at(9000).request(),
    ),
    ("refusal-wait", "Disassociation", lambda air: disassociated(air).request()),
]

# Only a capture that shows that no frame is missing can settle these.
BREAKS_OF_COMPLETE_CAPTURES = [
    ("sifs", "starts 40.00 us", lambda air: air.data(sifs=40)),
    ("sifs", "starts 5.00 us", lambda air: air.data(numbers=range(5), sifs=5)),
    ("mbifs", "starts 40.00 us", lambda air: air.sls(gaps=(40, 9, 9))),
    ("brpifs", "starts 50.00 us", lambda air: air.brp(gap=50)),
    ("allocation", "outside every allocation", lambda air: announced(air).at(40000).data()),
    ("data-before-association", "Association Request", lambda air: air.request(GUEST).data(ta=GUEST)),
    ("data-before-association", "Reassociation Response", lambda air: moved(air).data()),
]


def violations(write, tmp_path, build):
    air = Air()
    build(air)
    return check_capture(write(tmp_path / "capture", air.sent), timestamp="start").violations


def cases(breaks):
    return pytest.mark.parametrize(("rule", "words", "build"), breaks, ids=[each[0] for each in breaks])


def test_every_rule_has_a_capture_that_breaks_it():
    breaks = BREAKS + bonded.BREAKS + bonded.UNCONFIRMED_BREAKS
    assert {rule for rule, *_ in breaks} == {rule.label for rule in Rule}


@cases(BREAKS + BREAKS_OF_COMPLETE_CAPTURES)
def test_a_break_in_our_capture(rule, words, build, tmp_path):
    found = violations(write_own, tmp_path, build)
    assert {violation.rule for violation in found} == {rule}
    assert any(words in violation.message for violation in found), found
    assert all("; expected " in violation.message for violation in found)


@cases(BREAKS)
def test_a_break_in_another_sniffers_capture(rule, words, build, tmp_path):
    assert {violation.rule for violation in violations(Sniffer(step_ns=1000).write, tmp_path, build)} == {
        rule
    }


@cases(BREAKS_OF_COMPLETE_CAPTURES)
def test_what_a_missed_frame_could_explain_does_not_fail(rule, words, build, tmp_path):
    assert violations(Sniffer().write, tmp_path, build) == []


@pytest.mark.parametrize(
    "build",
    [
        lambda air: air.bti(interval_tu=1024),
        lambda air: air.bti(elements=elements.element(148, bytes(24))),
        lambda air: air.request().respond(status=17, acked=False).request(),
        lambda air: air.request().respond(status=18).request(),
        lambda air: air.request().respond(status=17).at(2.001e6).request(),
        lambda air: joined(air).manage(management.disassociation, STA, AP, reason=5, acked=False).data(),
        lambda air: moved(air).data(STA, AP),
        lambda air: air.data(sifs=3.49),
        lambda air: air.data(numbers=(4095, 4158), reply_mcs=2),
        lambda air: air.bti().bti(3 * INTERVAL_US + 6),
        lambda air: published(air, Allocation(1, 0, 9000, 395, 255, 395)).at(9300).data(numbers=range(60)),
        lambda air: (
            published(air, Allocation(1, 0, 9000, 200, extendable=True)).at(9100).data(numbers=range(60))
        ),
    ],
)
def test_what_the_standard_allows_or_leaves_open(build, tmp_path):
    assert violations(write_own, tmp_path, build) == []


@pytest.mark.parametrize(("bssid", "rules"), [(AP, {"allocation"}), (GUEST, set())])
def test_two_stations_that_name_another_bss_are_not_held_to_their_old_one(bssid, rules, tmp_path):
    null = patched(
        data.qos_null(RELAY, STA, addressing=data.Addressing.TO_AP, bssid=AP, duration_us=17), 1, b"\0"
    )

    def build(air):
        air.bti().data().data(ta=RELAY).bti(INTERVAL_US).at(INTERVAL_US + 500).send(patched(null, 16, bssid))

    assert {violation.rule for violation in violations(write_own, tmp_path, build)} == rules


@pytest.mark.parametrize(("steps", "rules"), [(0, {"allocation"}), (2, set()), (3, {"allocation"})])
def test_a_relay_may_use_its_sources_sp_while_their_relay_link_stands(steps, rules, tmp_path):
    link = relay.RelayAids(source_aid=1, relay_aid=2, destination_aid=0)
    request = {"link": link, "transfer_parameters": elements.relay_transfer_parameters()}
    frames = [
        (relay.rls_request, RELAY, STA, request),
        (relay.rls_request, AP, RELAY, request),
        (relay.rls_teardown, RELAY, STA, {"link": link}),
    ]

    def build(air):
        air.bti().request().respond().request(RELAY).respond(RELAY, aid=2)
        for encode, receiver, sender, fields in frames[:steps]:
            air.manage(encode, receiver, sender, **fields)
        schedule = elements.extended_schedule([Allocation(1, 0, INTERVAL_US + 9000, 2000)])
        air.bti(INTERVAL_US, cbap_only=False, elements=schedule).at(INTERVAL_US + 9100).data(ta=RELAY)

    assert {violation.rule for violation in violations(write_own, tmp_path, build)} == rules


@pytest.mark.parametrize(
    ("rejoin", "rules"),
    [
        (lambda air: air, {"allocation"}),
        (lambda air: air.respond(aid=1), {"allocation"}),
        (lambda air: air.request().respond(aid=3), set()),
        (lambda air: air.respond(aid=3), set()),
        (lambda air: air.request(to=RELAY), set()),
        (lambda air: air.request(RELAY, on_behalf_of=STA).respond(RELAY, aid=3), set()),
        (lambda air: air.respond(aid=3, sender=RELAY), set()),
    ],
)
def test_an_old_aid_is_not_held_against_a_station_that_may_have_a_new_one(rejoin, rules, tmp_path):
    def build(air):
        rejoin(joined(air).request(RELAY).respond(RELAY, aid=2))
        schedule = elements.extended_schedule([Allocation(3, 0, INTERVAL_US + 9000, 2000)])
        air.bti(INTERVAL_US, cbap_only=False, elements=schedule).at(INTERVAL_US + 9100).data()

    assert {violation.rule for violation in violations(write_own, tmp_path, build)} == rules
