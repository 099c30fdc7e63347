"""The octets that went over the air, from a frame of a capture."""

from pathlib import Path
from typing import Final

import attrs

from sixtyhop.core.errors import InputError, locating
from sixtyhop.mac.capture.radiotap import Record
from sixtyhop.mac.capture.reader import CaptureReader
from sixtyhop.mac.frames.data import padded
from sixtyhop.mac.frames.fields import FCS_BYTES, with_fcs
from sixtyhop.phy.mcs import MAX_SC_PSDU_BYTES
from sixtyhop.phy.waveforms.bit_fields import octets_of, pack_fields, with_crc

_DELIMITER_FIELDS: Final = {"reserved": 3, "length": 13}
_DELIMITER_POLYNOMIAL: Final = 0x107
_DELIMITER_SIGNATURE: Final = b"\x4e"


@attrs.frozen
class CapturedPsdu:
    """The MCS and the training units are None if the capture does not say. So is an MCS of 802.11ay."""

    octets: bytes
    mcs: str | None
    training_units: int | None


def captured_psdu(path: Path, frame: int, whole_ampdu: bool) -> CapturedPsdu:
    """The frame of that number with its FCS, or the A-MPDU that it is part of."""
    with locating(path):
        records = _records(CaptureReader(path), frame, whole_ampdu)
        mpdus = [_mpdu(record) for record in records]
        octets = ampdu(mpdus) if whole_ampdu else mpdus[0]
    first = records[0]
    return CapturedPsdu(octets, None if first.edmg else first.mcs, first.training_units)


def ampdu(mpdus: list[bytes]) -> bytes:
    subframes = [delimiter(len(mpdu)) + mpdu for mpdu in mpdus]
    return b"".join(each.ljust(padded(len(each)), b"\0") for each in subframes[:-1]) + subframes[-1]


def delimiter(mpdu_bytes: int) -> bytes:
    if mpdu_bytes >> _DELIMITER_FIELDS["length"]:
        raise InputError(f"a frame of {mpdu_bytes} octets does not fit an A-MPDU", "Choose another frame")
    fields = pack_fields(_DELIMITER_FIELDS, {"length": mpdu_bytes})
    return octets_of(with_crc(fields, _DELIMITER_POLYNOMIAL)) + _DELIMITER_SIGNATURE


def _records(reader: CaptureReader, frame: int, whole_ampdu: bool) -> list[Record]:
    """The subframes of an A-MPDU are neighbours with the same reference."""
    place = f"frame {frame}"
    group: list[Record] = []
    group_bytes = 0
    for record in reader:
        if not (
            whole_ampdu and group and record.aggregate is not None and record.aggregate == group[0].aggregate
        ):
            if record.number > frame:
                break
            group, group_bytes = [], 0
        group_bytes += record.length
        group = [*group, record] if group_bytes <= MAX_SC_PSDU_BYTES else [record]
    if not group or group[-1].number < frame:
        raise InputError("there is no such 802.11 frame", f"Use 1 to {reader.count}", place=place)
    if group_bytes > MAX_SC_PSDU_BYTES:
        raise InputError(f"this is over {MAX_SC_PSDU_BYTES} octets", "Choose another frame", place=place)
    if whole_ampdu and group[0].aggregate is None:
        raise InputError(
            "the capture does not mark this as part of an A-MPDU", "Leave out --ampdu", place=place
        )
    return group


def _mpdu(record: Record) -> bytes:
    place = f"frame {record.number}"
    if record.short_ssw:
        raise InputError("this is a Short SSW of 802.11ay", "Choose a frame", place=place)
    if len(record.octets) < record.length:
        cause = f"the capture keeps only {len(record.octets)} of its {record.length} octets"
        raise InputError(cause, "Capture whole frames: run with --set capture.snap_bytes=0", place=place)
    if record.header_padded:
        raise InputError("the sniffer has padded its header", "Give its octets with --psdu", place=place)
    has_fcs = record.has_fcs or with_fcs(record.octets[:-FCS_BYTES]) == record.octets
    return record.octets if has_fcs else with_fcs(record.octets)
