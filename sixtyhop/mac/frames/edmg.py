"""What 802.11ay adds: the EDMG Capabilities and Operation elements, and the Short SSW packet.

The layouts are those of ns-3 WiGig and Linux, which follow drafts of the standard.
"""

import zlib
from collections.abc import Iterable
from typing import Final

from sixtyhop.mac.frames.elements import element
from sixtyhop.mac.frames.fields import pack_bits
from sixtyhop.phy.edmg import EDMG_NUMBERS, MAX_EDMG_PSDU_BYTES
from sixtyhop.phy.spectrum import MEMBERS

_EXTENDED: Final = 255
_CAPABILITIES: Final = 61
_OPERATION: Final = 62
_PHY_SUBELEMENT: Final = 2
_CHANNELS_SUBELEMENT: Final = 3
#: The width field of a BSS that bonds no channels. Each further channel adds one.
_ONE_CHANNEL: Final = 4
_RATE_STEP_MBPS: Final = 100


def bss_aid(ap: int) -> int:
    """The EDMG BSS AID of the AP with that node number."""
    return ap % 254 + 1


def edmg_capabilities(*, max_rate_mbps: float, long_codewords: bool, channels: Iterable[int]) -> bytes:
    """Of a single-carrier station with one stream, which can use the channels with those numbers."""
    core = pack_bits(
        (MAX_EDMG_PSDU_BYTES.bit_length() - 13, 4), (0, 3), (0, 12), (EDMG_NUMBERS[-1], 5), (0, 5),
        (int(-(-max_rate_mbps // _RATE_STEP_MBPS)), 12), (1, 1), (0, 6),
    )  # fmt: skip
    phy = element(_PHY_SUBELEMENT, pack_bits((0, 22), (long_codewords, 1), (0, 1)))
    numbers = list(channels)
    supported = element(_CHANNELS_SUBELEMENT, bytes([len(numbers), *numbers, 0]))
    return element(_EXTENDED, bytes([_CAPABILITIES]) + core + phy + supported)


def edmg_operation(*, channel: int, primary: int, aid: int) -> bytes:
    members = MEMBERS[channel]
    bitmap = sum(1 << each - 1 for each in members)
    return element(_EXTENDED, bytes([_OPERATION, primary, aid, 0, bitmap, _ONE_CHANNEL + len(members) - 1]))


def short_ssw(
    *, source_aid: int, destination_aid: int, cdown: int, bssid: bytes, best_cdown: int | None = None
) -> bytes:
    """An initiator's, or with `best_cdown` a responder's. It has no MAC header, and so no Duration.

    No source gives the order of its fields, or how the short BSSID and the FCS are made: we take bits of a CRC-32.
    """
    is_responder = best_cdown is not None
    packet = pack_bits(
        (0, 1), (is_responder, 1), (0, 1), (source_aid, 8), (destination_aid, 8), (cdown, 11), (0, 3),
        (zlib.crc32(bssid) & 0x3FF if best_cdown is None else best_cdown, 11), (0, 4),
    )  # fmt: skip
    return packet[:-1] + bytes([packet[-1] | zlib.crc32(packet) >> 28 << 4])
