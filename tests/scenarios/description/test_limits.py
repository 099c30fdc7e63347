"""Limits, numbers that are not finite, and extreme values, for every setting."""

import contextlib
import math
import re
import tracemalloc
import warnings
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sixtyhop
from sixtyhop import InputError, Scenario, Simulation, SixtyhopError, SixtyhopWarning, load_scenario
from sixtyhop.core.random import Streams
from sixtyhop.plugins import ChannelModel
from sixtyhop.scenarios.mobility import MobilitySettings, make_motion

AREA = [[0, 0], [20, 20]]
BASE = {
    "duration_s": 0.12,
    "ap": [{"position_m": [0, 0, 2]}, {"position_m": [6, 0, 2]}],
    "relay": [{"position_m": [3, 1, 1]}],
    "client": [{"position_m": [2, 1, 1]}],
    "outage": [{"between": ["c1", "ap1"], "start_s": 0.06}],
    "blocker": [{"position_m": [1, 0.5]}],
}
# Rooms have tests of their own, and relays have the keys of clients.
SETTINGS = [
    entry for entry in Scenario.describe() if not entry.key.startswith(("channel.room.", "relay.", "ap."))
]
HURRY = {"model": "random-walk", "area_m": [[0, 0], [0.1, 0.1]], "speed_m_per_s": 100}
SHUTTLE = {"waypoints_m": [[0, 0], [1, 0]], "times_s": [0, 0.01], "repeat": "loop"}


class Unasked(ChannelModel):
    def paths(self, a, b, time_s):
        raise AssertionError("the work began")


def key_of(entry):
    return re.sub(r"^(client|outage|blocker)\.", r"\1.*.", entry.key)


def crowd(count, **keys):
    return [{"count": count, "area_m": AREA, **keys}]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ap": crowd(1001)}, "1,001 APs, and the limit is 1,000"),
        ({"relay": crowd(1100), "client": crowd(1100)}, "links, by estimate, and the limit is 1,000,000"),
        ({"relay": crowd(1000), "client": crowd(1000), "channel": {"model": Unasked}}, "1,004,000 links"),
        ({"client": crowd(1500, sectors=128)}, "MB of antenna gains, by estimate, and the limit is 1,000"),
        (
            {"client": [{"position_m": [1, 1, 1], "quasi_omni_gain_dbi": n / 100} for n in range(300)]},
            "300 kinds of antenna",
        ),
        ({"duration_s": 86_400, "mac": {"beacon_interval_tu": 10}}, "8,437,500 beacon intervals"),
        ({"duration_s": 200, "channel": {"update_period_ms": 0.01}}, "20,000,000 updates of the channel"),
        ({"duration_s": 86_400, "traffic": {"kind": "video", "rate_mbps": 1}}, "10,368,000 video frames"),
        ({"duration_s": 9000, "client": [{"mobility": HURRY}]}, "points of routes, as far as 'c1'"),
        ({"duration_s": 9000, "blocker": [SHUTTLE] * 9}, "points of routes, as far as 'blocker6'"),
        ({"client": crowd(2, area_m=[[1, 1], [1, 1]], mobility={"model": "random-walk"})}, "too narrow"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_combination_past_a_limit_is_refused_before_allocating(changes, message):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            Simulation(BASE | changes)
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak_bytes < 100e6


@pytest.mark.parametrize("keys", [HURRY, HURRY | {"model": "random-waypoint"}, SHUTTLE])
def test_a_route_holds_about_as_many_points_as_estimated(keys):
    motion = make_motion(MobilitySettings(**keys), "c1", None, Streams())
    motion.position_m(1.0)
    assert 0.5 < len(motion._positions._times_s) / motion.points_within(1.0) < 1.1


def test_a_trace_cannot_pass_the_limit_on_packets(tmp_path):
    (tmp_path / "flood.csv").write_text("time_s,bytes\n0,1000000000\n")
    traffic = {"kind": "trace", "file": tmp_path / "flood.csv", "repeat_s": 0.001}
    with pytest.raises(InputError, match=r"flood\.csv: this is more than 32 million packets"):
        Simulation(BASE | {"traffic": traffic})


@pytest.mark.parametrize("number", [math.nan, math.inf, -math.inf])
def test_no_setting_takes_a_number_that_is_not_finite(number):
    for entry in SETTINGS:
        for value in (number, [number] * 3, [[number] * 2] * 2, {"own": [number]}):
            with pytest.raises(InputError):
                load_scenario(BASE, {key_of(entry): value})


def test_no_setting_runs_code_from_a_file_without_leave(tmp_path, monkeypatch):
    """Text that only looks like code may be a name or a missing file, so the proof is that nothing ran."""
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "uninvited.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w').close()")
    texts = [entry for entry in SETTINGS if entry.declaration.other_text or entry.declaration.is_file]
    assert len(texts) > 10
    for entry in texts:
        for text in ("uninvited:X", "uninvited.py:X", "uninvited:X.csv", "uninvited:X ", "uninvited"):
            table, _, key = entry.key.partition(".")
            own = {"client": "[[ap]]\n[[client]]\n", "blocker": "[[ap]]\n[[client]]\n[[blocker]]\n"}
            lines = (
                f"{own[table]}{key} = '{text}'"
                if table in own
                else f"{entry.key} = '{text}'\n{own['client']}"
            )
            (tmp_path / "given.toml").write_text(lines)
            with contextlib.suppress(SixtyhopError):
                sixtyhop.run(tmp_path / "given.toml", duration_s=0.01, settings={"phy.mcs": "auto"})
            assert not (tmp_path / "ran").exists(), lines
    (tmp_path / "given.toml").write_text("channel.model = 'uninvited.py:X'\n[[ap]]\n[[client]]")
    with pytest.raises(InputError, match="no channel model class 'X'"):
        sixtyhop.run(tmp_path / "given.toml", allow_code=True)
    assert (tmp_path / "ran").exists()


def extremes(entry):
    declaration = entry.declaration
    values = [declaration.low, declaration.high, *declaration.choices]
    values += [not entry.default] if isinstance(entry.default, bool) else []
    return [(key_of(entry), value) for value in values if value not in (None, "raytrace")]


EXTREMES = [
    pair
    for entry in SETTINGS
    if not entry.key.endswith(("duration_s", "element"))
    for pair in extremes(entry)
]


@settings(max_examples=60)
@given(st.lists(st.sampled_from(EXTREMES), min_size=1, max_size=2).map(dict))
def test_extreme_settings_are_refused_clearly_or_run(changes):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SixtyhopWarning)
        warnings.simplefilter("error", RuntimeWarning)
        try:
            packets = sixtyhop.run(BASE, settings=changes).summary["packets"]
        except InputError as error:
            assert error.remedy
            return
    assert packets["offered"] == packets["delivered"] + packets["dropped"] + packets["queued"]


@pytest.mark.parametrize("value", [10**9, 1e300])
@pytest.mark.parametrize(
    "key", [key_of(entry) for entry in SETTINGS if entry.declaration.unit and entry.declaration.high is None]
)
def test_a_setting_without_an_upper_limit_takes_any_number(key, value):
    assert sixtyhop.run(BASE, settings={key: value}).summary["packets"]["delivered"] > 0


def test_an_outage_that_ends_far_in_the_future_never_ends():
    endless = sixtyhop.run(BASE, settings={"outage.*.end_s": 1e300})
    assert endless.summary["fingerprint"] == sixtyhop.run(BASE).summary["fingerprint"]


def test_the_page_of_limits_has_the_figures_of_the_code():
    """Each row ends with the constants that it states, as `<!-- module.NAME -->`."""
    page = (Path(__file__).resolve().parents[3] / "docs" / "limits.md").read_text(encoding="utf-8")
    stated = re.findall(r"([\d,]+)( million| MB| GB)?[^|<\d]*<!-- ([\w.]+)\.(\w+) -->", page)
    assert len(stated) == page.count("<!--") > 30
    scales = {"": 1, " million": 10**6, " MB": 10**6, " GB": 10**9}
    for figure, scale, module, name in stated:
        value = getattr(__import__(f"sixtyhop.{module}", fromlist=[name]), name)
        assert int(figure.replace(",", "")) * scales[scale] == value, name
