"""What happens between two snapshots: the extremes of each history, and the links that were cut."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Final

import attrs
import numpy as np

from sixtyhop.association.distributed.agent import peer_of
from sixtyhop.association.model.assignment import NONE
from sixtyhop.mac.oracle.paths import Breaks, is_served
from sixtyhop.mac.station.station import Station
from sixtyhop.mac.traces import PathEvent
from sixtyhop.phy.spectrum import from_db
from sixtyhop.scenarios.building.assembly import Assembly
from sixtyhop.scenarios.measuring.details.extremes import Extremes
from sixtyhop.scenarios.measuring.tally import true_snr_db

#: SNR and goodput go by the station's place, and the others by AP.
HISTORIES: Final = ("snr_db", "goodput_mbps", "loads", "prices")


@attrs.frozen
class Stretch:
    extremes: dict[str, Extremes] = attrs.Factory(lambda: {name: Extremes() for name in HISTORIES})
    #: (station, peer), as nodes.
    cuts: set[tuple[int, int]] = attrs.Factory(set)

    def followed_by(self, later: "Stretch") -> "Stretch":
        extremes = {name: own.followed_by(later.extremes[name]) for name, own in self.extremes.items()}
        return Stretch(extremes, self.cuts | later.cuts)


def signal_db(station: Station) -> float | None:
    """Its true SNR, as histories keep it. A peer that is off gives none, whether or not the station has noticed."""
    assert station.standing.path is not None
    snr_db = true_snr_db(station) if station.standing.path.link.receiver.alive else None
    return None if snr_db is None else round(snr_db, 1)


class Lookout:
    """Looks at every station when the channel changes, and at one when its path does. It adds to `stretch`."""

    def __init__(self, assembly: Assembly) -> None:
        self.stretch = Stretch()
        self._network = network = assembly.network
        self._services = assembly.services.stations
        # Not the recorder's, whose answers depend on when it was last asked.
        self.breaks = Breaks(network)
        self._aps = dict.fromkeys(network.stations, NONE)
        self._loads = Counter(self._aps.values())
        self._seen: dict[Station, tuple[object, ...]] = {}
        self._has_changed = False
        network.world.channel_trace.connect(self._on_channel_change)
        for station in network.stations:
            station.standing.path_trace.connect(partial(self._on_path_event, station))

    def note(self, history: str, values: Sequence[float | None]) -> None:
        """A value for each of its series."""
        extremes, now = self.stretch.extremes[history], self._network.events.now
        for series, value in enumerate(values):
            if value is not None:
                extremes.note(series, value, now)

    def dead_backups(self) -> Iterator[int]:
        """The stations whose backup is off, or too weak for data however it were trained."""
        network = self._network
        by_channel: dict[int, list[tuple[int, int, float]]] = {}
        for station in network.stations if self._has_changed else ():
            ap, relay = self._services[station.index].backup()
            if ap != NONE and (path := station.standing.path) is not None:
                if network.radios[ap].alive and network.radios[peer_of(ap, relay)].alive:
                    link = (station.index, peer_of(ap, relay), from_db(path.link.ladder.floor_db))
                    by_channel.setdefault(network.aps[ap].bss.channel, []).append(link)
                else:
                    yield station.index
        for channel, links in by_channel.items():
            stations, peers, floors = map(np.array, zip(*links, strict=True))
            found = network.propagation.band(channel).train(stations, peers)
            yield from stations[np.minimum(found.trained_ab, found.trained_ba) < floors].tolist()

    def _on_channel_change(self) -> None:
        self._has_changed = True
        for station in self._network.stations:
            self._look(station)

    def _on_path_event(self, station: Station, _: PathEvent) -> None:
        self._look(station)
        if (client := station.relaying.role.client) is not None:
            self._look(self._network.station(client.node))

    def _look(self, station: Station) -> None:
        network, path = self._network, station.standing.path
        now = network.events.now
        ap = path.bss.index if path is not None and is_served(network, station) else NONE
        if ap != self._aps[station]:
            for each, change in ((self._aps[station], -1), (ap, 1)):
                self._loads[each] += change
                if each != NONE:
                    self.stretch.extremes["loads"].note(each, self._loads[each], now)
            self._aps[station] = ap
        if path is None or ap == NONE:
            return
        link, peer = path.link, path.link.receiver
        version = path.bss.medium.band.version(station.index, peer.index)
        state = (
            link,
            version,
            peer.alive,
            link.tx_beam,
            link.back.tx_beam,
            link.steered.beam,
            link.back.steered.beam,
        )
        if state != self._seen.get(station):
            self._seen[station] = state
            snr_db = signal_db(station)
            place = station.index - len(network.aps)
            self.stretch.extremes["snr_db"].note(place, -math.inf if snr_db is None else snr_db, now)
            if self.breaks.is_hop_broken(station):
                self.stretch.cuts.add((station.index, peer.index))
