"""One plug-in of each kind but the policy. Run this file, or models.toml, which names the same classes."""

import math

import numpy as np

import sixtyhop
from sixtyhop.plugins import (
    CongestionControl,
    ErrorModel,
    Motion,
    PathLossModel,
    RateControl,
    Scheduler,
    TrafficSource,
    from_s,
)


class LogDistance(PathLossModel):
    """68 dB at 1 m, and then a power law."""

    def loss_db(self, distance_m):
        return 68 + 10 * self.context.settings.params["exponent"] * np.log10(distance_m)


class Logistic(ErrorModel):
    """A soft step, half a dB wide, at each MCS's sensitivity."""

    def per(self, mcs, snr_db, psdu_bytes):
        return (1 - math.tanh(2 * (snr_db - mcs.sensitivity_snr_db))) / 2


class Weighted(Scheduler):
    """Time in proportion to weights, whatever each station needs."""

    def __init__(self, weights):
        self.weights = weights

    def shares(self, requests):
        weights = [self.weights.get(request.station, 1) for request in requests]
        return [weight / sum(weights) for weight in weights]


class Cautious(RateControl):
    """The fastest MCS that would still work after a fade."""

    def __init__(self, ladder, margin_db=3.0):
        super().__init__(ladder)
        self.margin_db = margin_db

    def choose(self, snr_db):
        return self.ladder.rungs[self.ladder.rung_at(snr_db - self.margin_db)]


class Bursts(TrafficSource):
    """So many packets at once, every 10 ms."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.packets = self.settings.params["packets"]
        self.period = from_s(0.01)
        self.demand_mbps = 8e-6 * self.payload_bytes * self.packets / 0.01

    def arrived_by(self, time):
        return self.packets * max(0, (time - self.start) // self.period + 1)

    def arrival_time(self, packet):
        return self.start + packet // self.packets * self.period


class Scalable(CongestionControl):
    """Scalable TCP: 1% more in each round trip, and an eighth less after a loss."""

    def increase(self, window, news):
        return window + 0.01 * news.segments

    def decrease(self, window, flight, is_timeout):
        return window * 7 / 8


class Orbit(Motion):
    """Circles its position at 1 m/s."""

    def __init__(self, context):
        self.centre_m = context.position_m
        self.radius_m = context.settings.params["radius_m"]

    def position_m(self, time_s):
        x, y, z = self.centre_m
        angle = time_s / self.radius_m
        return (x + self.radius_m * math.cos(angle), y + self.radius_m * math.sin(angle), z)


if __name__ == "__main__":
    scenario = {
        "duration_s": 0.5,
        "channel": {"model": LogDistance, "params": {"exponent": 2.2}},
        "phy": {"error_model": Logistic},
        "mac": {"scheduler": Weighted, "scheduler_params": {"weights": {"c1": 3}}, "rate_control": Cautious},
        "ap": [{"position_m": [0, 0, 2.5]}],
        "client": [
            {"position_m": [3, 0, 1], "mobility": {"model": Orbit, "params": {"radius_m": 1}}},
            {"position_m": [0, 3, 1], "traffic": {"kind": Bursts, "params": {"packets": 50}}},
            {"position_m": [-3, 0, 1], "traffic": {"transport": "tcp", "congestion": Scalable}},
        ],
    }
    for station in sixtyhop.run(scenario).stations:
        print(f"{station['station']}: MCS {station['mcs']}, {station['goodput_mbps']:.1f} Mbit/s")
