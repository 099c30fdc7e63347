"""The warm start: stations begin associated, knowing their true links."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.station.station import Station

if TYPE_CHECKING:
    from sixtyhop.mac.network import Network
    from sixtyhop.mac.oracle.survey import TrueLink
    from sixtyhop.mac.station.neighbours import Neighbour


def start_warm(network: Network, links: Iterable[TrueLink]) -> None:
    """Each takes its strongest AP that has room, or failing that the strongest free relay."""
    for link in links:
        neighbour = link.station.neighbour(link.peer)
        neighbour.know(link.beams, link.sweep_db, link.snr_db, link.loss_db, link.rate_mbps)
        link.station.changed_neighbours[link.peer.index] = neighbour
    ranked = {
        station: sorted(station.neighbours.values(), key=lambda neighbour: -neighbour.snr_db)
        for station in network.stations
    }
    to_aps = {station: [each for each in ranked[station] if each.peer.role == "ap"] for station in ranked}
    in_turn = sorted((each for each in ranked if to_aps[each]), key=lambda each: _claim(to_aps[each]))
    places = _Places({station: [each.peer for each in to_aps[station]] for station in in_turn})
    for station in ranked:
        if (chosen := places.ap_of.get(station)) is not None:
            ap = network.aps[chosen.index]
            ap.roster.reserve(station)
            station.start_warm(station.neighbour(ap), ap, None)
    for station, neighbours in ranked.items():
        for neighbour in neighbours:
            relay, neighbour.bss = neighbour.peer, network.bss_of(neighbour.peer)
            is_free = station.ap is None and isinstance(relay, Station) and relay.client is None
            if is_free and neighbour.bss is not None and neighbour.bss.roster.reserve(station):
                assert isinstance(relay, Station)
                station.start_warm(neighbour, neighbour.bss, relay)


def _claim(to_aps: list[Neighbour]) -> tuple[float, float]:
    """Those that would lose most on their second AP choose first, whatever their order in the scenario."""
    second_mbps = to_aps[1].rate_mbps if len(to_aps) > 1 else 0.0
    return second_mbps / to_aps[0].rate_mbps, -to_aps[0].snr_db


class _Places:
    """As many stations as the APs can take. Others move aside only for one that finds all its APs full."""

    def __init__(self, choices: dict[Station, list[Radio]]) -> None:
        self._choices = choices
        self.ap_of: dict[Station, Radio] = {}
        self._members: dict[Radio, list[Station]] = {ap: [] for aps in choices.values() for ap in aps}
        # A search that fails leaves its APs marked, since no later one can get through them either.
        searched: set[Radio] = set()
        for station in choices:
            tried = set(searched)
            if not self._seat(station, tried):
                searched = tried

    def _seat(self, station: Station, tried: set[Radio]) -> bool:
        aps = [ap for ap in self._choices[station] if ap not in tried]
        tried.update(aps)
        chosen = next((ap for ap in aps if len(self._members[ap]) < ap.settings.max_stations), None)
        if chosen is None:
            chosen = next(
                (ap for ap in aps if any(self._seat(each, tried) for each in self._members[ap])), None
            )
        if chosen is None:
            return False
        if station in self.ap_of:
            self._members[self.ap_of[station]].remove(station)
        self.ap_of[station] = chosen
        self._members[chosen].append(station)
        return True
