"""The evaluator: the true links, and how far the association in force is from their optimum."""

from sixtyhop.association.model.link_table import LinkRow, LinkTable
from sixtyhop.association.model.problem import Problem
from sixtyhop.association.onair.numbering import NO_PATH, LinkMatrix
from sixtyhop.association.solvers.gap import Gap, GapMeter
from sixtyhop.mac.oracle.paths import is_served
from sixtyhop.mac.oracle.survey import Survey, TrueLink, link_in_use
from sixtyhop.scenarios.building.assembly import Assembly, assemble
from sixtyhop.scenarios.description.scenario import Scenario


class Truth:
    """Looking changes nothing in the network. The links are surveyed again only once they may have changed."""

    def __init__(self, assembly: Assembly) -> None:
        self._network = assembly.network
        self._services = assembly.services
        self._numbering = assembly.numbering
        self._survey = Survey(assembly.network)
        self._meter = GapMeter()
        self._bonds = any(ap.bss.width > 1 for ap in assembly.network.aps)
        self._state: object = None
        self._trainable: list[TrueLink] = []
        self._pairs: set[tuple[int, int]] = set()
        self._links: list[TrueLink] = []
        self._problem: Problem | None = None

    def links(self) -> list[TrueLink]:
        """Those that could be trained now, and those in use that are too weak for that but still carry data."""
        network = self._network
        off = [node.index for node in network.nodes if not node.radio.alive]
        homes = [each.radio.agenda.home for each in network.stations if each.role == "relay"]
        state = (
            network.propagation.epoch,
            off,
            [home and home.width for home in homes] if self._bonds else None,
        )
        if state != self._state:
            self._state, self._trainable = state, self._survey.links()
            self._pairs = {(link.station.index, link.peer.index) for link in self._trainable}
        in_use = [
            link
            for station in network.stations
            if station.standing.path is not None
            and (station.index, station.standing.path.link.receiver.index) not in self._pairs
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
            matrix = LinkMatrix(self._numbering)
            for link in links:
                matrix.set(link.station.index, link.peer.index, link.rate_mbps, link.snr_db, 1.0)
            self._problem = matrix.problem()
        return self._problem

    def gap(self) -> Gap:
        """A station counts as served if it takes its path to work, and it truly does."""
        network, services = self._network, self._services.stations
        served = (
            services[each].path()[:2] if is_served(network, network.station(each)) else NO_PATH
            for each in self._numbering.stations
        )
        return self._meter.measure(self.problem(), self._numbering.assignment(served))

    def table(self) -> LinkTable:
        numbering, sight = self._numbering, self._network.propagation.los_probability
        ordered = sorted(self.links(), key=lambda link: (numbering.rows[link.station.index], link.peer.index))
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
            [numbering.names[node] for node in group]
            for group in (numbering.clients, numbering.relays, numbering.aps)
        )
        return LinkTable(clients, relays, aps, links)


def link_table(scenario: Scenario) -> LinkTable:
    """The scenario's links at time 0, with trained beams."""
    return Truth(assemble(scenario)).table()
