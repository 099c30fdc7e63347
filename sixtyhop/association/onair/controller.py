"""A central policy in a run: it sits behind the backbone, sees stations' reports, and sends orders as frames."""

from collections.abc import Callable
from functools import partial
from typing import Final

from sixtyhop.association.assignment import NONE, Assignment
from sixtyhop.association.backup import complete_backups
from sixtyhop.association.distributed.agent import Actions, Agent, Protocol, Send, View
from sixtyhop.association.distributed.messages import CENTRAL, BackupOrder, Dismissal, Order, Receipt, Report
from sixtyhop.association.distributed.wire import Message
from sixtyhop.association.onair.air import AirTransport
from sixtyhop.association.onair.layout import Layout, LinkMatrix, backup_path, number_of
from sixtyhop.association.onair.reporter import Reporter, to_link
from sixtyhop.association.policy import Policy, checked_time_s
from sixtyhop.association.problem import Problem
from sixtyhop.association.registry import decide, policy_name
from sixtyhop.core.errors import warn
from sixtyhop.core.events import Event
from sixtyhop.core.time import CHIPS_PER_MS, from_s, to_s
from sixtyhop.mac.network import Network
from sixtyhop.mac.station import Station
from sixtyhop.mac.traces import PathEvent

#: The first decision waits for every station's report, but no longer than this many beacon intervals.
_FIRST_REPORTS_INTERVALS: Final = 4
#: After a link is lost, the decision waits for the fail-over, and for other links that the same cause breaks.
_LOSS_DELAY_CHIPS: Final = 10 * CHIPS_PER_MS

Path = tuple[int, int]
_NO_PATH: Final = (NONE, NONE)


class _Gateway(Agent):
    """An AP, which passes reports on."""

    def __init__(self, pass_on: Callable[[int, Report], object]) -> None:
        self._pass_on = pass_on

    def on_message(self, view: View, sender: int, message: Message) -> Actions:
        if type(message) is not Report:
            return None
        self._pass_on(sender, message)
        return [Send(sender, Receipt(message.serial))]


class Controller(Protocol):
    """It knows from the APs who is attached where. An order is repeated each interval until it is carried out."""

    messages = CENTRAL
    transport: AirTransport

    def __init__(
        self, network: Network, layout: Layout, policy: Policy, backups: Protocol | None, backup_places: int
    ) -> None:
        self._network = network
        self._events = network.events
        self._layout = layout
        self._policy = policy
        self._backups = backups
        self._backup_places = backup_places if backups else 0
        self._links = LinkMatrix(layout)
        self._rng = network.streams.generator("", "policy")
        self._unheard: set[int] | None = None
        self._targets: dict[Station, Path] = {}
        self._backup_targets: dict[Station, Path] = {}
        self._ordered_at: dict[Station, tuple[Path, int]] = {}
        self._periodic: Event | None = None
        self._after_loss: Event | None = None
        self._requested: Event | None = None
        #: How often the policy has been asked.
        self.decisions = 0
        for station in network.stations:
            station.path_trace.connect(partial(self._on_path_event, station))

    def ap_agent(self) -> Agent:
        return _Gateway(partial(self._events.after, self._network.backbone_delay, self._take))

    def relay_agent(self) -> Agent:
        return Reporter(self._station, self._on_backup_order)

    client_agent = relay_agent

    def start(self) -> None:
        network = self._network
        self._unheard = {each.index for each in network.stations if each.ap is not None and not each.legacy}
        wait = network.interval * (_FIRST_REPORTS_INTERVALS if self._unheard else 1)
        self._periodic = self._events.after(wait, self._decide_periodically)
        self._events.after(network.interval, self._repeat_orders)
        self._book_requested_call()

    def problem(self) -> Problem:
        """The network as the controller knows it. A station without an AP cannot be reached, and has no links."""
        network = self._network
        for station in network.stations:
            if station.ap is not None and not station.watch.is_lost:
                # The AP measures a link in use for itself. That is all that it knows of a legacy station.
                known, peer = station.primary.neighbour, station.primary.receiver.index
                if known.rate_mbps > 0 and (station.legacy or not self._links.has(station.index, peer)):
                    self._links.set(station.index, peer, known.rate_mbps, known.snr_db, known.los_probability)
        return self._links.problem(
            absent=[node for node in network.nodes if not node.alive or node.agenda.home is None],
            current=self._layout.in_force(),
            backup_places=self._backup_places,
            time_s=to_s(self._events.now),
            rng=self._rng,
        )

    def carry_out(self, problem: Problem, assignment: Assignment) -> None:
        """Order the stations to the paths of an assignment that is in force for `problem`."""
        layout = self._layout
        paths = self._paths(assignment.station_ap.tolist(), assignment.station_relay.tolist())
        self._targets = {
            station: path
            for station, path in zip(layout.stations, paths, strict=True)
            if not station.legacy and station.ap is not None and not station.watch.is_lost
        }
        if assignment.backup_ap is not None and self._backups is None:
            warn(f"policy '{policy_name(self._policy)}' names backups, but association.backup is false")
        elif assignment.backup_ap is not None:
            kept = complete_backups(problem, assignment)
            assert kept.backup_ap is not None and kept.backup_relay is not None
            paths = self._paths(kept.backup_ap.tolist(), kept.backup_relay.tolist())
            self._backup_targets = dict(zip(layout.stations, paths, strict=True))
        self._send_orders()

    def _paths(self, aps: list[int], relays: list[int]) -> list[Path]:
        first = len(self._layout.aps)
        return [(ap, NONE if relay == NONE else first + relay) for ap, relay in zip(aps, relays, strict=True)]

    def _station(self, node: int) -> Station:
        return self._network.stations[node - len(self._network.aps)]

    def _on_backup_order(self, station: Station) -> None:
        if self._backups is not None:
            self.transport.silence(station, self._backups)

    # What it hears

    def _take(self, station: int, report: Report) -> None:
        for measurement in report.links:
            link = to_link(measurement)
            self._links.set(station, measurement.peer, link.rate_mbps, link.snr_db, link.los_probability)
        if self._unheard and not report.more:
            self._unheard.discard(station)
            if not self._unheard and self._periodic is not None:
                self._events.cancel(self._periodic)
                self._decide_periodically()

    def _on_path_event(self, station: Station, event: PathEvent) -> None:
        if event.event == "link_lost":
            if station.has_path_beyond_peer:
                self._links.remove(station.index, station.primary.receiver.index)
            self._targets.pop(station, None)
            if self.decisions and self._after_loss is None:
                delay = self._network.backbone_delay + _LOSS_DELAY_CHIPS
                self._after_loss = self._events.after(delay, self._decide_after_loss)
        elif event.event in ("scanning", "switched_off"):
            self._targets.pop(station, None)
            if station.legacy:
                self._links.remove(station.index, number_of(station.former_ap))
        elif event.event == "handover" and self._targets:
            # It may have left a relay that another is waiting for.
            self._events.after(self._network.backbone_delay, self._send_orders)

    # When it decides

    def _decide_periodically(self) -> None:
        self._unheard = None
        self._decide()
        period_s = self._time_s("period_s")
        period = self._network.interval if period_s is None else from_s(period_s)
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
        self._events.after(self._network.interval, self._repeat_orders)
        self._send_orders()
        for station, path in self._backup_targets.items():
            ap, relay = backup_path(station)
            if not station.legacy and station.is_served and (number_of(ap), number_of(relay)) != path:
                self._send(station, BackupOrder(*path))

    def _send_orders(self) -> None:
        for station, target in list(self._targets.items()):
            if _has_arrived(station, target):
                del self._targets[station]
        for station, target in self._targets.items():
            holder = None if target[1] == NONE else self._station(target[1]).client
            if holder is None or holder is station:
                self._order(station, target)
            elif self._is_stuck(holder, station):
                self._dislodge(holder)

    def _is_stuck(self, holder: Station, waiting: Station) -> bool:
        """Whether a relay's client will stay for good, or waits in a ring of clients that `waiting` leads."""
        if self._targets.get(holder, _NO_PATH) == _NO_PATH:
            return True
        ring, member = [waiting], holder
        while member not in ring:
            ring.append(member)
            relay = self._targets.get(member, _NO_PATH)[1]
            following = None if relay == NONE else self._station(relay).client
            if following is None:
                return False
            member = following
        return member is waiting and waiting.index == min(each.index for each in ring)

    def _dislodge(self, client: Station) -> None:
        ap = self._links.fastest_ap(client.index)
        if ap != NONE and client in self._targets and self._targets[client] != _NO_PATH:
            self._order(client, (ap, NONE))
        elif client.relay is not None and self._is_due(client, (NONE, client.relay.index)):
            self._send(client.relay, Dismissal())

    def _order(self, station: Station, path: Path) -> None:
        if station.change is None and self._is_due(station, path):
            self._send(station, Order(*path))

    def _is_due(self, station: Station, path: Path) -> bool:
        last, now = self._ordered_at.get(station), self._events.now
        if last is not None and last[0] == path and now - last[1] < self._network.interval // 2:
            return False
        self._ordered_at[station] = (path, now)
        return True

    def _send(self, station: Station, message: Message) -> None:
        if station.ap is not None:
            self._events.after(
                self._network.backbone_delay, self.transport.send, station.ap, station, message
            )


def _has_arrived(station: Station, target: Path) -> bool:
    ap, relay = target
    if ap == NONE:
        # A backup path is the station's own doing, and holds until the policy has a path to offer.
        return station.is_suspended or station.has_failed_over
    if station.is_suspended or number_of(station.relay) != relay:
        return False
    return relay != NONE or number_of(station.ap) == ap
