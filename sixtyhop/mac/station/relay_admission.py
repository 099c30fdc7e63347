"""How a relay passes a client's request to join on to its AP, and the answer back."""

from functools import partial
from typing import Final

from sixtyhop.core.time import CHIPS_PER_TU
from sixtyhop.mac.access.end import End
from sixtyhop.mac.access.turned_away import TurnedAway
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.queued_frame import QueuedFrame
from sixtyhop.mac.frames import elements
from sixtyhop.mac.frames.bodies import COMEBACK_TU, AssociationRequest, AssociationResponse
from sixtyhop.mac.frames.management import STATUS_SUCCESS, STATUS_TRY_LATER
from sixtyhop.mac.station.path import Standing
from sixtyhop.mac.station.relay_role import Client, RelayRole
from sixtyhop.mac.timing import REFUSAL_WAIT

#: A scanning client leaves a taken relay alone for as long as it may take to move that relay's client.
ROOM_MAKING_INTERVALS: Final = 3


class RelayAdmission:
    """The relay's side of association. Once it has passed a request on, it waits an interval for no other client."""

    def __init__(self, end: End, standing: Standing, role: RelayRole) -> None:
        self.turned_away = TurnedAway(end.radio.world)
        self._end = end
        self._standing = standing
        self._role = role
        self._request: AssociationRequest | None = None
        self._promised_until = 0
        # The client that the AP has accepted, until that acknowledges the answer.
        self._accepted: Client | None = None
        # Of those turned away, the ones for which the AP had no place either.
        self._without_place: set[int] = set()

    @property
    def is_promised(self) -> bool:
        return self._request is not None and self._end.radio.events.now < self._promised_until

    def on_request(self, bss: Bss, request: AssociationRequest) -> None:
        path, station = self._standing.path, request.station
        if path is not None and path.bss is bss and self._is_free_for(request):
            self._request, self._promised_until = request, bss.events.now + bss.interval
            self._end.outbox.post(QueuedFrame(path.link, bss, request, urgent=True))
            return
        if request.current_ap is None:
            self._without_place.discard(station)
            wait = COMEBACK_TU * CHIPS_PER_TU + ROOM_MAKING_INTERVALS * bss.interval
            self.turned_away.note(self._end.pair_with(station), wait)
        radio = self._end.radio
        refusal = AssociationResponse(
            station=station,
            ap=bss.index,
            status=STATUS_TRY_LATER,
            aid=0,
            reassociation=request.current_ap is not None,
            capabilities=radio.capabilities(),
            operation=elements.dmg_operation(max_lost_beacons=radio.settings.max_lost_beacons),
        )
        self._end.outbox.post(QueuedFrame(self._end.pair_with(station).link.back, bss, refusal, urgent=True))

    def on_response(self, bss: Bss, response: AssociationResponse) -> None:
        """From its AP."""
        request, pair = self._request, self._end.pair_with(response.station)
        if request is None or request.station != response.station:
            return
        frame = QueuedFrame(pair.link.back, bss, response, urgent=True)
        if response.status == STATUS_SUCCESS:
            self.offer(Client(request, pair, bss, response.aid), frame)
            return
        self._request = None
        if request.current_ap is None:
            self._without_place.add(request.station)
            self.turned_away.note(pair, REFUSAL_WAIT)
        self._end.outbox.post(frame)

    def offer(self, client: Client, response: QueuedFrame) -> None:
        """Send the AP's acceptance to the client, which joins by acknowledging it."""
        self._accepted, response.on_done = client, partial(self._responded, client)
        # Word that the path is gone would be out of date.
        self._end.outbox.withdraw_if(lambda each: each.link is response.link and each.body.ends_path)
        self._end.outbox.post(response)

    def take_up(self, station: int, bss: Bss) -> None:
        """The station has shown in that BSS that it has the acceptance, if it was sent one."""
        client, path = self._accepted, self._standing.path
        if client is not None and client.node == station and path is not None and path.bss is bss:
            self._accepted = self._request = None
            self.turned_away.forget(station)
            self._role.take(client)

    def withdraw(self) -> None:
        """The relay's own path has ended or failed."""
        if self._accepted is not None:
            link = self._accepted.pair.link.back
            self._end.outbox.withdraw_if(lambda each: each.link is link and each.on_done is not None)
        self._accepted = self._request = None

    def _is_free_for(self, request: AssociationRequest) -> bool:
        client, promised = self._role.client, self._request
        if client is not None and client.node != request.station:
            return False
        if promised is not None and self.is_promised and promised.station != request.station:
            return False
        # An unserved station comes before one that only wants a faster path.
        is_kept = request.is_ordered and bool(self.turned_away.waiting().keys() - self._without_place)
        return self._standing.is_served and not is_kept

    def _responded(self, client: Client, answered: bool) -> None:
        if answered and client is self._accepted:
            self.take_up(client.node, client.bss)
