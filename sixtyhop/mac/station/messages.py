"""The vendor messages that a station sends, passes on and takes."""

from typing import Final

from sixtyhop.core.time import CHIPS_PER_MS
from sixtyhop.mac.access.end import End
from sixtyhop.mac.air.queued_frame import QueuedFrame
from sixtyhop.mac.frames.bodies import RelayNotices, Unicast
from sixtyhop.mac.station.path import Standing
from sixtyhop.mac.station.relay_role import RelayRole
from sixtyhop.mac.station.routes import Routes

#: A station that has lost its path, or has just failed over, holds its messages back so that its data goes first.
_HOLD_CHIPS: Final = 10 * CHIPS_PER_MS
_MOST_HOLDS: Final = 10


class Messages:
    """Carries unicasts along a station's path, as its packets go."""

    def __init__(self, end: End, standing: Standing, routes: Routes, role: RelayRole) -> None:
        self._end = end
        self._standing = standing
        self._routes = routes
        self._role = role
        self._notices: QueuedFrame | None = None

    def send(self, unicast: Unicast, holds: int = 0) -> None:
        standing, path, events = self._standing, self._standing.path, self._end.radio.events
        is_fresh = path is not None and standing.has_failed_over and events.now - path.since < _HOLD_CHIPS
        if not (standing.is_lost or is_fresh):
            self.forward(unicast, None)
        elif holds < _MOST_HOLDS:
            events.after(_HOLD_CHIPS, self.send, unicast, holds + 1)

    def forward(self, unicast: Unicast, sender: int | None) -> None:
        """Take the next hop. `sender` is the node whose frame has brought it, if any has."""
        radio, path, client = self._end.radio, self._standing.path, self._role.client
        if unicast.destination == radio.index:
            radio.world.upper.on_unicast(radio.index, unicast.content, sender is not None)
        elif client is not None and unicast.destination == client.node:
            self._post(
                QueuedFrame(client.pair.link.back, client.bss, unicast), unicast, client.traffic.is_active
            )
        elif path is not None and sender != path.neighbour.peer.index:
            self._post(QueuedFrame(path.link, path.bss, unicast), unicast, self._routes.is_active)

    def lodge_notices(self, content: bytes) -> None:
        path, outbox = self._standing.path, self._end.outbox
        if self._notices is not None:
            outbox.withdraw(self._notices)
            self._notices = None
        if path is not None:
            self._notices = QueuedFrame(path.link, path.bss, RelayNotices(content))
            outbox.post(self._notices)

    def _post(self, frame: QueuedFrame, unicast: Unicast, has_sps: bool) -> None:
        if unicast.can_wait and has_sps and frame.bss.announces_sps and self._end.relay_link is None:
            self._end.outbox.keep_for_sp(frame)
        else:
            self._end.outbox.post(frame)
