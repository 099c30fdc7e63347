"""Who may tune in to one node's sweeps, without asking every station in its reach each time."""

from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.beamforming.listener import Listener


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
    """All the stations, as those who sweep see them."""

    def __init__(self) -> None:
        self.listeners: dict[int, Listener] = {}
        self.turns = ListeningTurns()
        #: The stations that may want a sweep out of turn.
        self.out_of_turn: set[int] = set()
        self._in_reach: dict[tuple[int, int], set[int]] = {}

    def tuned_to(self, sender: Radio, bss: Bss, end: int, turn: int) -> list[Listener]:
        """Who listens to a sweep that begins now: the BSS's own, who wants it out of turn, and whose turn it is."""
        chosen = bss.stations.keys() | self.out_of_turn | self.turns.due(turn)
        candidates = [self.listeners[index] for index in sorted(self._reached_by(sender, bss) & chosen)]
        return [each for each in candidates if each.tunes_to(sender, bss, end, turn)]

    def _reached_by(self, sender: Radio, bss: Bss) -> set[int]:
        key, listeners = (sender.index, bss.index), self.listeners
        if key not in self._in_reach:
            self._in_reach[key] = {
                index
                for index in bss.medium.band.reach(sender.index).tolist()
                if index in listeners and (sender.role == "ap" or listeners[index].hears_relays)
            }
        return self._in_reach[key]
