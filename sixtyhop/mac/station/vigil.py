"""How a station whose flows have a deadline, or wait for feedback, notices silence where it has no announced SPs."""

from typing import Final

from sixtyhop.core.time import NEVER
from sixtyhop.mac.access.end import End
from sixtyhop.mac.packets.needs import ELASTIC_PERIOD
from sixtyhop.mac.station.link_monitor import LinkMonitor
from sixtyhop.mac.station.path import Path, Standing
from sixtyhop.mac.station.routes import Routes

#: The deadlines of silence that are no alarm yet. Grants come several times in one, and video frames about once.
_GRANTED_DEADLINES: Final = 0.45
_CONTENDED_DEADLINES: Final = 1.25
#: If polled, a flow that waits for feedback gets a turn in each period even while it pauses. Its deadline is this.
_ELASTIC_DEADLINE: Final = 5 * ELASTIC_PERIOD


class Vigil:
    """Checks a link that has been silent for too long, in a CBAP or in time that comes by Grants.

    It waits twice as long after each check, up to an interval, and half as long after an interval without one.
    """

    def __init__(self, end: End, standing: Standing, routes: Routes, monitor: LinkMonitor) -> None:
        self._end = end
        self._standing = standing
        self._routes = routes
        self._monitor = monitor
        self._events = standing.radio.events
        self._is_awake = False
        self._doublings = self._checked_at = 0

    def tick(self) -> None:
        if self._events.now > self._checked_at + self._end.radio.world.interval:
            self._doublings = max(0, self._doublings - 1)
        if not self._is_awake:
            self._look()

    def _look(self) -> None:
        path, now = self._standing.path, self._events.now
        patience = NEVER if path is None else self._patience(path)
        self._is_awake = patience != NEVER
        if path is None or not self._is_awake:
            return
        heard_at = max(path.since, path.link.back.received_at)
        if self._has_sps(path) or not self._standing.is_served:
            heard_at = now
        elif now >= heard_at + patience:
            self._doublings += patience < path.bss.interval
            self._monitor.suspect(is_routine=True)
            heard_at = self._checked_at = now
        self._events.at(heard_at + patience, self._look)

    def _has_sps(self, path: Path) -> bool:
        return path.bss.announces_sps and self._end.plan is not None

    def _patience(self, path: Path) -> int:
        bss, traffic = path.bss, self._routes.traffic
        watched = [each.deadline for each in (traffic.downlink, traffic.uplink) if each is not None]
        if bss.polls and traffic.uplink_elasticity is not None:
            watched.append(_ELASTIC_DEADLINE)
        # The beacons show a failure as soon.
        if min(watched, default=NEVER) >= bss.interval:
            return NEVER
        deadlines = _GRANTED_DEADLINES if bss.uses_sps else _CONTENDED_DEADLINES
        return min(max(int(deadlines * min(watched)), bss.cbap_period) << self._doublings, bss.interval)
