"""What the frames of relay search and relay link set-up (RLS) say. The far end of a relay link is the AP."""

import attrs

from sixtyhop.mac.frames import relay
from sixtyhop.mac.frames.bodies import Body
from sixtyhop.mac.frames.fields import AP_AID
from sixtyhop.mac.frames.management import Header
from sixtyhop.mac.frames.relay import RelayAids


@attrs.frozen
class RelayEnds:
    """A client and a relay, by number and by AID."""

    client: int
    relay: int
    client_aid: int
    relay_aid: int

    def aids(self) -> RelayAids:
        return RelayAids(source_aid=self.client_aid, relay_aid=self.relay_aid, destination_aid=AP_AID)


@attrs.frozen
class SearchRequest(Body):
    """A client asks its AP for relays."""

    def psdu_bytes(self) -> int:
        return relay.SEARCH_REQUEST_BYTES

    def encode(self, header: Header) -> bytes:
        return relay.search_request(header, destination_aid=AP_AID)


@attrs.frozen
class SearchResponse(Body):
    """The AID of each free relay, by its number."""

    relays: dict[int, int]

    def psdu_bytes(self) -> int:
        return relay.SEARCH_RESPONSE_BYTES

    def encode(self, header: Header) -> bytes:
        return relay.search_response(header)


@attrs.frozen
class MeasurementRequest(Body):
    """A client asks a relay about its link to the AP."""

    def psdu_bytes(self) -> int:
        return relay.MEASUREMENT_REQUEST_BYTES

    def encode(self, header: Header) -> bytes:
        return relay.measurement_request(header)


@attrs.frozen
class MeasurementReport(Body):
    """A relay's link to the AP. `rate_mbps` is 0 if it has none."""

    snr_db: float
    rate_mbps: float

    def psdu_bytes(self) -> int:
        return relay.measurement_report_bytes(self.rate_mbps > 0)

    def encode(self, header: Header) -> bytes:
        measured = [relay.Measurement(AP_AID, self.snr_db)] if self.rate_mbps > 0 else []
        return relay.measurement_report(header, measurements=measured)


@attrs.frozen
class RlsRequest(Body):
    """From a client through its relay to the AP. `transfer_parameters` is a whole element."""

    ends: RelayEnds
    transfer_parameters: bytes
    full_duplex: bool

    def psdu_bytes(self) -> int:
        return relay.RLS_REQUEST_BYTES

    def encode(self, header: Header) -> bytes:
        return relay.rls_request(
            header,
            link=self.ends.aids(),
            transfer_parameters=self.transfer_parameters,
            full_duplex=self.full_duplex,
        )


@attrs.frozen
class RlsResponse(Body):
    """From the AP through the relay to its client."""

    ends: RelayEnds

    def psdu_bytes(self) -> int:
        return relay.RLS_RESPONSE_BYTES

    def encode(self, header: Header) -> bytes:
        return relay.rls_response(header)


@attrs.frozen
class RlsAnnouncement(Body):
    """A client tells its AP that its relay link stands."""

    ends: RelayEnds

    def psdu_bytes(self) -> int:
        return relay.RLS_ANNOUNCEMENT_BYTES

    def encode(self, header: Header) -> bytes:
        return relay.rls_announcement(header, link=self.ends.aids())


@attrs.frozen
class RlsTeardown(Body):
    """One of the three tells another that the relay no longer serves the client."""

    ends_path = True

    ends: RelayEnds

    def psdu_bytes(self) -> int:
        return relay.RLS_TEARDOWN_BYTES

    def encode(self, header: Header) -> bytes:
        return relay.rls_teardown(header, link=self.ends.aids())
