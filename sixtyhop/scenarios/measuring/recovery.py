"""When a flow whose path is whole again is served in full. Times are in chips."""

from bisect import bisect_left
from typing import Final

from sixtyhop.core.time import CHIPS_PER_MS, NEVER
from sixtyhop.mac.network import Network
from sixtyhop.mac.oracle.paths import relay_of
from sixtyhop.scenarios.building.assembly import StationFlow
from sixtyhop.scenarios.measuring.outages import OutageLog
from sixtyhop.scenarios.traffic.frames import FrameSource

#: A saturated flow is served in full once it gets this share of its later rate.
_FULL_SHARE: Final = 0.9
#: What stands in for the SP period under an AP without SPs.
_CBAP_PERIOD: Final = 10 * CHIPS_PER_MS
#: The later rate is the mean over so many beacon intervals.
_LATER_INTERVALS: Final = 5
#: Fewer than these may hold only the trickle that comes before a station's first SP.
_LEAST_LATER_INTERVALS: Final = 2


def service_period(network: Network, each: StationFlow) -> int:
    """How often the flow's turn comes: the longer period, if it has a station at each end."""
    return max(
        network.aps[path.bss.index].planner.sp_period(leg.station, leg.uplink)
        if (path := network.station(leg.station).standing.path) is not None and path.bss.uses_sps
        else _CBAP_PERIOD
        for leg in [queue.leg for queue in each.flow.queues]
    )


class RateGauge:
    """For a saturated flow: the first delivery from which one SP period carries 90% of the later rate.

    Where too little calm time follows to tell that rate, `former_packets` an interval stand in for it.
    """

    def __init__(self, network: Network, each: StationFlow, outages: OutageLog, former_packets: int) -> None:
        self._station = each.station
        self._outages = outages
        self._since = network.events.now
        self._interval = network.interval
        self._period = service_period(network, each)
        self._former_packets = former_packets
        self._first_delivery = NEVER
        # The deliveries that may yet turn out to be the one, and the packets before each and after the last.
        self._times: list[int] = []
        self._totals = [0]

    def note(self, time: int, first: int, count: int) -> None:
        self._first_delivery = min(self._first_delivery, time)
        self._times.append(time)
        self._totals.append(self._totals[-1] + count)

    def settle(self, now: int) -> int | None:
        """The time of recovery, once nothing can change it. It forgets what it has ruled out."""
        span, times = _LATER_INTERVALS * self._interval, self._times
        judged = bisect_left(times, self._calm_until(now) - span + 1)
        for time in times[:judged]:
            if self._is_full(time, time + self._period, self._packets(time, time + span) / span):
                return time
        del times[:judged], self._totals[:judged]
        return None

    def verdict(self, stop: int) -> int | None:
        """The time of recovery, if nothing after `stop` counts."""
        stop = self._calm_until(stop)
        for time in self._times[: bisect_left(self._times, stop)]:
            rate = self._later_rate(time, stop)
            if rate and self._is_full(time, min(time + self._period, stop), rate):
                return time
        return None

    def _later_rate(self, time: int, stop: int) -> float:
        """In packets a chip, over whole SP periods."""
        end = min(time + _LATER_INTERVALS * self._interval, stop)
        span = (end - time) // self._period * self._period if end == stop else end - time
        if span and stop - self._first_delivery >= _LEAST_LATER_INTERVALS * self._interval:
            return self._packets(end - span, end) / span
        return self._former_packets / self._interval

    def _calm_until(self, time: int) -> int:
        """An outage under way may prove to be the start of the next disturbance."""
        since = self._outages.outage_since(self._station)
        return time if since is None or since < self._since else min(time, since)

    def _is_full(self, start: int, end: int, rate: float) -> bool:
        return self._packets(start, end) >= _FULL_SHARE * rate * self._period

    def _packets(self, start: int, end: int) -> int:
        return self._totals[bisect_left(self._times, end)] - self._totals[bisect_left(self._times, start)]


class TransferGauge(RateGauge):
    """For bulk TCP, transfers and pages: as for a saturated flow, and at the latest when its user stops waiting."""

    def __init__(self, network: Network, each: StationFlow, outages: OutageLog, former_packets: int) -> None:
        super().__init__(network, each, outages, former_packets)
        assert each.tcp is not None
        self._application = each.tcp.application
        self._finished_at = None if self._application.is_busy() else network.events.now

    def note(self, time: int, first: int, count: int) -> None:
        if self._finished_at is None:
            super().note(time, first, count)
            if self._application.ends_with(first + count):
                self._finished_at = time

    def settle(self, now: int) -> int | None:
        return super().settle(now) if self._finished_at is None else self.verdict(now)

    def verdict(self, stop: int) -> int | None:
        if self._finished_at is None or self._finished_at > stop:
            return super().verdict(stop)
        full_at = super().verdict(self._finished_at)
        return self._finished_at if full_at is None else full_at


class BacklogGauge:
    """For any other flow: when its sender has emptied its queue, and all that it took has arrived.

    A flow may have nothing to send just when its path is whole, though it has no SP there yet. So a lull
    counts only if the packets that follow it wait no longer than usual, or come after the next beacon.
    """

    def __init__(self, network: Network, each: StationFlow) -> None:
        self._network = network
        self._each = each
        now, source = network.events.now, each.stats.source
        #: The first packet to arrive from now on.
        self._fresh = source.arrived_by(now)
        self._fresh_at = source.arrival_time(self._fresh)
        self._tested_until = now + network.interval
        self._usual_wait = (
            source.deadline if isinstance(source, FrameSource) else service_period(network, each)
        )
        self._lull_at: int | None = None
        self._cleared_at: int | None = None
        # The packets that the sender had taken when its queue ran empty, and whether the last has arrived.
        self._taken, self._has_last = 0, True
        self._is_awaited = False
        self._look_for_lull(now)

    def note(self, time: int, first: int, count: int) -> None:
        if self._cleared_at is not None:
            return
        self._look_for_lull(time)
        drained = self._each.origin.drained()
        if not self._is_awaited and drained > max(self._fresh, self._taken):
            self._taken, self._has_last, self._is_awaited = drained, False, True
        if self._is_awaited:
            self._has_last = self._has_last or first < self._taken <= first + count
            if self._each.account.oldest >= self._taken:
                self._is_awaited = False
                # A queue is not cleared by dropping its packets, or by handing them to a relay that lags.
                if self._has_last and self._held_by_relay() <= count:
                    self._cleared_at = time

    def settle(self, now: int) -> int | None:
        """The time of recovery, once nothing can change it."""
        self._look_for_lull(now)
        return self.verdict(now) if self._cleared_at is not None or not self._is_tested() else None

    def verdict(self, stop: int) -> int | None:
        """The time of recovery, if nothing after `stop` counts."""
        cleared_at = self._cleared_at
        waited = (stop if cleared_at is None else cleared_at) - self._fresh_at
        if self._lull_at is not None and (waited <= self._usual_wait or not self._is_tested()):
            return self._lull_at
        return cleared_at

    def _is_tested(self) -> bool:
        return self._fresh_at < self._tested_until

    def _held_by_relay(self) -> int:
        legs = [queue.leg for queue in self._each.flow.queues]
        relays = [relay_of(self._network, self._network.station(leg.station)) for leg in legs]
        held = [
            relay.end.inbox.relay_queues.get(leg) for relay, leg in zip(relays, legs, strict=True) if relay
        ]
        return sum(queue.packets for queue in held if queue is not None)

    def _look_for_lull(self, now: int) -> None:
        if self._fresh_at == NEVER:
            # A port's packets are known only once they are sent.
            self._fresh_at = self._each.stats.source.arrival_time(self._fresh)
        if self._lull_at is None and now < self._fresh_at and self._each.account.oldest >= self._fresh:
            self._lull_at = now


class HostGauge:
    """For a host's flow, of which nobody has said whether it takes all that it can get.

    It counts as saturated if its queue never ran empty before the disturbance, or does not soon after it.
    """

    def __init__(
        self, rate: RateGauge, backlog: BacklogGauge, network: Network, was_backlogged: bool
    ) -> None:
        self._rate, self._backlog = rate, backlog
        self._clears_by = (
            -NEVER if was_backlogged else network.events.now + _LATER_INTERVALS * network.interval
        )

    def note(self, time: int, first: int, count: int) -> None:
        self._rate.note(time, first, count)
        self._backlog.note(time, first, count)

    def settle(self, now: int) -> int | None:
        """The time of recovery, once nothing can change it."""
        is_settled = self._backlog.settle(now) is not None or self._rate.settle(now) is not None
        return self.verdict(now) if is_settled else None

    def verdict(self, stop: int) -> int | None:
        """The time of recovery, if nothing after `stop` counts."""
        cleared_at = self._backlog.verdict(stop)
        if cleared_at is not None and cleared_at <= self._clears_by:
            return cleared_at
        return min(
            (each for each in (cleared_at, self._rate.verdict(stop)) if each is not None), default=None
        )
