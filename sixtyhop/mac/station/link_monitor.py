"""How a station notices that its path has failed, from silence and its own missing acknowledgements alone."""

from collections.abc import Callable
from functools import partial
from typing import Final

from sixtyhop.mac import airtime
from sixtyhop.mac.access.announce import KEEP_ALIVE_INTERVALS
from sixtyhop.mac.access.end import End
from sixtyhop.mac.air.monitor import Monitor
from sixtyhop.mac.air.queued_frame import QueuedFrame
from sixtyhop.mac.frames.bodies import QosNull
from sixtyhop.mac.station.listening import Listening
from sixtyhop.mac.station.path import Path, Standing
from sixtyhop.mac.station.routes import Routes
from sixtyhop.mac.timing import FAILURES_TO_ACT, GRACE_INTERVALS, NOBODY
from sixtyhop.phy.mcs import MAX_PPDU_CHIPS

#: By contention, hidden stations can keep a peer busy. So a check outlasts a few of the longest PPDUs, and
#: twice as many after each false alarm.
_LEAST_PATIENCE: Final = 3 * MAX_PPDU_CHIPS
_MOST_PATIENCE: Final = 8 * _LEAST_PATIENCE
#: A missed beacon is no alarm if the AP has been heard within this part of an interval.
_RECENT_PART: Final = 4


class LinkMonitor(Monitor):
    """Decides that a station's link is lost, or whole again."""

    #: Called with whether the loss is news; when a lost link works again; and when it is time to scan.
    on_lost: Callable[[bool], None]
    on_mended: Callable[[], None]
    on_given_up: Callable[[], None]

    def __init__(self, end: End, standing: Standing, routes: Routes, listening: Listening) -> None:
        super().__init__(end.radio.index, end.radio.world.attempt_trace)
        self._end = end
        self._events = end.radio.events
        self._standing = standing
        self._routes = routes
        self._listening = listening
        self._bad_intervals = 0
        self._checking: QueuedFrame | None = None
        self._checks_until, self._patience = 0, _LEAST_PATIENCE
        self._is_routine = False

    def reset(self) -> None:
        super().reset()
        self._standing.is_lost = self._standing.is_mending = False
        self._bad_intervals, self._patience = 0, _LEAST_PATIENCE
        if self._checking is not None:
            self._end.outbox.withdraw(self._checking)
            self._checking = None

    def note(self, succeeded: bool, started: int, collided: bool = False) -> None:
        super().note(succeeded, started, collided)
        standing, path = self._standing, self._standing.path
        if succeeded:
            standing.is_mending = False
        if succeeded and standing.is_lost and path is not None and not path.is_cut:
            standing.is_lost = False
            path.neighbour.read_link()
            self.on_mended()

    def suspect(self, is_routine: bool = False) -> None:
        """Try the link with a few QoS Nulls in the next CBAP. An answer to a routine check is no false alarm."""
        path = self._standing.path
        if (
            path is not None
            and self._checking is None
            and not (self._standing.is_lost or self._standing.is_held)
        ):
            self._is_routine = is_routine
            self._checks_until = self._events.now + self._meets_data(path) * self._patience
            self._check()

    def on_silence(self, since: int, is_conclusive: bool) -> None:
        """Two silent SPs in a row are as conclusive as one long one."""
        path = self._standing.path
        if path is None or self._standing.is_held or since < path.since:
            return
        is_repeated, self.silent_since = self.silent_since > path.link.back.received_at, since
        if is_conclusive or is_repeated:
            self.lose("silence")
        else:
            self.suspect()

    def on_polling_round(self, last_round_at: int) -> None:
        path = self._standing.path
        if (
            path is not None
            and self._routes.is_active
            and max(path.since, path.link.back.received_at) < last_round_at
        ):
            self.suspect()

    def lose(self, cause: str) -> None:
        """Take the relay link or the backup, or wait and then scan. Or, if only beacons count, train and stay."""
        standing, relay_link = self._standing, self._end.relay_link
        if standing.path is None:
            return
        if (
            not standing.is_lost
            and relay_link is not None
            and not relay_link.is_switched
            and relay_link.can_switch
        ):
            relay_link.switch(True)
            return
        is_news = not standing.is_lost
        if is_news and not self._may_give_up(standing.path):
            super().lose(cause)
            self._keep_trying(standing.path)
            return
        if is_news:
            super().lose(cause)
            standing.is_lost = True
            standing.log("link_lost", cause)
        self.on_lost(is_news)
        path = standing.path
        if is_news and not self._is_joining() and path is not None and not path.is_cut:
            self._try_to_mend(path)

    def header_passed(self, path: Path, got_announce: bool) -> None:
        """At the start of each DTI."""
        standing, bss = self._standing, path.bss
        # Only the last beacons of a sweep tell, as the others may point elsewhere.
        expects_beacon = path.relay == NOBODY and (bss.interval_number + 1) % bss.sweep_intervals == 0
        sweep_began = bss.tbtt - (bss.sweep_intervals - 1) * bss.interval
        heard_beacon = expects_beacon and max(self._listening.beacon_heard_at, path.since) >= sweep_began
        if (heard_beacon or got_announce) and path.link.is_usable:
            self.unheard = 0
        if not got_announce:
            self._weigh_absence(path, expects_beacon and not heard_beacon)
        if self._is_too_weak(path):
            self.suspect()
        if standing.path is not path:
            return
        if (standing.is_lost or standing.is_mending) and heard_beacon and not self._is_joining():
            self._try_to_mend(path)
        self._bad_intervals = (
            self._bad_intervals + 1 if standing.is_lost or not (heard_beacon or got_announce) else 0
        )
        if self._has_lost_beacons(path) and not self._is_joining():
            self.lose("lost beacons")
            if not self._is_joining():
                self.on_given_up()

    def is_half_trained(self) -> bool:
        """Whether it has just joined on the few sectors of an A-BFT, which may be too weak for data."""
        path = self._standing.path
        if path is None or self._events.now >= path.since + 2 * path.bss.interval:
            return False
        return path.neighbour.sectors_to_sweep > 0 and not path.link.is_usable

    def _has_lost_beacons(self, path: Path) -> bool:
        span = path.bss.sweep_intervals if path.relay == NOBODY else 1
        return self._bad_intervals >= self._end.radio.settings.max_lost_beacons * span

    def _may_give_up(self, path: Path) -> bool:
        return self._end.radio.settings.link_loss == "failures" or path.is_cut or self._has_lost_beacons(path)

    def _weigh_absence(self, path: Path, missed_beacon: bool) -> None:
        bss, quiet_for = path.bss, self._events.now - path.link.back.received_at
        is_overdue = quiet_for >= (KEEP_ALIVE_INTERVALS + GRACE_INTERVALS) * bss.interval
        is_owed = (bss.announces_sps or path.relay != NOBODY or is_overdue) and path.since < bss.tbtt
        if missed_beacon and (is_owed or self.failures >= FAILURES_TO_ACT):
            self.lose("no beacon")
        elif is_owed or (
            missed_beacon
            and (bss.uses_sps or self._bad_intervals or quiet_for > bss.interval // _RECENT_PART)
        ):
            self.suspect()

    def _is_too_weak(self, path: Path) -> bool:
        """A peer that contends has shown with its probes that it cannot send data."""
        is_probed = self._routes.receives and path.link.back.received_at > path.bss.tbtt - path.bss.interval
        return is_probed and not (path.bss.uses_sps or path.link.back.is_usable)

    def _meets_data(self, path: Path) -> bool:
        """Whether a check must contend with it. An AP with SPs opens a long CBAP until it has planned for a station."""
        return not path.bss.uses_sps or (self._is_routine and not path.bss.cbap_is_short)

    def _is_joining(self) -> bool:
        return self._standing.joining is not None

    def _keep_trying(self, path: Path) -> None:
        path.neighbour.ask_for_sweep()
        if not (self._standing.is_mending or self._is_joining()):
            self._try_to_mend(path)
        self._standing.is_mending = True

    def _try_to_mend(self, path: Path) -> None:
        """The beams may be stale, which the AP's next A-BFT would cure. The AP may also have let it go."""
        if path.relay == NOBODY:
            self._listening.train_with(path.neighbour.peer)
        self._check()

    def _check(self) -> None:
        path = self._standing.path
        if path is None or self._checking is not None:
            return
        null = QosNull(self._end.radio.index, self._routes.traffic)
        self._checking = frame = QueuedFrame(path.link, path.bss, null, kind=airtime.TRAINING, urgent=True)
        frame.on_done = partial(self._checked, frame)
        frame.tests_link = frame.robust = True
        if not self._meets_data(path):
            frame.try_limit = FAILURES_TO_ACT
        self._end.outbox.post(frame)

    def _checked(self, frame: QueuedFrame, answered: bool) -> None:
        if self._checking is not frame:
            return
        self._checking = None
        if answered and frame.link.is_usable and frame.link.back.is_usable:
            # Whatever keeps its beacons away, the AP is there.
            self._bad_intervals = 0
            if not self._is_routine:
                self._patience = min(2 * self._patience, _MOST_PATIENCE)
        elif not answered and self._events.now < self._checks_until and not self._standing.is_lost:
            self._check()
        elif frame.tries and not (answered and self.is_half_trained()):
            self.lose("too weak for data" if answered else "no answer")
