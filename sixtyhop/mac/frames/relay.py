"""The Action frames of relay search and relay link set-up (RLS), laid out as Wireshark reads them."""

from collections.abc import Sequence
from typing import Final

import attrs

from sixtyhop.mac.frames import elements, fields
from sixtyhop.mac.frames.action import DMG_CATEGORY, action, dialog_token
from sixtyhop.mac.frames.fields import pack_bits
from sixtyhop.mac.frames.management import STATUS_SUCCESS, Header

SEARCH_REQUEST_BYTES: Final = 33
SEARCH_RESPONSE_BYTES: Final = 33
MEASUREMENT_REQUEST_BYTES: Final = 31
RLS_REQUEST_BYTES: Final = 59
RLS_RESPONSE_BYTES: Final = 35
RLS_ANNOUNCEMENT_BYTES: Final = 39
RLS_TEARDOWN_BYTES: Final = 36


@attrs.frozen(kw_only=True)
class RelayAids:
    source_aid: int
    relay_aid: int
    destination_aid: int

    def encode(self) -> bytes:
        return pack_bits((self.destination_aid, 16), (self.relay_aid, 16), (self.source_aid, 16))


@attrs.frozen
class Measurement:
    peer_aid: int
    snr_db: float
    angle_deg: float = 0.0
    recommended: bool = False

    def encode(self) -> bytes:
        angle = pack_bits((self.recommended, 1), (round(self.angle_deg / 2), 7), (0, 8))
        return pack_bits((self.peer_aid, 8), (fields.snr_octet(self.snr_db), 8)) + angle


def search_request(header: Header, *, destination_aid: int, token: int = 1) -> bytes:
    return action(header, DMG_CATEGORY, 8, dialog_token(token) + pack_bits((destination_aid, 16)))


def search_response(header: Header, *, token: int = 1, status: int = STATUS_SUCCESS) -> bytes:
    """Wireshark's layout has no list of relays."""
    return action(header, DMG_CATEGORY, 9, dialog_token(token) + pack_bits((status, 16)))


def measurement_request(header: Header, *, token: int = 1) -> bytes:
    return action(header, DMG_CATEGORY, 10, dialog_token(token))


def measurement_report_bytes(peers: int) -> int:
    return 31 + 4 * peers


def measurement_report(header: Header, measurements: Sequence[Measurement], *, token: int = 1) -> bytes:
    peers = b"".join(measurement.encode() for measurement in measurements)
    return action(header, DMG_CATEGORY, 11, dialog_token(token) + peers)


def rls_request(
    header: Header, link: RelayAids, *, transfer_parameters: bytes, full_duplex: bool = False, token: int = 1
) -> bytes:
    """`transfer_parameters` is a whole Relay Transfer Parameter Set element."""
    end = elements.relay_capabilities(uses_relay=True, full_duplex=full_duplex)
    middle = elements.relay_capabilities(can_relay=True, full_duplex=full_duplex)
    rest = dialog_token(token) + link.encode() + end + middle + end + transfer_parameters
    return action(header, DMG_CATEGORY, 12, rest)


def rls_response(
    header: Header,
    *,
    token: int = 1,
    destination_status: int = STATUS_SUCCESS,
    relay_status: int = STATUS_SUCCESS,
) -> bytes:
    """Wireshark takes the two statuses for elements, so it reads only a success without complaint."""
    statuses = pack_bits((destination_status, 16), (relay_status, 16))
    return action(header, DMG_CATEGORY, 13, dialog_token(token) + statuses)


def rls_announcement(
    header: Header, link: RelayAids, *, token: int = 1, status: int = STATUS_SUCCESS
) -> bytes:
    return action(header, DMG_CATEGORY, 14, dialog_token(token) + pack_bits((status, 16)) + link.encode())


def rls_teardown(header: Header, link: RelayAids) -> bytes:
    return action(header, DMG_CATEGORY, 15, link.encode())
