"""Passive scanning: a station without a path listens on each channel in turn, then joins the strongest."""

from collections.abc import Callable
from typing import Final

from sixtyhop.core.events import Event
from sixtyhop.mac.station.listening import Listening
from sixtyhop.mac.station.neighbours import Neighbour, Neighbours
from sixtyhop.mac.station.path import Standing

#: Relays that it still has beams for, and tries before it scans again.
_REMEMBERED_RELAYS: Final = 3


class Scanner:
    """One station's scan. It hands each candidate to `join`, and goes on at `resume` if that fails."""

    join: Callable[[Neighbour], None]

    def __init__(self, standing: Standing, neighbours: Neighbours, listening: Listening) -> None:
        self._standing = standing
        self._neighbours = neighbours
        self._listening = listening
        self._world = world = standing.radio.world
        self._draws = world.streams.draws(standing.radio.name, "scan")
        #: The one AP that it will join, under a policy that never moves anyone.
        self._pinned_to: int | None = None
        self._timer: Event | None = None
        self._channels: list[int] = []
        self._heard: dict[int, Neighbour] = {}
        self._candidates: list[Neighbour] = []
        #: A whole scan has found no AP, so it answers the first relay that it hears.
        self._needs_relay = False

    def start(self) -> None:
        self.stop()
        self._begin_round()

    def stop(self) -> None:
        self._pause()
        self._candidates, self._channels, self._needs_relay = [], [], False

    def settle(self, neighbour: Neighbour) -> None:
        """The station has a path through that neighbour."""
        self.stop()
        if not self._world.options.signalling and neighbour.bss is not None:
            self._pinned_to = neighbour.bss.index

    def resume(self) -> None:
        """Try the next candidate, as the last did not work out; else scan on."""
        now = self._world.events.now
        while self._candidates:
            neighbour = self._candidates.pop(0)
            if neighbour.barred_until <= now and neighbour.is_promising and self._join(neighbour):
                return
        self._needs_relay = self._standing.may_use_relay
        if self._channels:
            self._dwell()
        else:
            self._begin_round()

    def heard(self, neighbour: Neighbour) -> None:
        if neighbour.peer.role == "ap":
            if self._pinned_to in (None, neighbour.peer.index):
                self._heard[neighbour.peer.index] = neighbour
        elif (
            self._needs_relay and neighbour.is_promising and neighbour.barred_until <= self._world.events.now
        ):
            self._join(neighbour)

    def _join(self, neighbour: Neighbour) -> bool:
        if neighbour.bss is None:
            return False
        self._pause()
        self.join(neighbour)
        return True

    def _pause(self) -> None:
        if self._timer is not None:
            self._world.events.cancel(self._timer)
        self._listening.scan(0)

    def _begin_round(self) -> None:
        # In a new order each time, or it could keep step with the relays' turns and miss one for ever.
        self._channels = sorted(self._world.scan_channels, key=lambda _: self._draws.uniform())
        self._heard = {}
        self._dwell()

    def _dwell(self) -> None:
        if self._channels:
            self._listening.scan(self._channels.pop())
            self._timer = self._world.events.after(self._world.scan_dwell, self._dwell)
            return
        self._candidates = _strongest_first(list(self._heard.values()))
        if self._standing.may_use_relay:
            relays = [
                each for each in self._neighbours.known.values() if each.peer.role == "relay" and each.beams
            ]
            usable = [
                each for each in relays if each.rate_mbps and each.barred_until <= self._world.events.now
            ]
            self._candidates += _strongest_first(usable)[:_REMEMBERED_RELAYS]
        self.resume()


def _strongest_first(neighbours: list[Neighbour]) -> list[Neighbour]:
    return sorted(neighbours, key=lambda neighbour: (-neighbour.snr_db, neighbour.peer.index))
