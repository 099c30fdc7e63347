"""Who may tune in to one node's sweeps, without asking every station in its reach each time."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sixtyhop.mac.air.radio import Node
    from sixtyhop.mac.ap.access_point import AccessPoint
    from sixtyhop.mac.station.station import Station


class ListeningTurns:
    """A station with a period listens to another BSS's sweep once in so many, staggered by its index."""

    def __init__(self) -> None:
        # By period, and then by turn within it.
        self._stations: dict[int, dict[int, set[int]]] = {}

    def change(self, index: int, old_period: int, period: int) -> None:
        """A period of 0 means never."""
        if old_period:
            self._stations[old_period][-index % old_period].remove(index)
        if period:
            self._stations.setdefault(period, {}).setdefault(-index % period, set()).add(index)

    def due(self, turn: int) -> set[int]:
        return {index for period, turns in self._stations.items() for index in turns.get(turn % period, ())}


class Audience:
    """`in_reach` are the stations that could hear `sender` and have any use for it."""

    def __init__(self, sender: Node, bss: AccessPoint) -> None:
        self._network = network = bss.network
        stations = network.stations_among(bss.medium.band.reach(sender.index).tolist())
        self.in_reach = {each.index: each for each in stations if sender is bss or each.may_use_relay}

    def candidates(self, bss: AccessPoint, turn: int) -> list[Station]:
        """In order: the BSS's own stations, those that seek somebody, and those whose turn it is."""
        network, in_reach = self._network, self.in_reach
        chosen = {each.index for each in bss.followers} | network.seekers | network.listening_turns.due(turn)
        return [in_reach[index] for index in sorted(in_reach.keys() & chosen)]
