"""A central policy. `help(Problem)` and `help(Assignment)` list all that it may read and return."""

import attrs
import numpy as np

from sixtyhop.association import Assignment, Policy, Problem
from sixtyhop.core.settings import Settings, setting


class MyPolicy(Policy):
    """Each station in turn takes the AP that offers it the most throughput."""

    @attrs.frozen(kw_only=True, slots=False)
    class Parameters(Settings):
        least_gain: float = setting(0.1, "The share of throughput that a move must add", low=0)

    def decide(self, problem: Problem) -> Assignment:
        rates_mbps = problem.station_ap_mbps  # clients, then relays, by APs; 0 is no link
        ap = np.full(problem.stations, -1)  # -1 is unserved
        if problem.current is not None:
            ap = problem.in_force(problem.current, quiet=True).station_ap
        loads = np.bincount(ap[ap >= 0], minlength=problem.aps)
        for station in problem.rng.permutation(problem.stations):  # draw only from problem.rng
            now = ap[station]
            offers_mbps = rates_mbps[station] / (loads + 1)
            if now >= 0:
                offers_mbps[now] = rates_mbps[station, now] / loads[now] * (1 + self.params.least_gain)
                loads[now] -= 1
            ap[station] = offers_mbps.argmax() if offers_mbps.any() else -1
            if ap[station] >= 0:
                loads[ap[station]] += 1
        # To use relays, add client_relay: for each client a relay's index, or -1. A relay carries one.
        return Assignment(client_ap=ap[: problem.clients], relay_ap=ap[problem.clients :])
