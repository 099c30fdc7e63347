"""One captured MPDU, and what its radiotap header says about it."""

import struct
from functools import lru_cache
from typing import Final

import attrs

from sixtyhop.mac.capture.comments import EdmgFormat, ShortSsw

# Alignment and size of the fields up to A-MPDU status, in the order of their presence bits.
_FIELDS: Final = (
    (8, 8), (1, 1), (1, 1), (2, 4), (2, 2), (1, 1), (1, 1), (2, 2), (2, 2), (2, 2), (1, 1), (1, 1), (1, 1),
    (1, 1), (2, 2), (2, 2), (1, 1), (1, 1), (4, 8), (1, 3), (4, 8),
)  # fmt: skip
_TSFT, _FLAGS, _RATE, _CHANNEL, _SIGNAL, _XCHANNEL, _MCS, _AMPDU = 0, 1, 2, 3, 5, 18, 19, 20
_VHT_OR_HE: Final = 1 << 21 | 1 << 23
#: All that Linux's wil6210 driver writes, but for a vendor namespace in older kernels.
_WIL6210_FIELDS: Final = 1 << _FLAGS | 1 << _CHANNEL | 1 << _MCS
_ZERO_LENGTH_PSDU: Final = 1 << 26
_VENDOR_NAMESPACE: Final = 1 << 30
_START: Final = struct.Struct("<BxHI")
_AMPDU_STATUS: Final = struct.Struct("<IH")


@attrs.define
class Record:
    """`octets` may be cut short of `length`. Whatever the capture does not say is None."""

    number: int
    time_ns: int | None
    resolution_ns: int
    octets: bytes
    length: int
    identifier: int | None = None
    mcs: str | None = None
    training_units: int | None = None
    tsft_us: int | None = None
    frequency_mhz: int | None = None
    has_fcs: bool | None = None
    received_badly: bool = False
    header_padded: bool = False
    has_signal: bool = False
    aggregate: int | None = None
    ends_aggregate: bool = False
    rate_500_kbps: int | None = None
    #: Radiotap's first presence word.
    present: int | None = None
    #: The 2.16 GHz channels that its PPDU takes. Where this is known, so is whether that is an EDMG one.
    width: int | None = None
    edmg: EdmgFormat | None = None
    short_ssw: ShortSsw | None = None
    #: Its mode is not stated, and other records show 802.11ay at one of its stations.
    may_be_edmg: bool = False

    @property
    def holds_no_psdu(self) -> bool:
        return (self.present or 0) & _ZERO_LENGTH_PSDU != 0

    @property
    def is_vht_or_he(self) -> bool:
        return (self.present or 0) & _VHT_OR_HE != 0

    @property
    def is_of_wil6210(self) -> bool:
        return (self.present or 0) & ~_VENDOR_NAMESPACE == _WIL6210_FIELDS


@lru_cache(maxsize=256)
def _layout(present: int, position: int) -> tuple[int, ...]:
    """The offsets of the fields that we read, 0 for an absent one, and then the end of the last."""
    offsets = [0] * len(_FIELDS)
    for bit, (alignment, size) in enumerate(_FIELDS):
        if present >> bit & 1:
            offsets[bit] = position + -position % alignment
            position = offsets[bit] + size
    # The extended channel field has its frequency after four octets of flags.
    channel = offsets[_CHANNEL] or (offsets[_XCHANNEL] and offsets[_XCHANNEL] + 4)
    return (*(offsets[bit] for bit in (_TSFT, _FLAGS, _RATE, _SIGNAL, _MCS, _AMPDU)), channel, position)


def strip_radiotap(record: Record) -> bool:
    """Move the header's facts into `record` and leave only the MPDU. False if the header is damaged."""
    octets = record.octets
    if len(octets) < _START.size:
        return False
    version, length, present = _START.unpack_from(octets)
    if version or not _START.size <= length <= len(octets):
        return False
    position = _START.size
    while position <= length and octets[position - 1] & 0x80:  # another presence word follows
        position += 4
    tsft, flags, rate, signal, mcs, ampdu, channel, end = _layout(present, position)
    if end > length:
        return False
    if tsft:
        record.tsft_us = int.from_bytes(octets[tsft : tsft + 8], "little")
    if flags:
        bits = octets[flags]
        record.has_fcs = bits & 0x10 != 0
        record.header_padded = bits & 0x20 != 0
        record.received_badly = bits & 0x40 != 0
    if rate:
        record.rate_500_kbps = octets[rate]
    if channel:
        record.frequency_mhz = octets[channel] | octets[channel + 1] << 8 or None
    # Radiotap has no DMG field, so drivers and ns-3 use the HT one.
    if mcs and record.mcs is None and octets[mcs] & 0x02:
        record.mcs = str(octets[mcs + 2])
    if ampdu:
        record.aggregate, bits = _AMPDU_STATUS.unpack_from(octets, ampdu)
        record.ends_aggregate = bits & 0x0C == 0x0C
    record.present = present
    record.has_signal = signal > 0
    record.octets = octets[length:]
    record.length -= length
    return True
