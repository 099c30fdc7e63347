"""The figures of docs/hardware.md, in shorter forms of the runs of benchmarks/hardware.py."""

from statistics import median

import pytest

from sixtyhop.mac.compliance.report import check_capture
from sixtyhop.phy.channels.raytrace.availability import tracer_problem
from tests.conftest import need
from tests.docs.pages import claimed
from tests.mac import devices
from tests.mac.devices import BENCH, BENCH_M, ROOM, TALON, TCP, WAP, link, measure, people
from tests.mac.harness import INTERVAL_S


def stated(words):
    return claimed(words, "docs/hardware.md")


def test_a_capture_has_the_devices_times_and_is_lawful(tmp_path):
    found = devices.frames(tmp_path / "link.pcapng")
    assert found["rts_us"][1982] > 0.8 * found["rts_us"].total()
    assert [set(found[key]) for key in ("cf_ends", "sbifs_us", "mbifs_us", "beacon_us")] == [
        {2},
        {1},
        {9},
        {1269},
    ]
    assert not check_capture(tmp_path / "link.pcapng").violations


def test_only_two_senders_leave_rtss_unanswered():
    assert measure(link(BENCH_M, BENCH, 3)).unanswered_rts_share == 0
    figures = measure(link(BENCH_M, BENCH | TCP, 11))
    # Three standard deviations of a count among some 560.
    assert 100 * figures.unanswered_rts_share == pytest.approx(stated("| TCP | 1.6-2% | {}% |"), abs=4)


@pytest.mark.parametrize(("distance_m", "mcs", "used"), [(5, "auto", "12"), (1, 7, "7"), (1, 9, "9")])
def test_goodput_and_rtt_at_short_range(distance_m, mcs, used):
    figures = measure(link(distance_m, TALON | TCP | {"phy.mcs": mcs}, 4, 2))
    goodput_mbps = stated(f"\n| {used} | {{}} |")
    assert (figures.mcs, figures.goodput_mbps) == (used, pytest.approx(goodput_mbps, rel=0.015))
    assert figures.rtt_ms == pytest.approx(stated(f"| {used} | {goodput_mbps:.0f} | {{}} |"), rel=0.05)
    if mcs == "auto":
        ratios = [
            figures.goodput_mbps / stated(words) for words in ("| Measured, Mbit/s | {} |", "1797 | {} |")
        ]
        assert ratios == pytest.approx([claimed("carries {} to"), claimed("to {} times what two")], abs=0.06)


def share_with_a_person(distance_m, settings):
    """Of the goodput of MCS 12."""
    figures = measure(link(distance_m, settings, 10, 7, blocker=people(distance_m, 1)))
    return 100 * figures.goodput_mbps / stated("\n| 12 | {} |")


def test_a_person_in_a_room_moves_the_link_to_a_reflection():
    need(tracer_problem() is None, str(tracer_problem()))
    assert share_with_a_person(3, TALON | TCP | ROOM) == pytest.approx(stated("(H) | 72% | {}% |"), abs=2)


def test_a_person_outdoors_nearly_ends_it():
    share = share_with_a_person(3, WAP | TCP | {"traffic.direction": "both"})
    assert share == pytest.approx(stated("3 m | 22% | {}% |"), abs=2)


@pytest.mark.parametrize("distance_m", [3, 30])
def test_without_rts_an_idle_ap_hears_data_quasi_omni_unless_that_is_too_weak(distance_m):
    figures = measure(link(distance_m, BENCH | TCP | {"mac.rts": False}, 4, 2))
    assert figures.goodput_mbps == pytest.approx(stated("\n| 8 | {} |"), rel=0.02)
    weaker_db = stated("such a PPDU {} dB weaker") if distance_m == 3 else 0
    assert figures.snr_db - figures.least_snr_db == pytest.approx(weaker_db, abs=1)
    assert bool(figures.rtss) == (distance_m == 30)


def test_tcp_in_long_sps_carries_one_window_an_interval():
    goodput_mbps, sp_ms, sps = devices.in_long_sps(1 << 20, 16, 12)
    assert (sp_ms, sps) == pytest.approx((32.7, 2), rel=0.01)
    assert goodput_mbps == pytest.approx(8e-6 * (1 << 20) / INTERVAL_S, rel=0.01)
    assert round(goodput_mbps) == stated("| 1 MiB | {} |")


@pytest.mark.parametrize("interval_tu", [100, 200])
def test_a_dead_ap_is_noticed_at_the_twentieth_lost_beacon(interval_tu):
    intervals = [each / (interval_tu * 1.024e-3) for each in devices.times_to_notice_s(interval_tu, 3)]
    assert 19 < min(intervals) <= max(intervals) < 20.1


def test_the_times_to_reconnect_and_to_return():
    assert median(devices.times_to_reconnect_s(9)) == pytest.approx(stated("0.79 (S) | {} ("), abs=0.04)
    assert 0.13 <= devices.times_to_return_s("tcp", 1)[0] <= stated("(0.13-{}) |")
