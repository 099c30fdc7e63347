"""The evaluator: the true links, and how far the association in force is from their optimum."""

import numpy as np

from sixtyhop.association.model.assignment import NONE, Assignment
from sixtyhop.association.model.link_table import LinkRow, LinkTable
from sixtyhop.association.model.problem import Problem
from sixtyhop.association.onair.numbering import Layout, LinkMatrix
from sixtyhop.association.solvers.gap import Gap, GapMeter
from sixtyhop.mac.network import Network
from sixtyhop.mac.oracle.survey import Survey, TrueLink, link_in_use
from sixtyhop.scenarios.building.assembly import assemble
from sixtyhop.scenarios.description.scenario import Scenario


class Truth:
    """Looking changes nothing in the network. The links are surveyed again only once they may have changed."""

    def __init__(self, network: Network, layout: Layout) -> None:
        self._network = network
        self._layout = layout
        self._survey = Survey(network)
        self._meter = GapMeter()
        self._state: object = None
        self._trainable: list[TrueLink] = []
        self._pairs: set[tuple[int, int]] = set()
        self._links: list[TrueLink] = []
        self._problem: Problem | None = None

    def links(self) -> list[TrueLink]:
        """Those that could be trained now, and those in use that are too weak for that but still carry data."""
        network = self._network
        state = (network.propagation.epoch, [node.index for node in network.nodes if not node.alive])
        if state != self._state:
            self._state, self._trainable = state, self._survey.links()
            self._pairs = {(link.station.index, link.peer.index) for link in self._trainable}
        in_use = [
            link
            for station in network.stations
            if station.ap is not None
            and (station.index, station.primary.receiver.index) not in self._pairs
            and (link := link_in_use(station)) is not None
        ]
        links = [*self._trainable, *in_use] if in_use else self._trainable
        if links is not self._links and links != self._links:
            self._problem = None
        self._links = links
        return links

    def problem(self) -> Problem:
        links = self.links()
        if self._problem is None:
            matrix = LinkMatrix(self._layout)
            for link in links:
                matrix.set(link.station.index, link.peer.index, link.rate_mbps, link.snr_db, 1.0)
            self._problem = matrix.problem()
        return self._problem

    def gap(self) -> Gap:
        """A station counts as served if it takes its path to work, and it truly does."""
        attached, is_served = self._layout.attached(), [each.is_served for each in self._layout.stations]
        paths = (np.where(is_served, peers, NONE) for peers in (attached.station_ap, attached.station_relay))
        return self._meter.measure(self.problem(), Assignment.of_stations(len(self._layout.clients), *paths))

    def table(self) -> LinkTable:
        layout, sight = self._layout, self._network.propagation.los_probability
        ordered = sorted(self.links(), key=lambda link: (layout.rows[link.station.index], link.peer.index))
        links = [
            LinkRow(
                link.station.name,
                link.peer.name,
                link.rate_mbps,
                link.snr_db,
                link.rssi_dbm,
                sight(link.station.index, link.peer.index),
            )
            for link in ordered
        ]
        clients, relays, aps = (
            [node.name for node in group] for group in (layout.clients, layout.relays, layout.aps)
        )
        return LinkTable(clients, relays, aps, links)


def link_table(scenario: Scenario) -> LinkTable:
    """The scenario's links at time 0, with trained beams."""
    assembly = assemble(scenario)
    return Truth(assembly.network, assembly.layout).table()
