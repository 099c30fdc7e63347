"""How a station notices that its path has failed, from silence and missing acknowledgements alone."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Final

from sixtyhop.core.time import CHIPS_PER_MS
from sixtyhop.mac import airtime
from sixtyhop.mac.air.monitor import Monitor
from sixtyhop.mac.air.queued_frame import QueuedFrame
from sixtyhop.mac.frames.data import QOS_DATA_BYTES
from sixtyhop.mac.frames.management import Header
from sixtyhop.mac.timing import FAILURES_TO_ACT
from sixtyhop.mac.transfer.short_frames import encode_null
from sixtyhop.phy.mcs import MAX_PPDU_CHIPS

if TYPE_CHECKING:
    from sixtyhop.mac.station.station import Station

#: By contention, hidden stations can keep a peer busy. So a check outlasts a few of the longest PPDUs, and
#: twice as many after each false alarm.
_LEAST_PATIENCE: Final = 3 * MAX_PPDU_CHIPS
_MOST_PATIENCE: Final = 8 * _LEAST_PATIENCE


class LinkMonitor(Monitor):
    """Counts the failures on a station's own link, and keeps the times of its outages."""

    def __init__(self, station: Station) -> None:
        self._station = station
        super().__init__()
        #: The path is given up for dead, though the station is still associated.
        self.is_lost = False
        #: The first failed exchange of the outage under way.
        self.outage_since: int | None = None
        self.first_failure_at = self._recovered_at = 0
        self._bad_intervals = self._faults = 0
        self._checking: QueuedFrame | None = None
        self._checks_until, self._patience = 0, _LEAST_PATIENCE

    def reset(self) -> None:
        """For a new path. An outage goes on until data is delivered."""
        self.failures = self.unheard = self._faults = self._bad_intervals = 0
        self.is_lost = False
        self._patience = _LEAST_PATIENCE
        if self._checking is not None:
            self._station.outbox.withdraw(self._checking)
            self._checking = None

    def note(self, succeeded: bool, started: int, collided: bool = False) -> None:
        """An exchange on the link has ended. An answer over a link too weak for data is no success.

        The station cannot know that it `collided`. That only keeps contention out of the record of outages.
        """
        station = self._station
        if succeeded:
            if self.failures >= FAILURES_TO_ACT and station.ap is not None:
                # The link is whole, so another BSS's beam may cross its SP, and would do so in every interval.
                station.ap.planner.move_elsewhere(station)
            self.failures = self.unheard = self._faults = 0
            if self.is_lost and station.has_path_beyond_peer:
                self.is_lost = False
                station.backup.tried.clear()
                station.pair.read_link()
                station.network.upper.on_path(station.index, True, False)
            return
        self.failures += 1
        self.unheard += 1
        if self.failures == 1:
            self.first_failure_at = started
        if not (collided or self._is_half_trained()):
            self._faults += 1
            if self._faults == FAILURES_TO_ACT:
                self._begin_outage(self.first_failure_at)

    def _is_half_trained(self) -> bool:
        """Whether it has just joined on the few sectors of an A-BFT, which may be too weak for data."""
        station = self._station
        link, is_new = (
            station.primary,
            station.events.now < station.attached_at + 2 * station.network.interval,
        )
        return is_new and station.pair.sectors_to_sweep > 0 and not link.is_usable

    def suspect(self) -> None:
        """Something is amiss: try the link with a few QoS Nulls in the next CBAP."""
        station = self._station
        if not self.is_lost and self._checking is None:
            contends = station.ap is not None and not station.ap.bss.uses_sps
            self._checks_until = station.events.now + contends * self._patience
            self._check()

    def _check(self) -> None:
        station = self._station
        if station.ap is None or self._checking is not None or not station.alive:
            return
        link, bss = station.primary, station.ap.bss

        def build(header: Header) -> bytes:
            return encode_null(link, bss, header.duration_us)

        frame = QueuedFrame(link, bss, QOS_DATA_BYTES, build, kind=airtime.TRAINING, urgent=True)
        frame.on_done = partial(self._checked, frame)
        frame.tests_link = frame.robust = True
        if bss.uses_sps:
            frame.try_limit = FAILURES_TO_ACT
        self._checking = frame
        station.outbox.post(frame)

    def lose(self, cause: str) -> None:
        """Lower MCSs and other beams have not helped: take the backup, or wait and then scan."""
        station = self._station
        if station.ap is None or not station.alive:
            return
        relay_link = station.relay_link
        if (
            not self.is_lost
            and relay_link is not None
            and not relay_link.is_switched
            and relay_link.can_switch
        ):
            self.reset()
            relay_link.switch(True)
            return
        is_news = not self.is_lost
        if is_news:
            self.is_lost = True
            self._begin_outage(self.first_failure_at if self.failures else station.events.now)
            self.failures = max(self.failures, FAILURES_TO_ACT)
            station.agenda.attend([])
            station.log("link_lost", cause)
            station.on_path_lost()
        station.fail_over()
        if is_news and station.change is None and station.has_path_beyond_peer:
            self._check()

    def header_passed(self, heard_beacon: bool | None, got_announce: bool | None) -> None:
        """At the start of each DTI. None stands for what the station did not expect in this interval."""
        station = self._station
        ap = station.ap
        assert ap is not None
        if (heard_beacon or got_announce) and station.primary.is_usable:
            self.unheard = 0
        if heard_beacon is False and not got_announce:
            if got_announce is False or self.failures >= FAILURES_TO_ACT:
                self.lose("no beacon")
            elif ap.bss.uses_sps or self._bad_intervals:
                self.suspect()
        elif got_announce is False:
            self.suspect()
        if station.ap is None:
            return
        if self.is_lost and heard_beacon and station.change is None:
            # The AP is there, so the beams may be stale: train anew in its A-BFT.
            station.training_target = station.ap
        if self.is_lost or (not heard_beacon and not got_announce):
            self._bad_intervals += 1
        else:
            self._bad_intervals = 0
        span = 1 if station.relay is not None else len(station.ap.beacons.fragments)
        if self._bad_intervals >= station.settings.max_lost_beacons * span and station.change is None:
            self._give_up()

    def _give_up(self) -> None:
        self.lose("lost beacons")
        if self._station.change is None:
            self._station.start_over()

    def _on_delivery(self) -> None:
        """What a relay still held can arrive although the client's own link is dead. That is no recovery."""
        station = self._station
        if station.ap is not None and (station.relay is None or self.failures < FAILURES_TO_ACT):
            self.end_outage()
        else:
            self._await_delivery()

    def _await_delivery(self) -> None:
        for flow in self._station.flows:
            flow.on_next_delivery = self._on_delivery

    def end_outage(self, event: str = "recovered") -> None:
        station, since = self._station, self.outage_since
        if since is None:
            return
        self.outage_since = None
        for flow in station.flows:
            flow.on_next_delivery = None
        self._recovered_at = now = station.events.now
        station.network.outage_trace.fire(station.index, since, now)
        if event:
            station.log(event, f"after {(now - since) / CHIPS_PER_MS:.3f} ms")

    def _begin_outage(self, since: int) -> None:
        station = self._station
        if self.outage_since is None and station.flows and not station.is_suspended:
            self.outage_since = max(since, self._recovered_at)
            self._await_delivery()
        if station.client is not None:
            station.client.watch._begin_outage(since)

    def _checked(self, frame: QueuedFrame, answered: bool) -> None:
        if self._checking is not frame:
            return
        self._checking = None
        if answered and frame.link.is_usable:
            # Whatever keeps its beacons away, the AP is there.
            self._bad_intervals = 0
            self._patience = min(2 * self._patience, _MOST_PATIENCE)
        elif not answered and self._station.events.now < self._checks_until and not self.is_lost:
            self._check()
        elif frame.tries and not (answered and self._is_half_trained()):
            self.lose("too weak for data" if answered else "no answer")
