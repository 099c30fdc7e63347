"""The checker's own reading of a MAC header."""

from typing import Final

import attrs

from sixtyhop.mac.compliance.airtime import airtime
from sixtyhop.mac.compliance.bodies import Body, read_beacon, read_management

# Kinds of frame, numbered as in Wireshark's `wlan.fc.type_subtype`.
ASSOCIATION_REQUEST, ASSOCIATION_RESPONSE, REASSOCIATION_REQUEST, REASSOCIATION_RESPONSE = range(4)
PROBE_REQUEST, PROBE_RESPONSE, DISASSOCIATION, DEAUTHENTICATION, ACTION, ACTION_NO_ACK = 4, 5, 10, 12, 13, 14
BLOCK_ACK_REQUEST, BLOCK_ACK, RTS, ACK, CF_END = 0x18, 0x19, 0x1B, 0x1D, 0x1E
QOS_DATA, QOS_NULL, BEACON = 0x28, 0x2C, 0x30
POLL, SPR, GRANT, DMG_CTS, DMG_DTS, GRANT_ACK, SSW, SSW_FEEDBACK, SSW_ACK = range(0x162, 0x16B)
#: It has no MAC header, and so no number of Wireshark's.
SHORT_SSW: Final = 0x1000

REQUESTS_TO_JOIN: Final = frozenset((ASSOCIATION_REQUEST, REASSOCIATION_REQUEST))
ANSWERS_TO_JOIN: Final = frozenset((ASSOCIATION_RESPONSE, REASSOCIATION_RESPONSE))
CONTROL_PHY_KINDS: Final = frozenset(
    (BEACON, SSW, SSW_FEEDBACK, SSW_ACK, RTS, DMG_CTS, DMG_DTS, CF_END, POLL, SPR, GRANT)
)
#: 802.11ay sends these as 802.11ad does.
DMG_ONLY_KINDS: Final = frozenset((BEACON, SSW, SSW_FEEDBACK, SSW_ACK))
ACKS: Final = (ACK, BLOCK_ACK)
DYNAMIC_KINDS: Final = frozenset((POLL, SPR, GRANT, GRANT_ACK))
# Types of Block Ack.
EXTENDED_COMPRESSED, COMPRESSED, EDMG_COMPRESSED = 1, 2, 8
FCS_BYTES: Final = 4
SEQUENCE_NUMBERS: Final = 4096
#: A name and the shortest length, with FCS. Control frames have no other length, but for Block Ack variants.
KINDS: Final = {
    ASSOCIATION_REQUEST: ("Association Request", 32), ASSOCIATION_RESPONSE: ("Association Response", 34),
    REASSOCIATION_REQUEST: ("Reassociation Request", 38),
    REASSOCIATION_RESPONSE: ("Reassociation Response", 34), PROBE_REQUEST: ("Probe Request", 28),
    PROBE_RESPONSE: ("Probe Response", 40), DISASSOCIATION: ("Disassociation", 30),
    DEAUTHENTICATION: ("Deauthentication", 30), ACTION: ("Action", 30), ACTION_NO_ACK: ("Action No Ack", 30),
    BLOCK_ACK_REQUEST: ("Block Ack Request", 24), BLOCK_ACK: ("Block Ack", 32), RTS: ("RTS", 20),
    ACK: ("Ack", 14), CF_END: ("CF-End", 20), QOS_DATA: ("QoS Data", 30), QOS_NULL: ("QoS Null", 30),
    BEACON: ("DMG Beacon", 34), POLL: ("Poll", 22), SPR: ("SPR", 27), GRANT: ("Grant", 27),
    DMG_CTS: ("DMG CTS", 20), DMG_DTS: ("DMG DTS", 26), GRANT_ACK: ("Grant Ack", 27), SSW: ("SSW", 26),
    SSW_FEEDBACK: ("SSW-Feedback", 28), SSW_ACK: ("SSW-Ack", 28), SHORT_SSW: ("Short SSW", 6),
}  # fmt: skip

_CONTROL_EXTENSION: Final = 0x16


@attrs.define
class Frame:
    """`octets` is what was captured, less the FCS. `length` is the length on the air, with it.

    `ta` is empty where the frame names no transmitter, until an exchange shows who sent it.
    """

    number: int
    kind: int
    flags: int
    duration: int
    ra: bytes
    ta: bytes
    octets: bytes
    length: int
    is_data: bool
    #: For data: where the body starts, and the QoS Control field.
    header_bytes: int = 0
    qos: int = 0
    body: Body | None = None
    #: Its PPDU's mode is not stated, and may be one of 802.11ay.
    may_be_edmg: bool = False

    @property
    def name(self) -> str:
        return KINDS[self.kind][0] if self.kind in KINDS else f"frame of type {self.kind:#x}"

    @property
    def is_whole(self) -> bool:
        return len(self.octets) + FCS_BYTES >= self.length

    @property
    def is_management(self) -> bool:
        return self.kind < 0x10

    @property
    def is_retry(self) -> bool:
        return self.flags & 0x08 != 0

    @property
    def has_more_data(self) -> bool:
        return self.flags & 0x20 != 0

    @property
    def is_protected(self) -> bool:
        return self.flags & 0x40 != 0

    @property
    def has_four_addresses(self) -> bool:
        return self.is_data and self.flags & 3 == 3

    @property
    def tid(self) -> int:
        return self.qos & 15

    @property
    def sets_reverse_bit(self) -> bool:
        """From a holder it grants reverse direction, and in a reply it is More PPDU."""
        return self.qos & 0x200 != 0

    @property
    def has_ac_constraint(self) -> bool:
        return self.qos & 0x8000 != 0

    @property
    def is_to_group(self) -> bool:
        return not self.ra or self.ra[0] & 1 == 1

    @property
    def bssid(self) -> bytes:
        """Of a management frame, or of data that goes straight from one station to another."""
        return self.octets[16:22]

    @property
    def sequence(self) -> int:
        return self.octets[22] >> 4 | self.octets[23] << 4

    @property
    def block_ack_type(self) -> int:
        """Of a Block Ack or its request."""
        return self.field(16, 1) >> 1 & 15

    @property
    def is_edmg_block_ack(self) -> bool:
        return self.kind == BLOCK_ACK and self.block_ack_type == EDMG_COMPRESSED

    def read_body(self) -> Body | None:
        """For a frame that holds its kind's shortest length."""
        if self.kind == BEACON:
            return read_beacon(self.octets)
        return (
            read_management(self.kind, self.octets) if self.is_management and not self.is_protected else None
        )

    def field(self, offset: int, size: int) -> int:
        return int.from_bytes(self.octets[offset : offset + size], "little")


def control_time(kind: int) -> float:
    """How long a control frame lasts at MCS 0."""
    return airtime("0", KINDS[kind][1])


def show(address: bytes) -> str:
    return address.hex(":")


def read_header(number: int, octets: bytes, length: int) -> Frame:
    """`octets` holds at least Frame Control and Duration. Addresses that it lacks come out short."""
    first, flags = octets[0], octets[1]
    kind = (first & 0x0C) << 2 | first >> 4
    if kind == _CONTROL_EXTENSION:
        kind = kind << 4 | flags & 0x0F
    ra, ta = octets[4:10], octets[10:16]
    if kind == BEACON:
        ra, ta = b"", ra
    elif kind in (ACK, DMG_DTS):
        ta = b""
    is_data = first & 0x0C == 0x08
    frame = Frame(number, kind, flags, octets[2] | octets[3] << 8, ra, ta, octets, length, is_data)
    if is_data:
        frame.header_bytes = size = 32 if flags & 3 == 3 else 26
        if len(octets) >= size:
            frame.qos = octets[size - 2] | octets[size - 1] << 8
    return frame
