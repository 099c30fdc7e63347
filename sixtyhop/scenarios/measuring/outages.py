"""Outages as stations saw them, and interruptions, which start when the link truly broke."""

from functools import partial
from typing import NamedTuple

from sixtyhop.mac.air.link import Link
from sixtyhop.mac.network import Network
from sixtyhop.mac.station.station import Station
from sixtyhop.mac.traces import PathEvent
from sixtyhop.phy.spectrum import from_db


class Outage(NamedTuple):
    """In chips. `broke` is `start` where the link never broke, as after three collisions."""

    station: int
    broke: int
    start: int
    end: int


class OutageLog:
    """A path is broken while a node on it is off, or a hop is too weak for data on the beams in use."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._ended: list[Outage] = []
        self._broken_since: dict[int, int] = {}
        # By link: the channel's version and the beams at the last look, and whether it was broken then.
        self._looks: dict[Link, tuple[tuple[int, int, int], bool]] = {}
        network.outage_trace.connect(self._on_outage_end)
        network.channel_trace.connect(self._look_at_all)
        for station in network.stations:
            station.path_trace.connect(partial(self._on_path_event, station))

    def outages(self) -> list[Outage]:
        """Those under way last until now."""
        now = self._network.events.now
        going_on = [
            self._outage(station.index, station.watch.outage_since, now)
            for station in self._network.stations
            if station.watch.outage_since is not None
        ]
        return self._ended + going_on

    def _outage(self, station: int, start: int, end: int) -> Outage:
        return Outage(station, min(self._broken_since.get(station, start), start), start, end)

    def _on_outage_end(self, station: int, start: int, end: int) -> None:
        self._ended.append(self._outage(station, start, end))
        self._broken_since.pop(station, None)

    def _on_path_event(self, station: Station, event: PathEvent) -> None:
        if event.event in ("handover", "associated"):
            self._look(station)

    def _look_at_all(self) -> None:
        for station in self._network.stations:
            self._look(station)

    def _look(self, station: Station) -> None:
        if station.watch.outage_since is not None:
            return
        if self.has_break(station):
            self._broken_since.setdefault(station.index, self._network.events.now)
        else:
            self._broken_since.pop(station.index, None)

    def has_break(self, station: Station) -> bool:
        """Whether the station's path is broken, in truth."""
        return self._is_hop_broken(station) or (
            station.relay is not None and self._is_hop_broken(station.relay)
        )

    def _is_hop_broken(self, station: Station) -> bool:
        if station.ap is None:
            return False
        link, band = station.primary, station.ap.bss.medium.band
        if not link.receiver.alive:
            return True
        state = (band.version(station.index, link.receiver.index), link.tx_beam, link.back.tx_beam)
        last = self._looks.get(link)
        if last is None or last[0] != state:
            is_broken = any(
                band.snr(way.sender.index, way.tx_beam, way.receiver.index, way.steered.beam)
                < from_db(way.ladder.floor_db + way.steered.loss_db)
                for way in (link, link.back)
            )
            last = self._looks[link] = (state, is_broken)
        return last[1]
