"""Passive scanning: a station without a path listens on each channel in turn, then joins the strongest."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from sixtyhop.core.events import Event
from sixtyhop.mac.station.neighbours import Neighbour

if TYPE_CHECKING:
    from sixtyhop.mac.station.station import Station

#: Relays that it still has beams for, and tries before it scans again.
_REMEMBERED_RELAYS: Final = 3


class Scanner:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._draws = station.network.streams.draws(station.name, "scan")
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

    def resume(self) -> None:
        """Try the next candidate, as the last did not work out; else scan on."""
        station, now = self._station, self._station.events.now
        while self._candidates:
            neighbour = self._candidates.pop(0)
            if neighbour.barred_until <= now and neighbour.is_promising and self._join(neighbour):
                return
        self._needs_relay = station.may_use_relay
        if self._channels:
            self._dwell()
        else:
            self._begin_round()

    def heard(self, neighbour: Neighbour) -> None:
        station = self._station
        if neighbour.peer.role == "ap":
            if station.pinned_ap in (None, neighbour.peer):
                self._heard[neighbour.peer.index] = neighbour
        elif self._needs_relay and neighbour.is_promising and neighbour.barred_until <= station.events.now:
            self._join(neighbour)

    def _join(self, neighbour: Neighbour) -> bool:
        if neighbour.bss is None:
            return False
        self._pause()
        self._station.join(neighbour, neighbour.bss, "scan")
        return True

    def _pause(self) -> None:
        if self._timer is not None:
            self._station.events.cancel(self._timer)
        self._station.agenda.scan(0)

    def _begin_round(self) -> None:
        # In a new order each time, or it could keep step with the relays' turns and miss one for ever.
        self._channels = sorted(
            self._station.network.world.scan_channels, key=lambda _: self._draws.uniform()
        )
        self._heard = {}
        self._dwell()

    def _dwell(self) -> None:
        station = self._station
        if self._channels:
            station.agenda.scan(self._channels.pop())
            station.network.audience.seekers.add(station.index)
            self._timer = station.events.after(station.network.world.scan_dwell, self._dwell)
            return
        self._candidates = _strongest_first(list(self._heard.values()))
        if station.may_use_relay:
            relays = [
                each for each in station.neighbours.values() if each.peer.role == "relay" and each.beams
            ]
            usable = [each for each in relays if each.rate_mbps and each.barred_until <= station.events.now]
            self._candidates += _strongest_first(usable)[:_REMEMBERED_RELAYS]
        self.resume()


def _strongest_first(neighbours: list[Neighbour]) -> list[Neighbour]:
    return sorted(neighbours, key=lambda neighbour: (-neighbour.snr_db, neighbour.peer.index))
