"""Between a network's nodes and a `Problem`'s rows and columns."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from sixtyhop.association.distributed.agent import Link
from sixtyhop.association.model.assignment import NONE, Assignment
from sixtyhop.association.model.problem import Problem
from sixtyhop.mac.network import Network
from sixtyhop.mac.node import Node
from sixtyhop.mac.station.station import Station


def number_of(node: Node | None) -> int:
    return NONE if node is None else node.index


class Layout:
    """`stations` are in a problem's order: clients, then relays. `demands_mbps` are by node."""

    def __init__(self, network: Network, demands_mbps: Sequence[float]) -> None:
        self.aps = network.aps
        self.relays = [station for station in network.stations if station.role == "relay"]
        self.clients = [station for station in network.stations if station.role == "client"]
        self.stations = [*self.clients, *self.relays]
        self.rows = {station.index: row for row, station in enumerate(self.stations)}
        self.demands_mbps = demands_mbps
        self.duplex = "full" if network.options.full_duplex else "half"

    def relay_column(self, relay: Node | None) -> int:
        return NONE if relay is None else relay.index - len(self.aps)

    def attached(self) -> Assignment:
        """The path that each station is associated over, whether or not it believes that to work."""
        paths = [
            (NONE, NONE)
            if each.is_suspended or (each.relay is not None and each.relay.client is not each)
            else (number_of(each.ap), self.relay_column(each.relay))
            for each in self.stations
        ]
        return Assignment.of_stations(len(self.clients), *np.array(paths).T)

    def in_force(self) -> Assignment:
        """The paths and backups of the stations that are served."""
        paths, backups = [], []
        taken: set[Node] = set()
        for station in self.stations:
            is_served = station.is_served
            paths.append(
                (number_of(station.ap), self.relay_column(station.relay)) if is_served else (NONE, NONE)
            )
            ap, relay = backup_path(station) if is_served else (None, None)
            # For a moment, a client that has been outbid may still count on the relay.
            if relay in taken:
                ap = relay = None
            elif relay is not None:
                taken.add(relay)
            backups.append((number_of(ap), self.relay_column(relay)))
        return Assignment.of_stations(len(self.clients), *np.array(paths).T).with_backups(
            *np.array(backups).T
        )


def backup_path(station: Station) -> tuple[Node | None, Node | None]:
    """The AP and relay that the station would fall back on."""
    neighbour = station.backup.neighbour
    if neighbour is None or neighbour.bss is None:
        return None, None
    return neighbour.bss, station.network.nodes[
        neighbour.peer.index
    ] if neighbour.peer.role == "relay" else None


class LinkMatrix:
    """Rate, SNR and probability of line of sight, with a row for each station and a column for each peer."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        shape = (len(layout.stations), len(layout.aps) + len(layout.relays))
        self._values = {"mbps": np.zeros(shape), "snr_db": np.full(shape, -np.inf), "los": np.ones(shape)}

    def set(self, station: int, peer: int, rate_mbps: float, snr_db: float, los: float) -> None:
        place, values = (self._layout.rows[station], peer), self._values
        values["mbps"][place], values["los"][place] = rate_mbps, los
        values["snr_db"][place] = snr_db if rate_mbps > 0 else -np.inf

    def remove(self, station: int, peer: int) -> None:
        self.set(station, peer, 0.0, -np.inf, 1.0)

    def has(self, station: int, peer: int) -> bool:
        return bool(self._values["mbps"][self._layout.rows[station], peer] > 0)

    def fastest_ap(self, station: int, among: Iterable[int]) -> int:
        rates = self._values["mbps"][self._layout.rows[station]]
        return max((ap for ap in among if rates[ap] > 0), key=rates.__getitem__, default=NONE)

    def problem(
        self, absent: Sequence[Node] = (), heard: Sequence[tuple[int, int, Link]] = (), **fields: Any
    ) -> Problem:
        """The `absent` nodes have no links in it, but for those `heard` of: (station, peer, link)."""
        layout = self._layout
        clients, aps = len(layout.clients), len(layout.aps)
        rows = [layout.rows[node.index] for node in absent if node.role != "ap"]
        columns = [node.index for node in absent if node.role != "client"]
        for suffix, matrix in self._values.items():
            if absent and suffix != "los":
                matrix = matrix.copy()
                matrix[rows] = matrix[:, columns] = 0.0 if suffix == "mbps" else -np.inf
                for station, peer, link in heard:
                    matrix[layout.rows[station], peer] = link.rate_mbps if suffix == "mbps" else link.snr_db
            fields[f"client_ap_{suffix}"] = matrix[:clients, :aps]
            fields[f"relay_ap_{suffix}"] = matrix[clients:, :aps]
            fields[f"client_relay_{suffix}"] = matrix[:clients, aps:]
        return Problem(
            client_names=[node.name for node in layout.clients],
            relay_names=[node.name for node in layout.relays],
            ap_names=[node.name for node in layout.aps],
            duplex=layout.duplex,
            demand_mbps=[layout.demands_mbps[station.index] for station in layout.stations],
            max_stations=[ap.settings.max_stations for ap in layout.aps],
            **fields,
        )
