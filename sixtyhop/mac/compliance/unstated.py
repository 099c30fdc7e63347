"""Finds the records that may be of 802.11ay, in a capture that does not state its PPDUs' modes."""

from collections.abc import Sequence
from pathlib import Path
from typing import Final

from sixtyhop.core.errors import warn
from sixtyhop.mac.capture.radiotap import Record
from sixtyhop.mac.compliance import bodies
from sixtyhop.mac.compliance import frame as kinds
from sixtyhop.mac.compliance.airtime import KNOWN_EDMG_MCS, KNOWN_MCS
from sixtyhop.mac.compliance.bands import MAX_ADDRESSES
from sixtyhop.mac.compliance.edmg_elements import BONDED_CENTRES_MHZ
from sixtyhop.mac.compliance.formats import peek_frame
from sixtyhop.mac.compliance.frame import Frame, read_header
from sixtyhop.mac.compliance.sniffer import Sniffer

_EDMG_ONLY_MCS: Final = KNOWN_EDMG_MCS - KNOWN_MCS
#: The first octets of the frames whose content can show 802.11ay: management, DMG Beacon and Block Ack.
_TELLING_STARTS: Final = frozenset(bytes([each]) for each in (*range(0, 0x100, 0x10), 0x0C, 0x94))


def _ends(frame: Frame) -> list[bytes]:
    return [each for each in (frame.ta, frame.ra) if len(each) == 6 and not each[0] & 1]


def _shown_by(record: Record, keeps_fcs: bool) -> list[bytes]:
    """The stations at which this record shows 802.11ay."""
    has_edmg_mode = record.mcs in _EDMG_ONLY_MCS or record.frequency_mhz in BONDED_CENTRES_MHZ
    frame = peek_frame(record, keeps_fcs) if has_edmg_mode or record.octets[:1] in _TELLING_STARTS else None
    if frame is None:
        return []
    if has_edmg_mode or frame.is_edmg_block_ack:
        return _ends(frame)
    body = frame.read_body()
    has_element = body is not None and any(body.extension(each) is not None for each in bodies.EDMG_ELEMENTS)
    return [frame.ta] if has_element else []


class UnstatedModes:
    """Goes a batch of records ahead of the rules."""

    def __init__(self, sniffer: Sniffer) -> None:
        self._sniffer = sniffer
        #: A comment with an MCS alone means a DMG PPDU only if its writer has words for 802.11ay's too.
        self._trusts_comments = sniffer.is_ours
        self._shown: set[bytes] = set()
        #: Those and their peers, since an Ack names only one of its ends.
        self._suspected: set[bytes] = set()
        self._marked = 0

    def mark(self, records: Sequence[Record]) -> None:
        self._trusts_comments = self._trusts_comments or any(
            record.edmg or (record.width or 1) > 1 for record in records
        )
        unstated = [record for record in records if record.width is None or not self._trusts_comments]
        is_full = len(self._shown) + len(self._suspected) > MAX_ADDRESSES
        if not is_full:
            for record in unstated:
                self._shown.update(_shown_by(record, self._sniffer.keeps_fcs))
        if not self._shown:
            return
        frames = [read_header(0, each.octets.ljust(4, b"\xff"), each.length) for each in unstated]
        for ends in map(_ends, () if is_full else frames):
            if not self._shown.isdisjoint(ends):
                self._suspected.update(ends)
        for record, frame in zip(unstated, frames, strict=True):
            if frame.kind not in kinds.DMG_ONLY_KINDS:
                record.may_be_edmg = is_full or not self._suspected.isdisjoint(_ends(frame))
                self._marked += record.may_be_edmg

    def settle(self, path: Path) -> None:
        if self._marked:
            warn(
                f"{path}: {self._marked} frames may be of 802.11ay, and the capture does not state their modes. "
                "Their widths and rates were not judged, nor any time that depends on them; "
                "their sizes were held only to 802.11ay's limits"
            )
