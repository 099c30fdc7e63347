"""Congestion controls as plug-ins, through whole runs."""

import math
import re
import traceback

import numpy as np
import pytest

import sixtyhop
from sixtyhop import InputError, PluginError
from sixtyhop.plugins import CongestionControl
from sixtyhop.transport.congestion.registry import congestion_factory


class Fixed(CongestionControl):
    def __init__(self, segments=50):
        self.segments = segments

    def increase(self, window, news):
        return np.int64(self.segments)

    def decrease(self, window, flight, is_timeout):
        return self.segments


FAULT = {}


class Faulty(CongestionControl):
    def increase(self, window, news):
        return FAULT.get("increase", lambda: window)()

    def decrease(self, window, flight, is_timeout):
        return FAULT.get("decrease", lambda: window / 2)()


def run(congestion, **keys):
    traffic = {"transport": "tcp", "congestion": congestion, "server_delay_ms": 2, **keys}
    settings = {"traffic": traffic, "results.gap_intervals": 0, "warmup_s": 0.1024}
    return sixtyhop.run("single-link", duration_s=0.3, settings=settings).flows[0]


@pytest.mark.parametrize("segments", [20, 60])
def test_a_plug_in_sets_the_window_even_below_a_full_buffer(segments):
    flow = run(Fixed, congestion_params={"segments": segments}, window_bytes=200_000)
    assert flow["goodput_mbps"] == pytest.approx(segments * 1448 * 8e-3 / flow["rtt_mean_ms"], rel=0.06)


def burst():
    raise KeyError("of my own making")


@pytest.mark.parametrize("method", ["increase", "decrease"])
@pytest.mark.parametrize("answer", [burst, None, math.nan, math.inf, -1, True, "9", 10**400], ids=range(8))
def test_a_fault_stops_the_run_with_its_name_and_time(method, answer, monkeypatch):
    monkeypatch.setitem(FAULT, method, burst if answer is burst else lambda: answer)
    with pytest.raises(PluginError, match="Faulty") as caught:
        run(Faulty, segment_loss=0.01)
    assert 0 < float(re.search(r"at (\d\.\d+) s", str(caught.value))[1]) < 0.3
    if answer is burst:
        assert [each.name for each in traceback.extract_tb(caught.value.__cause__.__traceback__)] == [
            method,
            "burst",
        ]


@pytest.mark.parametrize(
    ("name", "params", "words"),
    [
        ("cubik", None, "cubic"),
        ("newreno", {"beta": 0.5}, "cannot take these parameters"),
        ("cubic", {"fast_convergence": "no"}, "true or false"),
    ],
)
def test_wrong_names_and_parameters_are_refused(name, params, words):
    with pytest.raises(InputError, match=words):
        congestion_factory(name, params)
