"""Every kind of plug-in but the policy, through whole runs."""

import math
import re
import shutil
import traceback
from pathlib import Path

import numpy as np
import pytest

import sixtyhop
from sixtyhop import InputError, PluginError, Simulation
from sixtyhop.plugins import (
    MCS_TABLE,
    NEVER,
    ChannelModel,
    ErrorModel,
    Motion,
    PathLossModel,
    Paths,
    RateControl,
    Scheduler,
    TrafficSource,
    from_s,
)

MODELS = Path(__file__).resolve().parents[1] / "examples" / "models.py"
SCENARIO = {
    "duration_s": 0.3072,
    "warmup_s": 0.1024,
    "association": {"policy": "rssi"},
    "ap": [{"position_m": [0, 0, 1]}],
    "client": [{"position_m": [2, 0, 1]}, {"position_m": [0, 2, 1]}],
}
ISOTROPIC = {"phy.antenna": "isotropic", "phy.tx_power_dbm": 30}


def stations(settings):
    return sixtyhop.run(SCENARIO, settings=settings).stations


def test_a_law_of_distance_sets_the_snr():
    def snr_db(exponent):
        model = {"model": f"{MODELS}:LogDistance", "params": {"exponent": exponent}}
        return stations({"channel": model, **ISOTROPIC})[0]["snr_db"]

    assert snr_db(2) - snr_db(3) == pytest.approx(10 * math.log10(2), abs=1e-4)
    assert snr_db(2) == pytest.approx(stations(ISOTROPIC)[0]["snr_db"], abs=0.1)


def test_an_error_model_and_a_rate_control_set_the_mcs():
    def fastest(snr_db):
        return max(
            int(mcs.name) for mcs in MCS_TABLE if not mcs.is_extended and mcs.sensitivity_snr_db < snr_db
        )

    settings = ISOTROPIC | {"phy.tx_power_dbm": 20, "phy.error_model": f"{MODELS}:Logistic"}
    plain = stations(settings)[0]
    one_percent_db = math.atanh(0.98) / 2
    assert plain["mcs"] == fastest(plain["snr_db"] - one_percent_db)
    cautious = {"mac.rate_control": f"{MODELS}:Cautious", "mac.rate_control_params.margin_db": 4}
    assert (
        stations(settings | cautious)[0]["mcs"]
        == fastest(plain["snr_db"] - one_percent_db - 4)
        < plain["mcs"]
    )


def test_a_scheduler_sets_the_shares():
    first, second = stations({"mac.scheduler": f"{MODELS}:Weighted", "mac.scheduler_params.weights.c1": 3})
    assert first["goodput_mbps"] / second["goodput_mbps"] == pytest.approx(3, rel=0.05)


def test_a_traffic_model_sets_the_packets_between_start_and_stop():
    traffic = {"kind": f"{MODELS}:Bursts", "params": {"packets": 7}, "start_s": 0.05, "stop_s": 0.145}
    flow = sixtyhop.run(SCENARIO, settings={"traffic": traffic}).flows[0]
    assert (flow["offered"], flow["delivered"]) == (70, 70)


def test_a_mobility_model_sets_the_distance():
    mobility = {"model": f"{MODELS}:Orbit", "params": {"radius_m": 0.2}}
    moved, still = stations({"client.c1.mobility": mobility, **ISOTROPIC})
    distance_m = math.hypot(2 + 0.2 * math.cos(1.5), 0.2 * math.sin(1.5))
    assert still["snr_db"] - moved["snr_db"] == pytest.approx(20 * math.log10(distance_m / 2), abs=0.01)


def test_by_file_module_class_and_entry_point_the_run_is_the_same(tmp_path, monkeypatch):
    groups = {
        "LogDistance": "channels",
        "Logistic": "error_models",
        "Weighted": "schedulers",
        "Cautious": "rate_controls",
        "Bursts": "traffic",
        "Orbit": "mobility",
        "Scalable": "congestion_controls",
    }
    shutil.copy(MODELS, tmp_path / "lab_models.py")
    package = tmp_path / "lab_models-1.dist-info"
    package.mkdir()
    (package / "METADATA").write_text("Metadata-Version: 2.1\nName: lab-models\nVersion: 1\n")
    points = [f"[sixtyhop.{group}]\nlab-{name} = lab_models:{name}\n" for name, group in groups.items()]
    (package / "entry_points.txt").write_text("".join(points))
    monkeypatch.syspath_prepend(tmp_path)
    text = MODELS.with_suffix(".toml").read_text()

    def fingerprint(prefix, **options):
        (tmp_path / "run.toml").write_text(text.replace('"models.py:', f'"{prefix}'))
        return sixtyhop.run(tmp_path / "run.toml", **options).summary["fingerprint"]

    by_file = fingerprint("lab_models.py:", allow_code=True)
    assert by_file == fingerprint("lab_models:", allow_code=True) == fingerprint("lab-")
    import lab_models

    as_class = {"mac.scheduler": lab_models.Weighted, "channel.model": lab_models.LogDistance}
    assert by_file == fingerprint("lab-", settings=as_class)


# Each of these is sound until the test arms `FAULT` with a method's name and what it should do instead.
FAULT = {}


def answer(method, sound):
    return FAULT[method]() if method in FAULT else sound


class Law(PathLossModel):
    def loss_db(self, distance_m):
        return answer("loss_db", 68 + 20 * np.log10(distance_m))


class Flat(ChannelModel):
    def paths(self, a, b, time_s):
        ahead = np.array([[1.0, 0, 0]])
        return answer("paths", Paths(np.array([1e-8]), np.array([3e-4 + 0j]), ahead, -ahead))

    def next_change_s(self, time_s):
        return answer("next_change_s", (time_s // 0.0625 + 1) * 0.0625)

    def los_probability(self, a, b, time_s):
        return answer("los_probability", 0.5)


class Step(ErrorModel):
    def per(self, mcs, snr_db, psdu_bytes):
        return answer("per", float(snr_db < mcs.sensitivity_snr_db))


class Even(Scheduler):
    def shares(self, requests):
        return answer("shares", [1 / len(requests)] * len(requests))


class Slowest(RateControl):
    def choose(self, snr_db):
        return answer("choose", self.ladder.rungs[0])

    def report(self, sent, lost, contended):
        answer("report", None)


class EachMs(TrafficSource):
    def arrived_by(self, time):
        return answer("arrived_by", time // from_s(0.001) + 1)

    def arrival_time(self, packet):
        return answer("arrival_time", packet * from_s(0.001))

    def payload_run(self, packet):
        return answer("payload_run", (1000, packet + 1))


class Drift(Motion):
    def __init__(self, context):
        pass

    def position_m(self, time_s):
        return answer("position_m", (2, time_s, 1))

    def orientation_deg(self, time_s):
        return answer("orientation_deg", (time_s, 0, 0))


def burst():
    raise KeyError("of my own making")


NONSENSE = [
    ("channel.model", Law, "loss_db", [None, np.array([math.nan]), np.array([-3.0]), np.zeros(7)]),
    ("channel.model", Flat, "paths", [None, Paths(*[np.array([math.nan])] * 4)]),
    ("channel.model", Flat, "next_change_s", [0.0, math.nan, "soon"]),
    ("channel.model", Flat, "los_probability", [7, math.nan, "high"]),
    ("phy.error_model", Step, "per", [None, math.nan, 1.5]),
    ("mac.scheduler", Even, "shares", [None, [1, 1], [math.nan, 0], [0.5]]),
    ("mac.rate_control", Slowest, "choose", [None, 4, MCS_TABLE[0]]),
    ("mac.rate_control", Slowest, "report", []),
    ("traffic.kind", EachMs, "arrived_by", [None, 1.5, 0, 500, NEVER]),
    ("traffic.kind", EachMs, "arrival_time", [None, -1, 0]),
    ("traffic.kind", EachMs, "payload_run", [None, (0, NEVER), (10**6, NEVER), (100, 0)]),
    ("client.c1.mobility.model", Drift, "position_m", [None, (1, 2), (math.inf, 0, 0), (1e300, 0, 0)]),
    ("client.c1.mobility.model", Drift, "orientation_deg", [(math.nan, 0, 0)]),
]


@pytest.mark.parametrize(
    ("key", "model", "method", "fault"),
    [
        pytest.param(key, model, method, fault, id=f"{method}-{number}")
        for key, model, method, values in NONSENSE
        for number, fault in enumerate([burst, *(lambda value=value: value for value in values)])
    ],
)
def test_a_fault_stops_the_run_with_its_name_time_and_traceback(key, model, method, fault, monkeypatch):
    walking = {"client.c2.mobility.waypoints_m": [[3, 3]]}
    simulation = Simulation(SCENARIO, settings={key: model, **walking})
    simulation.run(0.1)
    monkeypatch.setitem(FAULT, method, fault)
    with pytest.raises(PluginError, match=model.__name__) as caught:
        simulation.run()
        simulation.result()
    time_s = float(re.search(r"at (\d\.\d+) s", str(caught.value))[1])
    assert 0.09 < time_s == pytest.approx(simulation.now_s, abs=0.011)
    if fault is burst:
        frames = traceback.extract_tb(caught.value.__cause__.__traceback__)
        assert [frame.name for frame in frames[-3:]] == [method, "answer", "burst"]


@pytest.mark.parametrize(
    ("key", "base"),
    [
        ("channel.model", "ChannelModel"),
        ("phy.error_model", "ErrorModel"),
        ("mac.scheduler", "Scheduler"),
        ("mac.rate_control", "RateControl"),
        ("traffic.kind", "TrafficSource"),
        ("client.c1.mobility.model", "Motion"),
    ],
)
def test_the_command_shows_the_traceback_and_leaves_no_folder(key, base, cli, tmp_path):
    code = f"from sixtyhop.plugins import {base}\nclass Mine({base}):\n    def __init__(self, *_): 1 / 0\n"
    (tmp_path / "mine.py").write_text(code + "Mine.__abstractmethods__ = frozenset()\n")
    options = ["--set", f"{key}={tmp_path}/mine.py:Mine", "--set", "phy.mcs=auto", "--set", "mac.access=sp"]
    outcome = cli("run", "single-link", "--out", tmp_path / "out", *options)
    assert (outcome.code, (tmp_path / "out").exists()) == (2, False)
    assert 'mine.py", line 3, in __init__' in outcome.err
    assert re.search(r"error: (?=.*Mine)(?=.*ZeroDivisionError).*at 0\.0+ s", outcome.err)


def test_a_class_that_a_result_could_not_name_is_refused():
    class Local(Even):
        pass

    with pytest.raises(InputError, match="top level"):
        stations({"mac.scheduler": Local})


def test_traffic_that_ignores_its_start_is_refused():
    with pytest.raises(PluginError, match="has a packet before start_s"):
        stations({"traffic.kind": EachMs, "traffic.start_s": 0.1})
