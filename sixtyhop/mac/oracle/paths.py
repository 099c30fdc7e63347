"""Stations' paths as they truly are, across all the nodes on them."""

from sixtyhop.mac.air.link import Link
from sixtyhop.mac.network import Network
from sixtyhop.mac.station.station import Station
from sixtyhop.mac.timing import NOBODY
from sixtyhop.phy.spectrum import from_db


def relay_of(network: Network, station: Station) -> Station | None:
    path = station.standing.path
    return None if path is None or path.relay == NOBODY else network.station(path.relay)


def is_connected(network: Network, station: Station) -> bool:
    """Whether it has a path, and its relay, if it has one, carries it to the same AP."""
    path, relay = station.standing.path, relay_of(network, station)
    if path is None or relay is None:
        return path is not None
    role = relay.relaying.role
    return role.is_carrying and role.client is not None and role.client.node == station.index


def is_served(network: Network, station: Station) -> bool:
    """Whether it takes its path to work, and so does its relay."""
    relay = relay_of(network, station)
    has_relay_path = relay is None or (is_connected(network, station) and not relay.standing.is_lost)
    return station.standing.is_served and has_relay_path


class Breaks:
    """A path is broken while a node on it is off, or a hop is too weak for data on the beams in use."""

    def __init__(self, network: Network) -> None:
        self._network = network
        # By link: the channel's version and the beams at the last look, and whether it was broken then.
        self._looks: dict[Link, tuple[tuple[int, int, int], bool]] = {}

    def has_break(self, station: Station) -> bool:
        relay = relay_of(self._network, station)
        return self.is_hop_broken(station) or (relay is not None and self.is_hop_broken(relay))

    def is_hop_broken(self, station: Station) -> bool:
        path = station.standing.path
        if path is None:
            return False
        link, band = path.link, path.bss.medium.band
        if not link.receiver.agenda.alive or path.tsf_origin != path.bss.tsf_origin:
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
