"""A policy that `pyproject.toml` registers as `relay-first`."""

import numpy as np

from sixtyhop.association import Assignment, Policy, Problem


class RelayFirst(Policy):
    """The fastest AP. From the slowest up, a client takes a free relay if that is faster."""

    def __init__(self, least_gain=0.2):
        self.least_gain = least_gain

    def decide(self, problem: Problem) -> Assignment:
        fastest_mbps = problem.station_ap_mbps.max(axis=1)
        ap = np.where(fastest_mbps > 0, problem.station_ap_mbps.argmax(axis=1), -1)
        direct_mbps, onward_mbps = np.split(fastest_mbps, [problem.clients])
        with np.errstate(divide="ignore"):
            relayed_mbps = 1 / (1 / problem.client_relay_mbps + 1 / onward_mbps)
        client_relay = np.full(problem.clients, -1)
        for client in np.argsort(direct_mbps, kind="stable"):
            if relayed_mbps[client].max(initial=0) > (1 + self.least_gain) * direct_mbps[client]:
                client_relay[client] = relayed_mbps[client].argmax()
                relayed_mbps[:, client_relay[client]] = 0  # a relay carries one client
        return Assignment(ap[: problem.clients], ap[problem.clients :], client_relay)
