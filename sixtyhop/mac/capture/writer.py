"""A streaming pcapng writer: radiotap, one record per MPDU, stamped with the PPDU's start."""

import struct
from collections.abc import Sequence
from typing import BinaryIO, Final

from sixtyhop.core.errors import InputError
from sixtyhop.core.time import CHIPS_PER_US
from sixtyhop.mac.capture.comments import (
    EdmgFormat,
    ShortSsw,
    describe_dmg,
    describe_edmg,
    describe_short_ssw,
)
from sixtyhop.mac.frames.data import WithContent
from sixtyhop.phy.edmg import SHORT_SSW_BYTES, SHORT_SSW_CHIPS
from sixtyhop.phy.mcs import Mcs
from sixtyhop.phy.spectrum import CENTRE_MHZ

#: The longest data header, which `check` must be able to read.
MIN_SNAP_BYTES: Final = 32

_RADIOTAP_LINK_TYPE: Final = 127
_TSFT_FLAGS_CHANNEL: Final = 0x0B
_SIGNAL: Final = 1 << 5
_AMPDU_STATUS: Final = 1 << 20
_ZERO_LENGTH_PSDU: Final = 1 << 26
_PSDU_NOT_CAPTURED: Final = b"\x01"
_FCS_INCLUDED: Final = 0x10
_LAST_IS_KNOWN: Final = 0x04
_IS_LAST: Final = 0x08
_RADIOTAP: Final = struct.Struct("<HHIQBxHH")
_AMPDU: Final = struct.Struct("<IHxx")
_PACKET: Final = struct.Struct("<IIIII")


def require_capturable(channel: int) -> None:
    """Refuse a channel whose frequency does not fit radiotap's 16-bit field."""
    if CENTRE_MHZ[channel] > 0xFFFF:
        raise InputError(
            f"channel {channel} ({CENTRE_MHZ[channel]} MHz) cannot be written to a capture, since radiotap "
            "holds frequencies up to 65535 MHz",
            "Use channels 1-4 as primary channels, or run without --pcap",
        )


def _pad(octets: bytes) -> bytes:
    return octets + bytes(-len(octets) % 4)


def _option(code: int, value: bytes) -> bytes:
    return struct.pack("<HH", code, len(value)) + _pad(value)


def _block(kind: int, body: bytes, options: bytes) -> bytes:
    content = _pad(body) + options + _option(0, b"")
    length = struct.pack("<I", len(content) + 12)
    return struct.pack("<I", kind) + length + content + length


class CaptureWriter:
    """Writes to an open binary file, which the caller closes. PPDUs must come in order of their start.

    Data frames of zeros are cut to `snap_bytes`, and keep their true length; 0 leaves them whole. Records are
    numbered in their packet identifier, so that a reader can tell that none is missing. A Short SSW is no MPDU,
    so its record holds no frame, and its comment has its octets and `short_ssw_chips`.
    """

    def __init__(self, file: BinaryIO, snap_bytes: int = 128, short_ssw_chips: int = SHORT_SSW_CHIPS) -> None:
        if snap_bytes and snap_bytes < MIN_SNAP_BYTES:
            raise InputError(
                f"frames cut to {snap_bytes} octets lose their header",
                f"Keep at least {MIN_SNAP_BYTES} octets, or give 0 to keep them all",
            )
        self._file = file
        self._snap_bytes = snap_bytes
        self._short_ssw_chips = short_ssw_chips
        self._aggregates = 0
        self._records = 0
        file.write(_block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1), _option(4, b"sixtyhop")))
        nanoseconds = _option(9, b"\x09")
        file.write(_block(1, struct.pack("<HHI", _RADIOTAP_LINK_TYPE, 0, 0), nanoseconds))

    def write(
        self,
        time_chips: int,
        channel: int,
        mcs: Mcs,
        mpdus: Sequence[bytes],
        signal_dbm: float | None = None,
        *,
        training_units: int = 0,
        aggregated: bool = False,
    ) -> None:
        """One PPDU. Several MPDUs are an A-MPDU; `aggregated` says that a lone one is too."""
        require_capturable(channel)
        aggregated = aggregated or len(mpdus) > 1
        self._aggregates += aggregated
        present, fcs_flag = _TSFT_FLAGS_CHANNEL, _FCS_INCLUDED
        optional = b""
        if signal_dbm is not None:
            present |= _SIGNAL
            optional = struct.pack("b", round(min(max(signal_dbm, -128), 127)))
        if aggregated:
            present |= _AMPDU_STATUS
            optional = optional.ljust(2, b"\0")  # the status is aligned to four octets
        if len(mpdus[0]) == SHORT_SSW_BYTES:
            text = describe_short_ssw(ShortSsw(mpdus[0], self._short_ssw_chips))
            present |= _ZERO_LENGTH_PSDU
            optional += _PSDU_NOT_CAPTURED
            mpdus, fcs_flag = [b""], 0
        elif mcs.standard == "ay":
            text = describe_edmg(
                mcs.name, EdmgFormat(mcs.width, mcs.streams, mcs.guard_chips, mcs.codeword_bits)
            )
        else:
            text = describe_dmg(mcs.name, training_units, mcs.width)
        length = _RADIOTAP.size + len(optional) + (_AMPDU.size if aggregated else 0)
        tsf_us = time_chips // CHIPS_PER_US
        radiotap = _RADIOTAP.pack(0, length, present, tsf_us, fcs_flag, CENTRE_MHZ[channel], 0) + optional
        time_ns = (1000 * time_chips + CHIPS_PER_US // 2) // CHIPS_PER_US
        comment = _option(1, text.encode())

        for number, mpdu in enumerate(mpdus, 1):
            flags = _LAST_IS_KNOWN | (_IS_LAST if number == len(mpdus) else 0)
            status = _AMPDU.pack(self._aggregates & 0xFFFFFFFF, flags) if aggregated else b""
            is_data = mpdu and mpdu[0] & 0x0C == 0x08
            is_cut = is_data and self._snap_bytes and not isinstance(mpdu, WithContent)
            kept = mpdu[: self._snap_bytes] if is_cut else mpdu
            head = _PACKET.pack(
                0, time_ns >> 32, time_ns & 0xFFFFFFFF, length + len(kept), length + len(mpdu)
            )
            self._records += 1
            identifier = _option(5, struct.pack("<Q", self._records))
            self._file.write(_block(6, head + radiotap + status + kept, comment + identifier))
