"""Information elements. Each length counts the two octets of ID and Length."""

from collections.abc import Sequence
from typing import Final

import attrs

from sixtyhop.mac.frames import fields
from sixtyhop.mac.frames.fields import pack_bits

#: A private placeholder that the IEEE does not hand out.
VENDOR_IDENTIFIER: Final = bytes.fromhex("02444d")
MAX_VENDOR_CONTENT_BYTES: Final = 252
MAX_SSID_BYTES: Final = 32
ALLOCATION_BYTES: Final = 15
ALLOCATIONS_PER_ELEMENT: Final = 17
MAX_SP_BLOCK_US: Final = 32767
MAX_CBAP_BLOCK_US: Final = 65535
MAX_ATI_US: Final = 65535
MAX_BLOCKS: Final = 255
MAX_BLOCK_PERIOD_US: Final = 65535

DMG_CAPABILITIES_BYTES: Final = 24
DMG_OPERATION_BYTES: Final = 12
NEXT_DMG_ATI_BYTES: Final = 8
COMEBACK_TIME_BYTES: Final = 7
BLOCK_ACK_RESOURCE_BYTES: Final = 9
BEAM_REFINEMENT_BYTES: Final = 7
RELAY_CAPABILITIES_BYTES: Final = 4
RELAY_TRANSFER_PARAMETERS_BYTES: Final = 10

_EXTENDED_MCS: Final = ("9.1", "12.1", "12.2", "12.3", "12.4", "12.5", "12.6")


def element(identifier: int, body: bytes) -> bytes:
    return pack_bits((identifier, 8), (len(body), 8)) + body


def ssid(name: bytes) -> bytes:
    if len(name) > MAX_SSID_BYTES:
        raise ValueError(f"an SSID of {len(name)} octets is longer than {MAX_SSID_BYTES}")
    return element(0, name)


def vendor_bytes(content_bytes: int) -> int:
    return 2 + len(VENDOR_IDENTIFIER) + content_bytes


def vendor(content: bytes, identifier: bytes = VENDOR_IDENTIFIER) -> bytes:
    """One Vendor Specific element; `content` is at most `MAX_VENDOR_CONTENT_BYTES` long."""
    return element(221, identifier + content)


@attrs.frozen
class Allocation:
    """`blocks` blocks of `block_us` each, `period_us` apart. `start_us` is a TSF time."""

    source_aid: int
    destination_aid: int
    start_us: int
    block_us: int
    blocks: int = 1
    period_us: int = 0
    cbap: bool = attrs.field(default=False, kw_only=True)
    allocation_id: int = attrs.field(default=0, kw_only=True)
    pseudo_static: bool = attrs.field(default=False, kw_only=True)
    truncatable: bool = attrs.field(default=False, kw_only=True)
    extendable: bool = attrs.field(default=False, kw_only=True)
    training: bool = attrs.field(default=False, kw_only=True)

    def encode(self) -> bytes:
        if not self.cbap and self.block_us > MAX_SP_BLOCK_US:
            raise ValueError(f"an SP block of {self.block_us} us is longer than {MAX_SP_BLOCK_US}")
        kind = pack_bits(
            (self.allocation_id, 4), (self.cbap, 3), (self.pseudo_static, 1), (self.truncatable, 1),
            (self.extendable, 1), (1, 1), (0, 5),
        )  # fmt: skip
        place = pack_bits(
            (self.source_aid, 8), (self.destination_aid, 8), (self.start_us & 0xFFFFFFFF, 32),
            (self.block_us, 16), (self.blocks, 8), (self.period_us if self.blocks > 1 else 0, 16),
        )  # fmt: skip
        return kind + fields.bf_control(self.training) + place


def extended_schedule_bytes(allocations: int) -> int:
    return ALLOCATION_BYTES * allocations + 2 * -(-allocations // ALLOCATIONS_PER_ELEMENT)


def extended_schedule(allocations: Sequence[Allocation]) -> bytes:
    """The allocations in order of start, in as many elements as they need: none for an empty schedule."""
    entries = [allocation.encode() for allocation in sorted(allocations, key=lambda each: each.start_us)]
    return b"".join(
        element(144, b"".join(entries[first : first + ALLOCATIONS_PER_ELEMENT]))
        for first in range(0, len(entries), ALLOCATIONS_PER_ELEMENT)
    )


def next_dmg_ati(*, start_us: int, duration_us: int) -> bytes:
    """`start_us` is a TSF time."""
    return element(147, pack_bits((start_us & 0xFFFFFFFF, 32), (duration_us, 16)))


def dmg_capabilities(
    address: bytes,
    *,
    aid: int = 0,
    sectors: int = 32,
    antennas: int = 1,
    max_mcs: str = "12",
    max_ampdu_bytes: int = 262143,
    max_stations: int = 0,
    clustering: bool = False,
) -> bytes:
    """`max_stations` is above 0 for an AP. The A-MPDU limit is rounded up to one that can be stated."""
    extended = _EXTENDED_MCS.index(max_mcs) + 1 if max_mcs in _EXTENDED_MCS else 0
    basic = max(4, int(float(max_mcs)))
    exponent = max(0, max_ampdu_bytes.bit_length() - 13)
    station = pack_bits(
        (aid, 8), (1, 1), (0, 3), (antennas - 1, 2), (0, 1), (sectors - 1, 7), (0, 6), (1, 1), (exponent, 3),
        (0, 4), (basic, 5), (0, 5), (basic, 5), (0, 6), (1, 1), (0, 6), (1, 1), (0, 3), (1, 1), (0, 3),
    )  # fmt: skip
    is_ap = max_stations > 0
    ap = pack_bits((is_ap, 1), (is_ap, 1), (0, 1), (max_stations, 8), (is_ap, 1), (clustering, 1), (0, 3))
    rates = pack_bits((0, 16), (extended, 3), (extended > 0, 1), (extended, 3), (extended > 0, 1), (0, 16))
    return element(148, address + station + ap + rates)


def dmg_operation(*, min_bhi_us: int = 5000, max_lost_beacons: int = 4) -> bytes:
    """Says that the AP offers SPs, pseudo-static ones too. The other parameters have their defaults."""
    offers = pack_bits((1, 1), (1, 1), (0, 14))
    parameters = pack_bits(
        (8, 8), (min_bhi_us, 16), (32, 8), (1, 8), (200, 8), (200, 8), (max_lost_beacons, 8)
    )
    return element(151, offers + parameters)


def comeback_time(wait_tu: int) -> bytes:
    """A Timeout Interval element that tells a refused station when it may ask again."""
    return element(56, pack_bits((3, 8), (wait_tu, 32)))


def block_ack_resource(tid: int, start: int, amsdu: bool, window: int = fields.BLOCK_ACK_WINDOW) -> bytes:
    """A RIC Descriptor element, which says what an ADDBA Request would."""
    return element(
        75, b"\x01" + fields.block_ack_parameters(amsdu, tid, window) + fields.sequence_control(start)
    )


def beam_refinement(*, initiator: bool, rx_train_response: bool = False, best_sector: int = 0) -> bytes:
    return element(
        153, pack_bits((initiator, 1), (0, 1), (rx_train_response, 1), (0, 2), (best_sector, 6), (0, 29))
    )


def relay_capabilities(
    *, can_relay: bool = False, uses_relay: bool = False, permits: bool = False, full_duplex: bool = False
) -> bytes:
    """`permits` is an AP's leave to relay. A full-duplex station offers both FD-AF and HD-DF."""
    body = pack_bits(
        (can_relay, 1), (uses_relay, 1), (permits, 1), (can_relay, 1), (can_relay, 1),
        (3 if full_duplex else 2, 2), (0, 9),
    )  # fmt: skip
    return element(167, body)


def relay_transfer_parameters(
    *,
    full_duplex: bool = False,
    alternation: bool = False,
    link_change_interval_us: int = 200,
    data_sensing_us: int = 4,
    first_period_us: int = 0,
    second_period_us: int = 0,
) -> bytes:
    body = pack_bits(
        (full_duplex, 1), (0, 1), (alternation, 1), (0, 5), (link_change_interval_us, 8),
        (data_sensing_us, 8), (first_period_us, 16), (second_period_us, 16), (0, 8),
    )  # fmt: skip
    return element(168, body)
