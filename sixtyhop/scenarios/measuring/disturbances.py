"""Each true break of a flow's path, and each move, until the flow is served in full again."""

from collections.abc import Sequence
from functools import partial
from typing import Final, Literal, NamedTuple, TypeAlias

from sixtyhop.core.time import CHIPS_PER_MS, NEVER
from sixtyhop.mac.network import Network
from sixtyhop.mac.oracle.paths import is_connected, relay_of
from sixtyhop.mac.station.station import Station
from sixtyhop.mac.traces import PathEvent
from sixtyhop.scenarios.building.assembly import StationFlow
from sixtyhop.scenarios.measuring.outages import OutageLog
from sixtyhop.scenarios.measuring.recovery import BacklogGauge, HostGauge, RateGauge, TransferGauge
from sixtyhop.scenarios.traffic.pushed import HostPackets, Pushed

Cause: TypeAlias = Literal["break", "move"]

#: New beams mend a path without any event, so a broken one is looked at this often.
_LOOK_PERIOD: Final = CHIPS_PER_MS


class Disturbance(NamedTuple):
    """In chips. One that is not `recovered` ends with the run, or when its station is switched off."""

    cause: Cause
    start: int
    end: int
    recovered: bool


class FlowDisturbances:
    """One flow's. What begins before the flow has recovered prolongs the disturbance under way.

    It hears of deliveries only during a disturbance.
    """

    def __init__(self, network: Network, each: StationFlow, outages: OutageLog) -> None:
        self._network = network
        self._each = each
        self._outages = outages
        self._events = network.events
        self._ended: list[Disturbance] = []
        self._open: Disturbance | None = None
        #: None until the path is whole again.
        self._gauge: RateGauge | BacklogGauge | HostGauge | None = None
        self._first_unsent = 0
        # Packets delivered in the last calm beacon interval, and by the end of the last interval.
        self._former_packets = self._delivered = 0
        #: Whether a host's queue never ran empty in that interval.
        self._was_backlogged = False

    def until_now(self) -> list[Disturbance]:
        """Asking changes nothing."""
        return self._ended if self._open is None else [*self._ended, self._judged(self._events.now)]

    def is_calm_since(self, time: int) -> bool:
        return self._open is None and not (self._ended and self._ended[-1].end > time)

    def begin(self, cause: Cause, start: int) -> None:
        """A move is known only once it is made, so `start` may lie in the past."""
        each = self._each
        if self._open is not None and (judged := self._judged(start)).recovered:
            self._close(judged)
        if self._open is None:
            if self._ended and self._ended[-1].end > start:
                self._open = self._ended.pop()
            elif self._has_ended():
                return
            else:
                self._open = Disturbance(cause, start, start, False)
            each.account.delivery_trace.connect(self._on_delivery)
        self._gauge, self._first_unsent = None, each.origin.next_unsent()

    def mend(self) -> None:
        """The path is whole again."""
        if self._open is not None and self._gauge is None:
            network, each = self._network, self._each
            if each.tcp is not None and each.stats.source.is_greedy:
                former_packets = self._former_packets if each.stats.source.saturated else 0
                self._gauge = TransferGauge(network, each, self._outages, former_packets)
            elif each.stats.source.saturated:
                self._gauge = RateGauge(network, each, self._outages, self._former_packets)
            elif isinstance(each.stats.source, HostPackets):
                rate = RateGauge(network, each, self._outages, self._former_packets)
                self._gauge = HostGauge(rate, BacklogGauge(network, each), network, self._was_backlogged)
            else:
                self._gauge = BacklogGauge(network, each)

    def abandon(self) -> None:
        if self._open is not None:
            self._close(self._judged(self._events.now))

    def close_interval(self) -> None:
        now, delivered = self._events.now, self._each.account.delivered
        if (
            self._open is not None
            and self._gauge is not None
            and (end := self._gauge.settle(now)) is not None
        ):
            self._close(self._open._replace(end=end, recovered=True))
        if self.is_calm_since(now - self._network.interval):
            self._former_packets = delivered - self._delivered
            self._was_backlogged = self._each.flow.queue.drained() <= self._delivered < delivered
        self._delivered = delivered

    def _has_ended(self) -> bool:
        """A port's next packet cannot be foreseen, so one that has sent within an interval counts as going on."""
        source, tcp = self._each.stats.source, self._each.tcp
        if tcp is not None:
            return tcp.application.has_ended()
        if isinstance(source, Pushed) and source.has_sent_since(self._events.now - self._network.interval):
            return False
        return source.arrival_time(self._each.account.oldest) == NEVER

    def _judged(self, stop: int) -> Disturbance:
        assert self._open is not None
        end = None if self._gauge is None else self._gauge.verdict(stop)
        return self._open._replace(end=stop if end is None else end, recovered=end is not None)

    def _close(self, disturbance: Disturbance) -> None:
        self._ended.append(disturbance)
        self._open = self._gauge = None
        self._each.account.delivery_trace.disconnect(self._on_delivery)

    def _on_delivery(self, time: int, first: int, count: int) -> None:
        # Older packets may have been past the break. A newer one shows that the path works, however weak.
        if first + count > self._first_unsent:
            self.mend()
        if self._gauge is not None:
            self._gauge.note(time, first, count)


class DisturbanceLog:
    """Follows each station's path in truth, and tells its flows. A first joining disturbs nothing."""

    def __init__(self, network: Network, flows: Sequence[StationFlow], outages: OutageLog) -> None:
        self._network = network
        self._outages = outages
        self._has_break = outages.breaks.has_break
        self.flows: dict[StationFlow, FlowDisturbances] = {}
        self._own: dict[Station, list[FlowDisturbances]] = {}
        # Dicts keep their order: those that have had a path since they were switched on, and have none now.
        self._joined: dict[Station, None] = {}
        self._cut_off: dict[Station, None] = {}
        self._will_look = False
        network.world.channel_trace.connect(self._look_at_all)
        for station in network.stations:
            station.standing.path_trace.connect(partial(self._on_path_event, station))
        for each in flows:
            self.follow(each)

    def follow(self, each: StationFlow) -> None:
        self.flows[each] = own = FlowDisturbances(self._network, each, self._outages)
        for station in each.stations:
            self._own.setdefault(station, []).append(own)
            if station.standing.path is not None:
                self._joined[station] = None

    def close_interval(self) -> None:
        for own in self.flows.values():
            own.close_interval()

    def measured(self, each: StationFlow) -> list[Disturbance]:
        """Those that reach into the time after the warm-up and after the flow's start, each in full."""
        since = max(self._network.options.measure_from, each.stats.source.start)
        return [one for one in self.flows[each].until_now() if one.end > since or one.start >= since]

    def _on_path_event(self, station: Station, event: PathEvent) -> None:
        # A station that lost its path without a true break has been disturbed since its first failure.
        outage_since = self._outages.outage_since(station)
        since = event.time if outage_since is None else outage_since
        if event.event in ("associated", "handover"):
            self._move(station, min(since, station.standing.move_started))
            if station in self._own:
                self._joined[station] = None
        elif event.event in ("scanning", "link_switched") or (
            event.event == "link_lost"
            and not is_connected(self._network, station)
            and station not in self._cut_off
        ):
            self._move(station, since)
        elif event.event == "switched_off":
            self._joined.pop(station, None)
            self._cut_off.pop(station, None)
            for own in self._own.get(station, ()):
                own.abandon()

    def _move(self, station: Station, start: int) -> None:
        clients = (
            [each for each in self._joined if relay_of(self._network, each) is station]
            if station.role == "relay"
            else []
        )
        for each in (station, *clients):
            if each in self._joined:
                self._disturb(each, "move", start)
                self._look(each)

    def _disturb(self, station: Station, cause: Cause, start: int) -> None:
        if station.standing.is_suspended:
            return
        self._cut_off[station] = None
        for own in self._own[station]:
            own.begin(cause, start)

    def _look_at_all(self) -> None:
        for station in self._joined:
            if station not in self._cut_off and self._has_break(station):
                self._disturb(station, "break", self._network.events.now)
            self._look(station)

    def _look_again(self) -> None:
        self._will_look = False
        for station in list(self._cut_off):
            self._look(station)

    def _look(self, station: Station) -> None:
        if station not in self._cut_off or station.standing.path is None:
            return
        if is_connected(self._network, station) and not self._has_break(station):
            del self._cut_off[station]
            for own in self._own[station]:
                own.mend()
        elif not self._will_look:
            self._will_look = True
            self._network.events.after(_LOOK_PERIOD, self._look_again)
