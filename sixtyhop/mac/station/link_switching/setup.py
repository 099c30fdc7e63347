"""The standard's relay search, measurement and relay link set-up (RLS), from a client's side."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Final

from sixtyhop.mac.air.link import Link
from sixtyhop.mac.air.queued_frame import QueuedFrame
from sixtyhop.mac.frames import elements, relay
from sixtyhop.mac.frames.fields import AP_AID
from sixtyhop.mac.frames.management import Header

if TYPE_CHECKING:
    from sixtyhop.mac.ap.access_point import AccessPoint
    from sixtyhop.mac.station.station import Station

#: A set-up that has not ended after this many beacon intervals is given up.
SET_UP_INTERVALS: Final = 3
_MOST_CANDIDATES: Final = 4


def relay_link(client: Station, helper: Station, ap: AccessPoint) -> relay.RelayLink:
    aids = ap.roster.aids
    return relay.RelayLink(
        source_aid=aids.get(client, 0), relay_aid=aids.get(helper, 0), destination_aid=AP_AID
    )


def is_free(helper: Station, ap: AccessPoint) -> bool:
    return helper.ap is ap and helper.is_served and helper.client is None and helper.stands_by_for is None


class RelaySetUp:
    """Search Request and Response; a measurement from each candidate; RLS Request and Response; Announcement.

    The AP is the far end of the relay link. `done(relay)` runs if the set-up succeeds.
    """

    def __init__(self, client: Station, ap: AccessPoint, done: Callable[[Station], None]) -> None:
        self.is_current = True
        self._client = client
        self._ap = ap
        self._done = done
        self._direct = client.primary
        self._candidates: list[Station] = []
        self._rates_mbps: dict[Station, float] = {}
        search = partial(relay.search_request, destination_aid=AP_AID)
        self._send(self._direct, relay.SEARCH_REQUEST_BYTES, search, self._answer_search)

    def _send(
        self,
        link: Link,
        psdu_bytes: int,
        build: Callable[[Header], bytes],
        then: Callable[[], None] | None,
        otherwise: Callable[[], None] | None = None,
    ) -> None:
        def on_receipt() -> None:
            if self.is_current and then is not None:
                then()

        def on_done(answered: bool) -> None:
            if self.is_current and otherwise is not None and frame.on_receipt is not None:
                otherwise()

        frame = QueuedFrame(link, self._ap.bss, psdu_bytes, build, on_receipt=on_receipt, on_done=on_done)
        self._ap.network.post(frame)

    def _answer_search(self) -> None:
        ap = self._ap
        listed = [
            each
            for each in ap.roster.members
            if each.role == "relay" and not each.legacy and is_free(each, ap)
        ]
        if listed:
            # Clients reach relays in short CBAPs, which an AP without signalling would not open.
            ap.expect_newcomer()
        self._send(
            self._direct.back, relay.SEARCH_RESPONSE_BYTES, relay.search_response, partial(self._sift, listed)
        )

    def _sift(self, listed: list[Station]) -> None:
        client = self._client
        heard = [
            each for helper in listed if (each := client.neighbours.get(helper.index)) and each.is_promising
        ]
        heard.sort(key=lambda each: -each.snr_db)
        trained = [each.peer.index for each in heard if each.beams is not None][:_MOST_CANDIDATES]
        if heard and not trained:
            client.training_target = client.training_target or heard[0].peer
        self._candidates = client.network.stations_among(trained)
        self._measure_next()

    def _measure_next(self) -> None:
        if self._candidates:
            helper = self._candidates.pop()
            link, report = self._client.neighbour(helper).link, partial(self._report, helper)
            self._send(
                link, relay.MEASUREMENT_REQUEST_BYTES, relay.measurement_request, report, self._measure_next
            )
        elif self._rates_mbps:
            helper = max(self._rates_mbps, key=self._rates_mbps.__getitem__)
            self._request(self._client.neighbour(helper).link, helper, partial(self._pass_request_on, helper))

    def _report(self, helper: Station) -> None:
        access = self._client.neighbour(helper)
        onward = helper.pair
        measured = (
            [relay.Measurement(AP_AID, onward.snr_db)] if helper.ap is self._ap and onward.rate_mbps else []
        )
        onward_mbps = onward.rate_mbps if measured else 0.0

        def take() -> None:
            if onward_mbps > 0 and access.rate_mbps > 0:
                self._rates_mbps[helper] = 1 / (1 / onward_mbps + 1 / access.rate_mbps)
            self._measure_next()

        build = partial(relay.measurement_report, measurements=measured)
        self._send(
            access.link.back, relay.measurement_report_bytes(len(measured)), build, take, self._measure_next
        )

    def _request(self, link: Link, helper: Station, then: Callable[[], None]) -> None:
        settings = self._client.network.options.relaying
        amplifies = settings.link_switching == "fd-af"
        parameters = elements.relay_transfer_parameters(
            full_duplex=amplifies,
            alternation=settings.alternation,
            link_change_interval_us=settings.link_change_interval_us,
            data_sensing_us=settings.data_sensing_us if amplifies else 0,
            first_period_us=0 if amplifies else settings.first_period_us,
            second_period_us=0 if amplifies else settings.second_period_us,
        )
        ends = relay_link(self._client, helper, self._ap)
        build = partial(relay.rls_request, link=ends, transfer_parameters=parameters, full_duplex=amplifies)
        self._send(link, relay.RLS_REQUEST_BYTES, build, then)

    def _pass_request_on(self, helper: Station) -> None:
        # Wireshark cannot read a refusal, so a relay that has been taken meanwhile lets the request lapse.
        if is_free(helper, self._ap):
            self._request(helper.primary, helper, partial(self._respond, helper))

    def _respond(self, helper: Station) -> None:
        def pass_on() -> None:
            link = self._client.neighbour(helper).link.back
            self._send(link, relay.RLS_RESPONSE_BYTES, relay.rls_response, partial(self._announce, helper))

        if helper.ap is self._ap:
            self._send(helper.primary.back, relay.RLS_RESPONSE_BYTES, relay.rls_response, pass_on)

    def _announce(self, helper: Station) -> None:
        def finish() -> None:
            if is_free(helper, self._ap):
                self._done(helper)

        build = partial(relay.rls_announcement, link=relay_link(self._client, helper, self._ap))
        self._send(self._direct, relay.RLS_ANNOUNCEMENT_BYTES, build, finish)
