"""A central policy in a run: it sits behind the backbone, sees stations' reports, and sends orders as frames."""

from functools import partial
from typing import Any, Final

from sixtyhop.association.distributed.agent import Actions, Agent, Link, Protocol, Send, View
from sixtyhop.association.distributed.wire import Message
from sixtyhop.association.model.assignment import NONE, Assignment
from sixtyhop.association.model.problem import Problem
from sixtyhop.association.onair.numbering import NO_PATH, LinkMatrix, Numbering, Path
from sixtyhop.association.onair.orders import Orders
from sixtyhop.association.onair.reporter import Reporter, to_link
from sixtyhop.association.onair.transport import AirTransport
from sixtyhop.association.policy import Policy, checked_time_s
from sixtyhop.association.protocols.messages import CENTRAL, BackupOrder, Receipt, Report, TurnedAway
from sixtyhop.association.registry import decide, policy_name
from sixtyhop.association.solvers.backups import complete_backups
from sixtyhop.core.errors import warn
from sixtyhop.core.events import Event
from sixtyhop.core.time import CHIPS_PER_MS, from_s, to_s
from sixtyhop.mac.service import Services, StationService

#: The first decision waits for every station's report, but no longer than this many beacon intervals.
_FIRST_REPORTS_INTERVALS: Final = 4
#: After a link is lost, the decision waits for the fail-over, and for other links that the same cause breaks.
_LOSS_DELAY_CHIPS: Final = 10 * CHIPS_PER_MS
#: Word of an unserved station lapses unless it is repeated within this many beacon intervals.
_HEARSAY_INTERVALS: Final = 30


class Gateway(Agent):
    """An AP, which passes on reports, and word of the stations that it or its relays have turned away."""

    def __init__(self, controller: "Controller", services: Services) -> None:
        self._controller = controller
        self._pass_on = services.send_to_controller
        self._had_unserved = False

    def on_tick(self, view: View) -> Actions:
        if view.unserved or self._had_unserved:
            self._had_unserved = bool(view.unserved)
            self._pass_on(self._controller.take_unserved, view.node, view.unserved)
        return None

    def on_message(self, view: View, sender: int, message: Message) -> Actions:
        if type(message) is TurnedAway:
            links = {each.peer: to_link(each) for each in message.links}
            self._pass_on(self._controller.take_unserved, sender, links)
        if type(message) is not Report:
            return None
        self._pass_on(self._controller.take_report, sender, message)
        return [Send(sender, Receipt(message.serial))]


class Controller(Protocol):
    """It knows from the APs who is attached where. An order is repeated each interval until it is carried out."""

    messages = CENTRAL
    transport: AirTransport

    def __init__(
        self,
        services: Services,
        numbering: Numbering,
        policy: Policy,
        backups: Protocol | None,
        backup_places: int,
    ) -> None:
        self._services = services
        self._events = services.events
        self._numbering = numbering
        self._policy = policy
        self._backups = backups
        self._backup_places = backup_places if backups else 0
        self._links = LinkMatrix(numbering)
        self._rng = services.streams.generator("", "policy")
        self._unheard: set[int] | None = None
        # By AP or relay: when it last told of the unserved, and their links to it.
        self._unserved: dict[int, tuple[int, dict[int, Link]]] = {}
        self._orders = Orders(services, self._links, self._send)
        self._backup_targets: dict[int, Path] = {}
        self._periodic: Event | None = None
        self._after_loss: Event | None = None
        self._requested: Event | None = None
        #: How often the policy has been asked.
        self.decisions = 0
        for station in services.stations.values():
            station.connect_path_trace(partial(self._on_path_event, station))

    def ap_agent(self) -> Agent:
        return Gateway(self, self._services)

    def relay_agent(self) -> Agent:
        return Reporter(self._station, self._on_backup_order, self._events, volunteers=True)

    def client_agent(self) -> Agent:
        return self.relay_agent()

    def start(self) -> None:
        services = self._services
        self._unheard = {
            each.number for each in services.stations.values() if each.path().ap != NONE and not each.legacy
        }
        wait = services.interval * (_FIRST_REPORTS_INTERVALS if self._unheard else 1)
        self._periodic = self._events.after(wait, self._decide_periodically)
        self._events.after(services.interval, self._repeat_orders)
        self._book_requested_call()

    def problem(self) -> Problem:
        """The network as the controller knows it. Of the unserved, it knows the links where they were refused."""
        for number, station in self._services.stations.items():
            if station.path().ap != NONE and not station.path().is_lost:
                # The AP measures a link in use for itself. That is all that it knows of a legacy station.
                link = station.own_link()
                if link.rate_mbps > 0 and (station.legacy or not self._links.has(number, link.peer)):
                    self._links.set(number, link.peer, link.rate_mbps, link.snr_db, link.los_probability)
        return self._links.problem(
            absent=[node.number for node in self._services.nodes if not self._is_present(node.number)],
            heard=self.unserved_links(),
            current=self._in_force(),
            backup_places=self._backup_places,
            time_s=to_s(self._events.now),
            rng=self._rng,
        )

    def unserved_links(self) -> list[tuple[int, int, Link]]:
        """(station, peer, link) for each station without an AP that a working AP or relay has turned away."""
        oldest = self._events.now - _HEARSAY_INTERVALS * self._services.interval
        return [
            (station, peer, link)
            for peer, (told_at, links) in self._unserved.items()
            if told_at > oldest and self._is_present(peer)
            for station, link in links.items()
            if not self._is_present(station)
        ]

    def carry_out(self, problem: Problem, assignment: Assignment) -> None:
        """Order the stations to the paths of an assignment that is in force for `problem`."""
        self._orders.aim(self._numbering.paths(assignment.station_ap, assignment.station_relay))
        if assignment.backup_ap is not None and self._backups is None:
            warn(f"policy '{policy_name(self._policy)}' names backups, but association.backup is false")
        elif assignment.backup_ap is not None:
            kept = complete_backups(problem, assignment)
            assert kept.backup_ap is not None and kept.backup_relay is not None
            self._backup_targets = self._numbering.paths(kept.backup_ap, kept.backup_relay)
        self._orders.send()

    def _in_force(self) -> Assignment:
        """The paths and backups of the stations that are served."""
        paths, backups, taken = [], [], set[int]()
        for station in map(self._station, self._numbering.stations):
            path = station.path()
            paths.append((path.ap, path.relay) if path.is_served else NO_PATH)
            backup = station.backup() if path.is_served else NO_PATH
            # For a moment, a client that has been outbid may still count on the relay.
            backups.append(NO_PATH if backup[1] in taken else backup)
            taken |= {backup[1]} - {NONE}
        return self._numbering.assignment(paths).with_backups(*self._numbering.columns(backups))

    def _is_present(self, node: int) -> bool:
        stations = self._services.stations
        return stations[node].path().ap != NONE if node in stations else self._services.aps[node].is_on

    def _station(self, node: int) -> StationService:
        return self._services.stations[node]

    def _on_backup_order(self, station: int) -> None:
        if self._backups is not None:
            self.transport.silence(station, self._backups)

    # What it hears

    def take_unserved(self, peer: int, links: dict[int, Link]) -> None:
        self._unserved[peer] = (self._events.now, links)

    def take_report(self, station: int, report: Report) -> None:
        for measurement in report.links:
            link = to_link(measurement)
            self._links.set(station, measurement.peer, link.rate_mbps, link.snr_db, link.los_probability)
        if self._unheard and not report.more:
            self._unheard.discard(station)
            if not self._unheard and self._periodic is not None:
                self._events.cancel(self._periodic)
                self._decide_periodically()

    def _on_path_event(self, station: StationService, event: Any) -> None:
        if event.event == "link_lost":
            if station.has_path_beyond_peer():
                self._links.remove(station.number, station.own_link().peer)
            self._orders.cancel(station.number)
            if self.decisions and self._after_loss is None:
                delay = self._services.backbone_delay + _LOSS_DELAY_CHIPS
                self._after_loss = self._events.after(delay, self._decide_after_loss)
        elif event.event in ("scanning", "switched_off"):
            self._orders.cancel(station.number)
            if station.legacy:
                self._links.remove(station.number, station.former_ap())
        elif event.event == "handover" and self._orders.are_pending:
            # It may have left a relay or a place that another is waiting for.
            self._events.after(self._services.backbone_delay, self._orders.send)

    # When it decides

    def _decide_periodically(self) -> None:
        self._unheard = None
        self._decide()
        period_s = self._time_s("period_s")
        period = self._services.interval if period_s is None else from_s(period_s)
        self._periodic = self._events.after(period, self._decide_periodically)

    def _decide_after_loss(self) -> None:
        self._after_loss = None
        self._decide()

    def _decide(self) -> None:
        self.decisions += 1
        problem = self.problem()
        self.carry_out(problem, decide(self._policy, problem))
        self._book_requested_call()

    def _book_requested_call(self) -> None:
        if self._requested is not None:
            self._events.cancel(self._requested)
        time_s = self._time_s("next_call_s")
        if time_s is not None and from_s(time_s) > self._events.now:
            self._requested = self._events.at(from_s(time_s), self._decide)

    def _time_s(self, name: str) -> float | None:
        culprit = f"policy '{policy_name(self._policy)}' at {to_s(self._events.now):.6g} s"
        return checked_time_s(self._policy, name, culprit)

    # What it orders

    def _repeat_orders(self) -> None:
        self._events.after(self._services.interval, self._repeat_orders)
        self._orders.send()
        for number, path in self._backup_targets.items():
            station = self._station(number)
            if not station.legacy and station.path().is_served and station.backup() != path:
                self._send(number, BackupOrder(*path))

    def _send(self, station: int, message: Message) -> None:
        if (ap := self._station(station).path().ap) != NONE:
            self._events.after(self._services.backbone_delay, self.transport.send, ap, station, message)
