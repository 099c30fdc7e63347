"""Keeps each agent's view in step with what its node's MAC knows."""

from collections.abc import Sequence

from sixtyhop.association.distributed.agent import NONE, Link, Member, View
from sixtyhop.association.model.closed_forms import pair_rates
from sixtyhop.association.onair.numbering import Layout, backup_path, number_of
from sixtyhop.mac.ap.access_point import AccessPoint
from sixtyhop.mac.network import Network
from sixtyhop.mac.station.station import Station
from sixtyhop.mac.station.turned_away import TurnedAway


class Views:
    def __init__(
        self, network: Network, layout: Layout, backup_places: int, neighbours: Sequence[tuple[int, ...]]
    ) -> None:
        self.all = [
            View(node.index, node.role, network.streams.generator(node.name, "agent"), True, layout.duplex)
            for node in network.nodes
        ]
        for ap in network.aps:
            self.all[ap.index].backup_places = backup_places
            self.all[ap.index].neighbours = neighbours[ap.index]
            self.all[ap.index].max_stations = self.all[ap.index].room = ap.settings.max_stations
        for station in network.stations:
            self.all[station.index].demand_mbps = layout.demands_mbps[station.index]
        self._states: list[tuple[object, ...]] = [()] * len(network.nodes)
        self._roster_versions = [-1] * len(network.aps)
        self._pair_rates: dict[tuple[float, float], float] = {}

    def of_station(self, station: Station) -> View:
        view = self.all[station.index]
        if station.changed_neighbours:
            for peer, neighbour in station.changed_neighbours.items():
                links = view.ap_links if neighbour.peer.role == "ap" else view.relay_links
                if neighbour.rate_mbps > 0:
                    links[peer] = Link(
                        neighbour.snr_db,
                        neighbour.rate_mbps,
                        neighbour.los_probability,
                        neighbour.contact_probability,
                    )
                else:
                    links.pop(peer, None)
            station.changed_neighbours.clear()
            view.links_version += 1
            view.version += 1
        client, backup = station.client, station.backup.neighbour
        known = client.pair if client is not None and client.relay is station else None
        state = (
            station.is_served,
            station.ap,
            station.relay,
            backup,
            backup and backup.bss,
            client,
            known and known.snr_db,
        )
        if state != self._states[station.index]:
            self._states[station.index] = state
            view.ap, view.relay = (
                (number_of(station.ap), number_of(station.relay)) if state[0] else (NONE, NONE)
            )
            view.backup_ap, view.backup_relay = map(number_of, backup_path(station))
            view.client = number_of(client)
            view.client_link = Link(known.snr_db, known.rate_mbps) if known and known.rate_mbps > 0 else None
            view.version += 1
        if station.turned_away.refusals or view.unserved:
            _show_unserved(view, station.turned_away)
        return view

    def of_ap(self, ap: AccessPoint, *, with_rates: bool) -> View:
        """Rates are read anew only `with_rates`, or when the members have changed."""
        view = self.all[ap.index]
        if with_rates or self._roster_versions[ap.index] != ap.roster.version:
            self._roster_versions[ap.index] = ap.roster.version
            members = {
                each.index: Member(
                    number_of(each.relay), self.all[each.index].demand_mbps, self._rate_mbps(each)
                )
                for each in ap.roster.members
                if each.ap is ap and each.has_path_beyond_peer and not each.is_suspended
            }
            room = ap.roster.room()
            if members != view.members or room != view.room:
                view.members, view.room = members, room
                view.version += 1
            _show_unserved(view, ap.roster.turned_away)
        return view

    def _rate_mbps(self, station: Station) -> float:
        rate_mbps = station.pair.rate_mbps
        if station.relay is None:
            return rate_mbps
        hops = (rate_mbps, station.relay.pair.rate_mbps)
        if min(hops) <= 0:
            return 0.0
        if hops not in self._pair_rates:
            if len(self._pair_rates) > 10_000:
                self._pair_rates.clear()
            self._pair_rates[hops] = float(pair_rates(*hops, self.all[station.index].duplex)[0])
        return self._pair_rates[hops]


def _show_unserved(view: View, turned_away: TurnedAway) -> None:
    """The node has measured these links on the requests that it refused."""
    unserved = {
        station.index: Link(first_hop.snr_db, first_hop.rate_mbps)
        for station, first_hop in turned_away.waiting().items()
        if first_hop.peer.index == view.node and first_hop.rate_mbps > 0
    }
    if unserved != view.unserved:
        view.unserved = unserved
        view.version += 1
