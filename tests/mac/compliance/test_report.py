"""Whole captures: a lawful network as any sniffer might see it, the peer's capture, and damaged files."""

import ast
import contextlib
import warnings
from pathlib import Path

import attrs
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from sixtyhop.core.errors import InputError, SixtyhopWarning
from sixtyhop.mac import compliance
from sixtyhop.mac.compliance.airtime import airtime
from sixtyhop.mac.compliance.report import check_capture
from sixtyhop.mac.compliance.rules import Rule
from sixtyhop.phy.mcs import MCS_TABLE
from tests.mac.compliance.air import (
    Air,
    Sniffer,
    contention_bss,
    lawful_network,
    patched,
    scheduled_bss,
    thin,
    write_own,
)
from tests.mac.compliance.turns import busy_bss

NETWORK = lawful_network()
SMALL = contention_bss(Air()).sent + scheduled_bss(Air(bytes([2, 0, 0, 0, 1, 0])), intervals=1).sent


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("captures") / "capture"


def test_a_complete_capture_is_decided(path):
    busy = busy_bss(Air(bytes([2, 0, 0, 0, 3, 0]), channel=1))
    report = check_capture(write_own(path, NETWORK + busy.sent, snap_bytes=0))
    assert report.violations == []
    of_802_11ay = ["edmg-element", "edmg-capability", "channel-width", "txop-width"]
    assert [each.rule for each in report.rules if not each.passed] == of_802_11ay
    assert {each.rule: each.undecidable for each in report.rules if each.undecidable} == {}


def test_aps_and_extensions_are_listed(path):
    report = check_capture(write_own(path, NETWORK))
    assert [(ap.frequency_mhz, ap.btis, ap.sectors, ap.ati, ap.abft_us) for ap in report.aps] == [
        (60480, 3, 4, False, 1301.0),
        (60480, 4, 7, True, 1301.0),
        (62640, 4, 7, True, 1301.0),
    ]
    assert {each.extension for each in report.extensions} == {
        "vendor-element", "four-address-data", "relayed-management", "discovery-sweep",
        "per-station-schedule", "destination-turn", "truncation-request", "relayed-grant",
    }  # fmt: skip
    assert (report.vendor_elements[0].carrier, report.vendor_elements[0].content) == (
        "DMG Beacon",
        "0101; 0101",
    )


SNIFFERS = st.builds(
    Sniffer,
    stamps=st.sampled_from(["start", "end", "mixed"]),
    step_ns=st.sampled_from([1, 1000, 2000, 10000, 100_000]),
    order=st.sampled_from("<>"),
    radiotap=st.booleans(),
    mcs=st.booleans(),
    fcs=st.booleans(),
    aggregates=st.booleans(),
    snap_bytes=st.sampled_from([40, 64, 65535]),
    loss=st.sampled_from([0, 0.05, 0.3, 0.6, 0.9]),
    skip=st.floats(0, 0.6),
    drift=st.sampled_from([0, -38e-6, 38e-6]),
    seed=st.integers(0, 1000),
).filter(lambda sniffer: sniffer.radiotap or sniffer.stamps != "mixed")


@settings(max_examples=50)
@given(SNIFFERS)
@example(Sniffer("end", mcs=False, fcs=False, loss=0.7, skip=0.1297, drift=-38e-6, seed=496))
@example(Sniffer("end", 10000, fcs=False, loss=0.5, skip=0.1203, drift=38e-6, seed=548))
@pytest.mark.filterwarnings("ignore:the frames keep time better")
def test_no_sniffer_makes_a_lawful_network_fail(path, sniffer):
    assert check_capture(sniffer.write(path, NETWORK), timestamp=sniffer.stamps).violations == []


@given(st.sampled_from([0.01, 0.1, 0.5]), st.integers(0, 1000))
def test_our_capture_still_passes_when_thinned(path, loss, seed):
    assert check_capture(thin(write_own(path, NETWORK), loss, seed)).violations == []


@pytest.mark.parametrize("stamps", ["start", "end", "mixed"])
@pytest.mark.parametrize("mcs", [True, False])
def test_the_meaning_of_the_stamps_is_found(path, stamps, mcs):
    report = check_capture(Sniffer(stamps, step_ns=1000, mcs=mcs, loss=0.2).write(path, NETWORK))
    assert (report.timestamp, report.tolerance_us, report.violations) == (stamps, 1.1, [])


def test_a_wrong_meaning_of_the_stamps_draws_a_warning(path):
    with pytest.warns(SixtyhopWarning, match="better with --timestamp end"):
        assert check_capture(Sniffer("end").write(path, NETWORK), timestamp="start").violations


def test_the_radios_clock_replaces_a_hosts_late_stamps(path):
    report = check_capture(Sniffer(host_delay_us=300).write(path, NETWORK))
    assert (report.clock, report.violations) == ("radiotap TSFT", [])


def test_captures_joined_end_to_end_are_checked_apart(path):
    path.write_bytes(write_own(path, NETWORK).read_bytes() * 2)
    with pytest.warns(SixtyhopWarning, match="time runs backwards in 1 places"):
        assert check_capture(path).violations == []


def test_the_peers_capture(shared):
    report = check_capture(shared / "peer" / "capture.pcap")
    found = {}
    for violation in report.violations:
        found.setdefault(violation.rule, set()).add(violation.frame)
    beacons = {*range(1, 9), *range(37, 45)}
    assert (report.frames, report.timestamp) == (44, "mixed")
    assert found == {
        "fcs": set(range(1, 45)),  # all zero
        "frame-length": {17},  # a second header follows the SSW-Feedback
        "element-length": beacons | {18, 20},  # empty schedules and rates
        "tsf": beacons - {1, 37},  # the Timestamp stands still during a sweep
        "duration": set(range(9, 17)),  # an A-BFT sweep covers itself, not the rest of its slot
    }


@settings(max_examples=150)
@given(
    st.lists(st.tuples(st.integers(0), st.integers(0, 60), st.binary(min_size=1, max_size=3)), max_size=60)
)
def test_damaged_frames_with_a_right_fcs_never_crash(path, damage):
    sent = [attrs.evolve(each) for each in SMALL]
    for index, offset, octets in damage:
        each = sent[index % len(sent)]
        first = each.mpdus[0][: offset + 4] if len(octets) == 3 else each.mpdus[0]
        each.mpdus = [patched(first, offset, octets), *each.mpdus[1:]]
    assert check_capture(write_own(path, sent)).frames == sum(len(each.mpdus) for each in sent)


@settings(max_examples=150)
@given(
    st.booleans(),
    st.lists(st.tuples(st.integers(0, 4000), st.binary(max_size=4)), max_size=6),
    st.integers(0, 6000),
)
def test_damaged_files_never_crash(path, own, damage, length):
    octets = bytearray((write_own if own else Sniffer().write)(path, SMALL[:60]).read_bytes())
    for offset, replacement in damage:
        octets[offset : offset + len(replacement)] = replacement
    path.write_bytes(octets[:length])
    with warnings.catch_warnings(), contextlib.suppress(InputError):
        warnings.simplefilter("ignore", SixtyhopWarning)
        assert check_capture(path).frames <= length // 16


@given(st.sampled_from(MCS_TABLE), st.integers(14, 262143), st.integers(0, 16))
def test_the_checkers_txtime_agrees_with_the_macs(mcs, octets, units):
    assert round(1760 * airtime(mcs.name, octets, units)) == mcs.txtime(octets, units)


def test_the_checker_imports_nothing_that_it_judges():
    folder, readers = Path(compliance.__file__).parent, ("comments", "radiotap", "reader")
    files = [*folder.glob("*.py"), *(folder.parent / f"capture/{name}.py" for name in readers)]
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_text()))]
    imported = {
        node.module for node in nodes if isinstance(node, ast.ImportFrom) and "sixtyhop" in node.module
    }
    assert {name for name in imported if not name.startswith("sixtyhop.mac.compliance")} == {
        "sixtyhop.core.errors", *(f"sixtyhop.mac.capture.{name}" for name in readers),
    }  # fmt: skip


def test_the_manual_lists_every_rule():
    page = (Path(__file__).parents[3] / "docs" / "check.md").read_text()
    assert [rule.label for rule in Rule if f"| `{rule.label}` |" not in page] == []
