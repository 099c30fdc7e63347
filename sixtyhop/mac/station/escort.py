"""How a relay tells its client that their path is gone, or takes it along to another AP."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

import attrs

from sixtyhop.mac.air.queued_frame import QueuedFrame
from sixtyhop.mac.frames import action
from sixtyhop.mac.frames import relay as relay_frames
from sixtyhop.mac.frames.management import STATUS_AP_FULL, STATUS_SUCCESS, Header
from sixtyhop.mac.station.path_change import PathChange
from sixtyhop.mac.transfer.hop import Hop

if TYPE_CHECKING:
    from sixtyhop.mac.ap.access_point import AccessPoint
    from sixtyhop.mac.station.station import Station

#: A relay puts its client before its own data for at most this many of the short CBAPs' periods.
_QUIET_WINDOWS: Final = 4


def tell_path_is_gone(relay: Station) -> None:
    client = relay.client
    if client is None or client.ap is None:
        return
    aids = client.ap.roster.aids
    link = relay_frames.RelayLink(
        source_aid=aids.get(client, 0), relay_aid=aids.get(relay, 0), destination_aid=0
    )

    def on_receipt() -> None:
        if client.relay is relay and not client.has_path_beyond_peer:
            client.watch.lose("its relay has no path for it")

    def build(header: Header) -> bytes:
        return relay_frames.rls_teardown(header, link=link)

    psdu_bytes = relay_frames.RLS_TEARDOWN_BYTES
    relay.outbox.post(
        QueuedFrame(client.primary.back, client.ap.bss, psdu_bytes, build, on_receipt=on_receipt, urgent=True)
    )


class Escort:
    """A relay that has changed AP asks for its client too, and takes the answer back to the old BSS.

    The client, which waits there with its beam on the relay, need not contend with the relay's own data.
    """

    def __init__(self, relay: Station, client: Station, ap: AccessPoint) -> None:
        self._relay = relay
        self._client = client
        self._ap = ap
        self._change = PathChange(client, client.pair, ap, relay, "follow")
        self._frames: list[QueuedFrame] = []
        self._held: list[Hop] = []
        self._knows_timing = False

    def start(self) -> None:
        relay, to_client = self._relay, self._client.primary.back
        # Word that the path is gone would be out of date.
        for frame in [each for each in relay.outbox.frames if each.link is to_client]:
            relay.outbox.withdraw(frame)
        self._ask()
        # Once the relay has taken up its new path.
        relay.events.after(0, self._hold_data)
        relay.events.after(_QUIET_WINDOWS * self._ap.bss.cbap_period, self._release_data)

    def _hold_data(self) -> None:
        """An exchange of its own data would outlast the short CBAP of the old BSS."""
        self._held = [hop for hop in self._relay.hops() if hop.contends]
        for hop in self._held:
            hop.contends = False

    def _release_data(self) -> None:
        if any(not hop.closed for hop in self._held):
            self._relay.contend_until_scheduled()
        self._held = []

    def _ask(self) -> None:
        """It asks again whenever a frame is lost for good, until the client has followed or gone."""
        relay = self._relay
        if not self._is_due():
            for frame in self._frames:
                relay.network.outbox_of(frame.link).withdraw(frame)
            return
        relay.events.after(self._ap.bss.cbap_period, self._ask)
        if not any(frame in relay.network.outbox_of(frame.link).frames for frame in self._frames):
            self._frames = []
            self._post(self._change.request_frame(relay.primary, self._at_ap))

    def _is_due(self) -> bool:
        relay, client = self._relay, self._client
        return relay.ap is self._ap and relay.client is client and client.ap is not self._ap

    def _post(self, frame: QueuedFrame) -> None:
        self._frames.append(frame)
        self._ap.network.post(frame)

    def _at_ap(self) -> None:
        if self._is_due():
            status = STATUS_SUCCESS if self._ap.roster.reserve(self._client) else STATUS_AP_FULL
            self._post(self._change.response_frame(self._relay.primary.back, status, self._back_at_relay))

    def _back_at_relay(self, status: int) -> None:
        ap, link, old_ap = self._ap, self._client.primary.back, self._client.ap
        if not self._is_due() or old_ap is None:
            return
        if status != STATUS_SUCCESS:
            self._relay.release_client()
            return

        def build(header: Header) -> bytes:
            timing = {"tsf_us": ap.bss.tsf_us(ap.events.now), "interval_tu": ap.settings.beacon_interval_tu}
            return action.announce(attrs.evolve(header, bssid=ap.address), **timing, elements=b"")

        self._post(
            QueuedFrame(
                link, old_ap.bss, action.ANNOUNCE_BYTES, build, on_receipt=self._announced, urgent=True
            )
        )
        self._post(self._change.response_frame(link, status, self._at_client, old_ap))

    def _announced(self) -> None:
        self._knows_timing = True
        self._client.neighbour(self._relay).bss = self._ap

    def _at_client(self, status: int) -> None:
        client = self._client
        if not (self._is_due() and self._knows_timing and client in self._ap.roster.aids):
            return
        if (own := client.change) is not None:
            own.cancel()
            if own.reason == "order":
                client.network.upper.on_path(client.index, False, True)
        self._change.complete()
        self._release_data()
