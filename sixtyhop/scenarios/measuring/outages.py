"""Outages, from the first failed exchange to the next delivery, and interruptions, from the link's true break."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from sixtyhop.core.time import CHIPS_PER_MS
from sixtyhop.core.trace import TraceSource
from sixtyhop.mac.network import Network
from sixtyhop.mac.oracle.paths import Breaks, relay_of
from sixtyhop.mac.packets.flow import Flow
from sixtyhop.mac.station.station import Station
from sixtyhop.mac.timing import FAILURES_TO_ACT
from sixtyhop.mac.traces import PathEvent
from sixtyhop.scenarios.building.assembly import StationFlow


class Outage(NamedTuple):
    """In chips. `broke` is `start` where the link never broke, as after three collisions."""

    station: int
    broke: int
    start: int
    end: int


class _Streak:
    """The failures in a row at both ends of one station's link, and the outage that they have begun."""

    def __init__(self) -> None:
        #: All of them, and those that were neither collisions nor for want of training.
        self.failures = self.faults = 0
        self.first_at = self.recovered_at = 0
        self.outage_since: int | None = None
        self.broken_since: int | None = None
        self.flows: list[Flow] = []
        self.listeners: list[tuple[TraceSource, partial[None]]] = []


class OutageLog:
    """An outage begins with three faults in a row, or with a link that is given up. It logs each `recovered`."""

    def __init__(self, network: Network, flows: Sequence[StationFlow]) -> None:
        self.trace = TraceSource("(node, start, end), in chips, when an outage ends")
        self.breaks = Breaks(network)
        self._network = network
        self._ended: list[Outage] = []
        self._streaks = {station.index: _Streak() for station in network.stations}
        network.world.attempt_trace.connect(self._on_attempt)
        network.world.channel_trace.connect(self._look_at_all)
        for station in network.stations:
            station.standing.path_trace.connect(partial(self._on_path_event, station))
        for each in flows:
            self.follow(each)

    def follow(self, each: StationFlow) -> None:
        for station in each.stations:
            self._streaks[station.index].flows += each.mac_flows

    def outage_since(self, station: Station) -> int | None:
        return self._streaks[station.index].outage_since

    def outages(self) -> list[Outage]:
        """Those under way last until now."""
        return self._ended + [
            self._outage(station, streak.outage_since)
            for station, streak in self._streaks.items()
            if streak.outage_since is not None
        ]

    def _outage(self, station: int, start: int) -> Outage:
        broken_since = self._streaks[station].broken_since
        broke = start if broken_since is None else min(broken_since, start)
        return Outage(station, broke, start, self._network.events.now)

    def _on_attempt(self, index: int, succeeded: bool, started: int, collided: bool) -> None:
        streak = self._streaks[index]
        if succeeded:
            streak.failures = streak.faults = 0
            return
        station = self._network.station(index)
        streak.first_at = streak.first_at if streak.failures else started
        streak.failures += 1
        # An AP goes on trying a station that has left until it hears of that.
        if not (collided or station.monitor.is_half_trained()) and self._is_tried_by_its_peer(station):
            streak.faults += 1
            if streak.faults == FAILURES_TO_ACT:
                self._begin(station, streak.first_at)

    @staticmethod
    def _is_tried_by_its_peer(station: Station) -> bool:
        path = station.standing.path
        far = None if path is None else path.link.back.monitor
        return station.monitor.failures > 0 or (far is not None and far.failures > 0)

    def _on_path_event(self, station: Station, event: PathEvent) -> None:
        streak = self._streaks[station.index]
        if event.event == "link_lost":
            self._begin(station, streak.first_at if streak.failures else event.time)
            streak.failures = max(streak.failures, FAILURES_TO_ACT)
        elif event.event in ("associated", "handover", "link_switched"):
            streak.failures = streak.faults = 0
            self._look(station)
        elif event.event == "switched_off":
            self._end(station)

    def _begin(self, station: Station, since: int) -> None:
        streak = self._streaks[station.index]
        if streak.outage_since is None and streak.flows and not station.standing.is_suspended:
            streak.outage_since = max(since, streak.recovered_at)
            for flow in streak.flows:
                listener = partial(self._on_delivery, station, flow)
                flow.account.delivery_trace.connect(listener)
                streak.listeners.append((flow.account.delivery_trace, listener))
        client = station.relaying.role.client
        if client is not None and relay_of(self._network, self._network.station(client.node)) is station:
            self._begin(self._network.station(client.node), since)

    def _on_delivery(self, station: Station, flow: Flow, time: int, first: int, count: int) -> None:
        """What a relay, a wire or a reorder buffer still held can arrive although the link is dead."""
        streak, standing = self._streaks[station.index], station.standing
        may_be_stale = (
            relay_of(self._network, station) is not None
            or flow.wire is not None
            or standing.is_lost
            or standing.is_mending
        )
        since = streak.outage_since
        if (
            since is not None
            and standing.path is not None
            and not (may_be_stale and streak.failures >= FAILURES_TO_ACT)
        ):
            self._end(station)
            standing.log("recovered", f"after {(time - since) / CHIPS_PER_MS:.3f} ms")

    def _end(self, station: Station) -> None:
        streak = self._streaks[station.index]
        if streak.outage_since is None:
            return
        self._ended.append(outage := self._outage(station.index, streak.outage_since))
        streak.outage_since = streak.broken_since = None
        streak.recovered_at = outage.end
        while streak.listeners:
            trace, listener = streak.listeners.pop()
            trace.disconnect(listener)
        self.trace.fire(station.index, outage.start, outage.end)

    def _look_at_all(self) -> None:
        for station in self._network.stations:
            self._look(station)

    def _look(self, station: Station) -> None:
        streak = self._streaks[station.index]
        if streak.outage_since is not None:
            return
        if not self.breaks.has_break(station):
            streak.broken_since = None
        elif streak.broken_since is None:
            streak.broken_since = self._network.events.now
