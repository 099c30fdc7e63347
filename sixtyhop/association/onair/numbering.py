"""Between a network's nodes and a `Problem`'s rows and columns."""

from collections.abc import Iterable, Sequence
from typing import Any, Final

import numpy as np

from sixtyhop.association.distributed.agent import Link
from sixtyhop.association.model.assignment import NONE, Assignment
from sixtyhop.association.model.problem import Problem
from sixtyhop.core.arrays import IntArray
from sixtyhop.mac.service import Services

#: An AP and a relay, as nodes.
Path = tuple[int, int]
NO_PATH: Final = (NONE, NONE)


class Numbering:
    """The nodes of a network, as an installer lists them. `stations` are in a problem's order: clients, then relays.

    `names` and `demands_mbps` are by node.
    """

    def __init__(self, services: Services, demands_mbps: Sequence[float], duplex: str) -> None:
        self.aps, self.relays, self.clients = (
            [node.number for node in services.nodes if node.role == role]
            for role in ("ap", "relay", "client")
        )
        self.stations = [*self.clients, *self.relays]
        self.rows = {station: row for row, station in enumerate(self.stations)}
        self.names = [node.name for node in services.nodes]
        self.max_stations = [ap.max_stations for ap in services.aps]
        self.demands_mbps = demands_mbps
        self.duplex = duplex

    def columns(self, paths: Iterable[Path]) -> tuple[IntArray, IntArray]:
        """The stations' paths as an assignment has them: their APs, and their relays counted from 0."""
        aps, relays = np.array(list(paths)).T
        return aps, np.where(relays == NONE, NONE, relays - len(self.aps))

    def assignment(self, paths: Iterable[Path]) -> Assignment:
        return Assignment.of_stations(len(self.clients), *self.columns(paths))

    def paths(self, aps: IntArray, relays: IntArray) -> dict[int, Path]:
        """The inverse of `columns`, by station."""
        rows = zip(self.stations, aps.tolist(), relays.tolist(), strict=True)
        return {
            station: (ap, NONE if relay == NONE else len(self.aps) + relay) for station, ap, relay in rows
        }


class LinkMatrix:
    """Rate, SNR and probability of line of sight, with a row for each station and a column for each peer."""

    def __init__(self, numbering: Numbering) -> None:
        self._numbering = numbering
        shape = (len(numbering.stations), len(numbering.aps) + len(numbering.relays))
        self._values = {"mbps": np.zeros(shape), "snr_db": np.full(shape, -np.inf), "los": np.ones(shape)}

    def set(self, station: int, peer: int, rate_mbps: float, snr_db: float, los: float) -> None:
        place, values = (self._numbering.rows[station], peer), self._values
        values["mbps"][place], values["los"][place] = rate_mbps, los
        values["snr_db"][place] = snr_db if rate_mbps > 0 else -np.inf

    def remove(self, station: int, peer: int) -> None:
        self.set(station, peer, 0.0, -np.inf, 1.0)

    def has(self, station: int, peer: int) -> bool:
        return bool(self._values["mbps"][self._numbering.rows[station], peer] > 0)

    def fastest_ap(self, station: int, among: Iterable[int]) -> int:
        rates = self._values["mbps"][self._numbering.rows[station]]
        return max((ap for ap in among if rates[ap] > 0), key=rates.__getitem__, default=NONE)

    def problem(
        self, absent: Sequence[int] = (), overrides: Sequence[tuple[int, int, Link]] = (), **fields: Any
    ) -> Problem:
        """The `absent` nodes have no links in it. `overrides` of (station, peer, link) come before all else."""
        numbering = self._numbering
        clients, aps = len(numbering.clients), len(numbering.aps)
        rows = [numbering.rows[node] for node in absent if node >= aps]
        columns = [node for node in absent if node < aps + len(numbering.relays)]
        for suffix, matrix in self._values.items():
            if (absent or overrides) and suffix != "los":
                matrix = matrix.copy()
                matrix[rows] = matrix[:, columns] = 0.0 if suffix == "mbps" else -np.inf
                for station, peer, link in overrides:
                    matrix[numbering.rows[station], peer] = (
                        link.rate_mbps if suffix == "mbps" else link.snr_db
                    )
            fields[f"client_ap_{suffix}"] = matrix[:clients, :aps]
            fields[f"relay_ap_{suffix}"] = matrix[clients:, :aps]
            fields[f"client_relay_{suffix}"] = matrix[:clients, aps:]
        return Problem(
            client_names=[numbering.names[node] for node in numbering.clients],
            relay_names=[numbering.names[node] for node in numbering.relays],
            ap_names=[numbering.names[node] for node in numbering.aps],
            duplex=numbering.duplex,
            demand_mbps=[numbering.demands_mbps[station] for station in numbering.stations],
            max_stations=numbering.max_stations,
            **fields,
        )
