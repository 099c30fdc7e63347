"""A client's side of its relay link: it sets one up while it can, and tears it down."""

from typing import Final

from sixtyhop.mac.access.end import End
from sixtyhop.mac.access.relay_link import RelayLink
from sixtyhop.mac.air.queued_frame import QueuedFrame
from sixtyhop.mac.frames.bodies import Body
from sixtyhop.mac.frames.relay_bodies import RelayEnds, RlsTeardown
from sixtyhop.mac.station.link_switching.setup import SET_UP_INTERVALS, RelaySetUp
from sixtyhop.mac.station.listening import Listening
from sixtyhop.mac.station.neighbours import Neighbours
from sixtyhop.mac.station.path import Standing
from sixtyhop.mac.station.routes import Routes
from sixtyhop.mac.timing import NOBODY

_LONGEST_WAIT_INTERVALS: Final = 48


class SwitchingClient:
    """Keeps `End.relay_link` for a client with traffic on a direct link. It tries less and less often."""

    _ends: RelayEnds

    def __init__(
        self, end: End, standing: Standing, routes: Routes, neighbours: Neighbours, listening: Listening
    ) -> None:
        self._is_enabled = standing.may_use_relay and end.radio.world.options.relaying.link_switching != "off"
        self._end = end
        self._standing = standing
        self._routes = routes
        self._neighbours = neighbours
        self._listening = listening
        self._set_up: RelaySetUp | None = None
        self._wait = SET_UP_INTERVALS
        self._ticks_left = 0

    def tick(self) -> None:
        standing, path, relay_link = self._standing, self._standing.path, self._end.relay_link
        if relay_link is not None:
            if not (relay_link.is_switched or relay_link.can_switch):
                self.tear_down()
        elif self._is_enabled and path is not None:
            self._ticks_left -= 1
            is_idle = standing.is_served and path.relay == NOBODY and standing.joining is None
            if self._ticks_left <= 0 and is_idle and self._routes.is_active:
                self._stop_setting_up()
                self._ticks_left, self._wait = self._wait, min(2 * self._wait, _LONGEST_WAIT_INTERVALS)
                self._set_up = RelaySetUp(self._end, path, self._neighbours, self._listening, self._on_set_up)

    def on_frame(self, sender: int, body: Body) -> None:
        if self._set_up is not None:
            self._set_up.on_frame(sender, body)

    def tear_down(self) -> None:
        self._stop_setting_up()
        self._ticks_left, self._wait = 0, SET_UP_INTERVALS
        end, path, relay_link = self._end, self._standing.path, self._end.relay_link
        if relay_link is None or path is None:
            return
        end.relay_link, access = None, self._neighbours.of(relay_link.relay)
        for link in (access.link, relay_link.direct.link):
            end.outbox.post(QueuedFrame(link, path.bss, RlsTeardown(self._ends)))
        self._standing.log("relay_link_torn_down", access.peer.name)

    def _stop_setting_up(self) -> None:
        if self._set_up is not None:
            self._set_up.is_current, self._set_up = False, None

    def _on_set_up(self, ends: RelayEnds) -> None:
        self._stop_setting_up()
        end, path, access = self._end, self._standing.path, self._neighbours.of(ends.relay)
        assert path is not None
        ap = path.bss.index
        owners = [end.owner_of(node) for node in (ends.relay, ap, ends.client)]
        self._ends = ends
        end.relay_link = RelayLink(path.bss, path.neighbour, access, end.pair_between(ends.relay, ap), owners)
        self._standing.log("relay_link_set_up", access.peer.name)
