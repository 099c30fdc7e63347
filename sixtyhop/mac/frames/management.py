"""Management frames: a `Header` and a body. Lengths leave out any `elements` that the caller adds."""

from typing import Final

import attrs

from sixtyhop.mac.frames import elements as element_of
from sixtyhop.mac.frames import fields
from sixtyhop.mac.frames.beacon import INFRASTRUCTURE_BSS
from sixtyhop.mac.frames.fields import mpdu, pack_bits

#: The header and the FCS.
MANAGEMENT_BYTES: Final = 28
ASSOCIATION_RESPONSE_BYTES: Final = 70
DISASSOCIATION_BYTES: Final = 30

STATUS_SUCCESS: Final = 0
STATUS_REFUSED: Final = 1
STATUS_AP_FULL: Final = 17
#: The status that goes with `elements.comeback_time`.
STATUS_TRY_LATER: Final = 30
STATUS_DECLINED: Final = 37
REASON_UNSPECIFIED: Final = 1
REASON_INACTIVITY: Final = 4
REASON_AP_FULL: Final = 5
REASON_NOT_ASSOCIATED: Final = 7
REASON_LEAVING: Final = 8


@attrs.frozen
class Header:
    ra: bytes
    ta: bytes
    bssid: bytes
    sequence: int = 0
    duration_us: int = 0
    retry: bool = False

    def frame(self, subtype: int, body: bytes) -> bytes:
        addresses = self.ra + self.ta + self.bssid + fields.sequence_control(self.sequence)
        return mpdu(subtype << 4, fields.RETRY_FLAG if self.retry else 0, self.duration_us, addresses + body)


def association_request_bytes(ssid: bytes, *, reassociation: bool = False) -> int:
    return (64 if reassociation else 58) + len(ssid)


def association_request(
    header: Header,
    *,
    ssid: bytes,
    capabilities: bytes,
    current_ap: bytes | None = None,
    elements: bytes = b"",
) -> bytes:
    """With `current_ap`, a Reassociation Request. `capabilities` is a whole DMG Capabilities element."""
    fixed = pack_bits((0, 16), (1, 16)) + (current_ap or b"")
    return header.frame(2 if current_ap else 0, fixed + element_of.ssid(ssid) + capabilities + elements)


def association_response(
    header: Header,
    *,
    aid: int,
    capabilities: bytes,
    operation: bytes,
    status: int = STATUS_SUCCESS,
    reassociation: bool = False,
    comeback_tu: int | None = None,
    elements: bytes = b"",
) -> bytes:
    """`capabilities` and `operation` are whole elements. A comeback time adds `COMEBACK_TIME_BYTES`."""
    fixed = pack_bits((INFRASTRUCTURE_BSS, 16), (status, 16), (aid, 16))
    comeback = b"" if comeback_tu is None else element_of.comeback_time(comeback_tu)
    # 802.11ay's two elements come after both of 802.11ad's.
    dmg = capabilities[: element_of.DMG_CAPABILITIES_BYTES] + operation[: element_of.DMG_OPERATION_BYTES]
    edmg = capabilities[element_of.DMG_CAPABILITIES_BYTES :] + operation[element_of.DMG_OPERATION_BYTES :]
    return header.frame(3 if reassociation else 1, fixed + comeback + dmg + edmg + elements)


def disassociation(header: Header, *, reason: int, elements: bytes = b"") -> bytes:
    return header.frame(10, pack_bits((reason, 16)) + elements)
