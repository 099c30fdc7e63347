"""The checker's own reading of the bodies of beacons and management frames."""

import struct
from typing import Final

import attrs

SSID, SUPPORTED_RATES, TIMEOUT_INTERVAL, EXTENDED_SCHEDULE, NEXT_ATI = 0, 1, 56, 144, 147
CAPABILITIES, OPERATION, BEAM_REFINEMENT, RELAY_CAPABILITIES, RELAY_PARAMETERS = 148, 151, 153, 167, 168
EDCA_PARAMETERS, VENDOR, EXTENDED = 12, 221, 255
# Extended elements, by the octet after their length.
EDMG_CAPABILITIES, EDMG_OPERATION = 61, 62
#: EDMG Extended Schedule, TDD Slot Structure and TDD Slot Schedule, whose layouts our sources do not give.
EDMG_SCHEDULES: Final = (63, 77, 78)
EDMG_ELEMENTS: Final = (EDMG_CAPABILITIES, EDMG_OPERATION, *EDMG_SCHEDULES)
# Action frames, by category and action code.
ANNOUNCE, BRP, VENDOR_PUBLIC, ADDBA_RESPONSE = (20, 0), (20, 1), (4, 9), (3, 1)
RLS_REQUEST, RLS_TEARDOWN = (16, 12), (16, 15)
VENDOR_ACTION: Final = (127, 0)
AP_AID, EVERY_AID = 0, 255
ALLOCATION_BYTES: Final = 15
MAX_SP_BLOCK: Final = 32767
# In Allocation Control.
CBAP, EXTENDABLE = 0x10, 0x200
OUR_IDENTIFIER: Final = b"\x02\x44\x4d"
# Access categories, numbered as in an EDCA Parameter Set.
BEST_EFFORT: Final = 0
CATEGORY_OF_TID: Final[dict[int | None, int]] = dict(enumerate((0, 1, 1, 0, 2, 2, 3, 3)))
EDCA_PARAMETERS_BYTES: Final = 18
_TXOP_UNIT: Final = 32
MAX_TXOP_LIMIT: Final = 0xFFFF * _TXOP_UNIT

_HEADER_BYTES: Final = 24
# Octets of fixed fields before the elements: by management subtype, and by kind of Action frame.
_FIXED_BYTES: Final = {0: 4, 1: 6, 2: 10, 3: 6, 4: 0, 5: 12, 10: 2, 12: 2}
_ACTION_FIXED_BYTES: Final = {ANNOUNCE: 12, BRP: 7, (3, 0): 9, ADDBA_RESPONSE: 9, (16, 2): 8, (16, 3): 8}
_ALLOCATION: Final = struct.Struct("<H2xBBIHBH")


@attrs.frozen
class BeaconSettings:
    """What an AP says of its beacon interval. Counts are counts."""

    interval_tu: int
    abft_slots: int
    abft_frames: int
    next_abft: int
    next_beacon: int
    ati: bool
    fragmented: bool
    cbap_only: bool
    discovery: bool
    #: The Clustering Control field; empty without one.
    clustering: bytes

    @property
    def cluster_members(self) -> int:
        return self.clustering[7] >> 2 & 31 if len(self.clustering) == 8 and not self.discovery else 0


@attrs.define
class Body:
    """`fixed_end` is the offset in the frame where elements start, or must start in a frame too short."""

    fixed_end: int
    elements: list[tuple[int, bytes]] = attrs.Factory(list)
    #: The last element, or a stray octet, runs past what was captured.
    overruns: bool = False
    action: tuple[int, int] | None = None

    def find(self, identifier: int) -> bytes:
        return next((content for number, content in self.elements if number == identifier), b"")

    def extension(self, identifier: int) -> bytes | None:
        """The content of an extended element, after that identifier."""
        for number, content in self.elements:
            if number == EXTENDED and content and content[0] == identifier:
                return content[1:]
        return None


@attrs.frozen
class Entry:
    """One allocation of an Extended Schedule. `start` is the low 32 bits of the TSF."""

    control: int
    source: int
    destination: int
    start: int
    block: int
    blocks: int
    period: int

    @property
    def is_cbap(self) -> bool:
        return self.control & 0x70 == CBAP

    @property
    def is_pseudo_static(self) -> bool:
        return self.control & 0x80 != 0

    @property
    def is_truncatable(self) -> bool:
        return self.control & 0x100 != 0

    @property
    def is_extendable(self) -> bool:
        return self.control & EXTENDABLE != 0

    @property
    def ends(self) -> tuple[int, int]:
        return self.source, self.destination

    @property
    def is_for_all(self) -> bool:
        return self.source == self.destination == EVERY_AID

    @property
    def is_open(self) -> bool:
        """Dynamic allocation is allowed in it from its start."""
        return self.destination == EVERY_AID if self.is_cbap else self.is_for_all and self.is_truncatable

    @property
    def is_reserved(self) -> bool:
        """An SP of two stations, whose time no Grant can give to others."""
        return not (self.is_cbap or self.is_truncatable or EVERY_AID in self.ends)


def with_elements(octets: bytes, position: int) -> Body:
    body = Body(position)
    size = len(octets)
    while position < size:
        end = position + 2 + octets[position + 1] if position + 1 < size else size + 1
        if end > size:
            body.overruns = True
            break
        body.elements.append((octets[position], octets[position + 2 : end]))
        position = end
    return body


def read_beacon(octets: bytes) -> Body:
    return with_elements(octets, 38 if octets[23] & 1 else 30)


def read_beacon_settings(octets: bytes) -> BeaconSettings:
    control = int.from_bytes(octets[23:29], "little")
    return BeaconSettings(
        interval_tu=octets[21] | octets[22] << 8,
        abft_slots=(control >> 7 & 7) + 1,
        abft_frames=(control >> 10 & 15) + 1,
        next_abft=control >> 15 & 15,
        next_beacon=control >> 2 & 15,
        ati=bool(control & 0x40),
        fragmented=bool(control >> 19 & 1),
        cbap_only=bool(octets[29] & 4),
        discovery=bool(control & 2),
        clustering=octets[30:38] if control & 1 else b"",
    )


def read_management(subtype: int, octets: bytes) -> Body | None:
    """None for a subtype whose layout we do not know."""
    if subtype in _FIXED_BYTES:
        return with_elements(octets, _HEADER_BYTES + _FIXED_BYTES[subtype])
    if subtype not in (13, 14):
        return None
    category, code = octets[_HEADER_BYTES : _HEADER_BYTES + 2]
    action = VENDOR_ACTION if category in (126, 127) else (category, code)
    if action in _ACTION_FIXED_BYTES:
        body = with_elements(octets, _HEADER_BYTES + _ACTION_FIXED_BYTES[action])
    elif action == VENDOR_PUBLIC and octets[26:29] == OUR_IDENTIFIER:
        body = with_elements(octets, 29)  # another vendor's content need not be elements
    else:
        body = Body(_HEADER_BYTES + {VENDOR_ACTION: 4, VENDOR_PUBLIC: 5}.get(action, 2))
    body.action = action
    return body


def read_schedule(body: Body) -> list[Entry]:
    return [
        Entry(*values)
        for identifier, content in body.elements
        if identifier == EXTENDED_SCHEDULE and len(content) % ALLOCATION_BYTES == 0
        for values in _ALLOCATION.iter_unpack(content)
    ]


def read_txop_limits(body: Body) -> list[int] | None:
    """By access category. None without an EDCA Parameter Set."""
    content = body.find(EDCA_PARAMETERS)
    if len(content) != EDCA_PARAMETERS_BYTES:
        return None
    limits = {first >> 5 & 3: units * _TXOP_UNIT for first, units in struct.iter_unpack("<BxH", content[2:])}
    return [limits.get(category, MAX_TXOP_LIMIT) for category in range(4)]


def tsf_difference(later: int, earlier: int) -> int:
    """Between two times of which only the low 32 bits count."""
    return (later - earlier + (1 << 31)) % (1 << 32) - (1 << 31)
