"""A relay's side of a client's relay link."""

from sixtyhop.mac.access.end import End
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.link import Link
from sixtyhop.mac.air.queued_frame import QueuedFrame
from sixtyhop.mac.frames.bodies import AssociationRequest, Body, Tspec
from sixtyhop.mac.frames.relay_bodies import (
    MeasurementReport,
    MeasurementRequest,
    RelayEnds,
    RlsRequest,
    RlsResponse,
)
from sixtyhop.mac.station.link_switching.setup import SET_UP_INTERVALS
from sixtyhop.mac.station.path import Path, Standing
from sixtyhop.mac.station.relay_role import Client, RelayRole


class SwitchingRelay:
    """Answers measurements, passes RLS frames on, and then stands by for that one client."""

    def __init__(self, end: End, standing: Standing, role: RelayRole) -> None:
        self._end = end
        self._standing = standing
        self._role = role
        # What it has agreed to, on which path of its own, and when.
        self._agreed: tuple[RelayEnds, Path, int] | None = None

    def stands_by_for(self, client: int) -> bool:
        agreed, carried, standing = self._agreed, self._role.client, self._standing
        if agreed is None or agreed[0].client != client or agreed[1] is not standing.path:
            return False
        return standing.is_served and (carried is None or carried.node == client)

    def on_frame(self, sender: int, bss: Bss, body: Body) -> None:
        path = self._standing.path
        if path is None or path.bss is not bss:
            return
        if isinstance(body, MeasurementRequest):
            self._send(
                self._link_to(sender), bss, MeasurementReport(path.neighbour.snr_db, path.neighbour.rate_mbps)
            )
        # Wireshark cannot read a refusal, so a relay that has been taken meanwhile lets the request lapse.
        elif isinstance(body, RlsRequest) and self._is_free_for(sender):
            self._send(path.link, bss, body)
        elif isinstance(body, RlsResponse) and self._is_free_for(body.ends.client):
            self._agreed = (body.ends, path, bss.events.now)
            self._send(self._link_to(body.ends.client), bss, body)

    def on_teardown(self, client: int) -> None:
        """From the client itself."""
        if self._agreed is not None and self._agreed[0].client == client:
            self._agreed, carried = None, self._role.client
            if carried is not None and carried.node == client and carried.is_switched:
                self._role.forget()

    def on_switched(self, to_relay: bool) -> None:
        assert self._agreed is not None
        ends, path, _ = self._agreed
        if not to_relay:
            self._role.forget()
            return
        pair = self._end.pair_with(ends.client)
        request = AssociationRequest(
            station=ends.client,
            capabilities=pair.station.capabilities(),
            current_ap=path.bss.index,
            legacy=False,
            traffic=Tspec(True, True, False, None),
            is_ordered=False,
        )
        client = Client(request, pair, path.bss, ends.client_aid)
        client.is_switched = True
        self._role.take(client, is_known=True)

    def _is_free_for(self, client: int) -> bool:
        """An agreement lapses if its client has not taken it up, or has ended it unheard."""
        agreed, is_taken = self._agreed, False
        if agreed is not None and agreed[0].client != client and agreed[1] is self._standing.path:
            is_young = agreed[1].bss.events.now < agreed[2] + SET_UP_INTERVALS * agreed[1].bss.interval
            record = self._end.relay_link_of(agreed[0].client)
            is_taken = is_young or (record is not None and record.relay == self._end.radio.index)
        return self._standing.is_served and self._role.client is None and not is_taken

    def _link_to(self, client: int) -> Link:
        return self._end.pair_with(client).link.back

    def _send(self, link: Link, bss: Bss, body: Body) -> None:
        self._end.outbox.post(QueuedFrame(link, bss, body))
