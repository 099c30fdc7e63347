"""Tells 60 GHz frames from other kinds of Wi-Fi: by their channel, and without one by what their senders send."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Final

from sixtyhop.core.errors import InputError, warn
from sixtyhop.mac.capture.radiotap import Record
from sixtyhop.mac.compliance import bodies
from sixtyhop.mac.compliance import frame as kinds
from sixtyhop.mac.compliance.frame import Frame, read_header

#: Bounds the memory that a capture of endless addresses can take.
MAX_ADDRESSES: Final = 20_000

_LOWEST_DMG_MHZ: Final = 57000
#: Channels 5 and 6, in a field too narrow for them.
_WRAPPED_MHZ: Final = (66960 - 65536, 69120 - 65536)
_OTHER_MHZ: Final = range(700, 7126)
#: Among so many frames of another kind, a damaged one may look like DMG.
_DAMAGED_ONE_IN: Final = 100
_SHOWN_SIGNS: Final = 3
_DMG: Final = "DMG"
_DMG_CATEGORIES: Final = (16, 20)
_OTHER_KINDS: Final = {
    0x08: "Beacon frames that are not DMG Beacons", 0x12: "Trigger frames", 0x15: "NDP Announcements",
    0x1A: "PS-Poll frames", 0x1C: "CTS frames that are not DMG CTS", 0x31: "S1G Beacons",
    **dict.fromkeys(range(0x20, 0x28), "data without QoS"),
}  # fmt: skip
_OTHER_ELEMENTS: Final = {45: "HT Capabilities", 191: "VHT Capabilities"}
#: Those of 802.11a, b and g, in units of 500 kbit/s.
_OTHER_RATES: Final = frozenset((2, 4, 11, 22, 12, 18, 24, 36, 48, 72, 96, 108))


def _sign_in_body(frame: Frame) -> str:
    body = bodies.read_management(frame.kind, frame.octets)
    if body is None:
        return ""
    if body.find(bodies.CAPABILITIES) or (body.action is not None and body.action[0] in _DMG_CATEGORIES):
        return _DMG
    if any(rate & 0x7F in _OTHER_RATES for rate in body.find(bodies.SUPPORTED_RATES)):
        return "802.11a/b/g rates"
    return next((name for identifier, name in _OTHER_ELEMENTS.items() if body.find(identifier)), "")


def _sign(record: Record, frame: Frame) -> str:
    """`_DMG`, or words for what shows another kind of Wi-Fi. Empty for a frame that any kind may send."""
    frequency_mhz = record.frequency_mhz or 0
    if frequency_mhz >= _LOWEST_DMG_MHZ or frequency_mhz in _WRAPPED_MHZ:
        return _DMG
    if frequency_mhz in _OTHER_MHZ:
        return f"a channel at {frequency_mhz} MHz"
    if record.received_badly or frame.octets[0] & 3 or len(frame.ra or frame.ta) < 6:
        return ""
    if frame.kind == kinds.BEACON or kinds.POLL <= frame.kind <= kinds.SSW_ACK:
        return _DMG
    is_readable = frame.is_management and not frame.is_protected and len(frame.octets) >= 26
    if is_readable and (sign := _sign_in_body(frame)):
        return sign
    return _OTHER_KINDS.get(frame.kind, "")


def _sign_in_rate(record: Record) -> str:
    if record.is_vht_or_he:
        return "802.11ac or 802.11ax rates"
    return "802.11a/b/g rates" if record.rate_500_kbps in _OTHER_RATES else ""


class Bands:
    def __init__(self) -> None:
        self._signs: Counter[str] = Counter()
        self._has_dmg_channel = False
        self._is_in_doubt = False
        self._left_out = 0
        #: By address. One DMG frame settles it, so that a faulty DMG station is still judged.
        self._is_dmg: dict[bytes, bool] = {}

    def keep_dmg(self, records: list[Record]) -> list[Record]:
        """Those that are not known to be of another kind."""
        if all((record.frequency_mhz or 0) >= _LOWEST_DMG_MHZ for record in records):
            self._has_dmg_channel = True
            self._signs[_DMG] += len(records)
            return records
        self._is_in_doubt = True
        seen = [self._learn(record) for record in records]
        kept = [record for record, each in zip(records, seen, strict=True) if self._belongs(record, *each)]
        self._left_out += len(records) - len(kept)
        return kept

    def _learn(self, record: Record) -> tuple[str, list[bytes]]:
        frame = read_header(record.number, record.octets.ljust(4, b"\xff"), record.length)
        sender = b"" if frame.kind == 0x1C else frame.ta  # a CTS names only its receiver
        addresses = [each for each in (sender, frame.ra) if len(each) == 6 and not each[0] & 1]
        sign = _sign(record, frame)
        # Radiotap has no DMG rates, so a DMG station's frames may be given any other.
        if not sign and not any(map(self._is_dmg.get, addresses)):
            sign = _sign_in_rate(record)
        if sign:
            self._signs[sign] += 1
            self._has_dmg_channel |= sign == _DMG and record.frequency_mhz is not None
            for address in addresses:
                if address in self._is_dmg or len(self._is_dmg) < MAX_ADDRESSES:
                    self._is_dmg[address] = sign == _DMG or self._is_dmg.get(address, False)
        return sign, addresses

    def _belongs(self, record: Record, sign: str, addresses: Sequence[bytes]) -> bool:
        if sign == _DMG or record.frequency_mhz in _OTHER_MHZ:
            return sign == _DMG
        known = [self._is_dmg[address] for address in addresses if address in self._is_dmg]
        return any(known) if known else not sign

    def settle(self, path: Path) -> None:
        """Refuse a capture of another kind, and warn of a mixed or a doubtful one."""
        others = self._signs.copy()
        dmg_frames = others.pop(_DMG, 0)
        found = "; ".join(sign for sign, _ in others.most_common(_SHOWN_SIGNS))
        if not self._has_dmg_channel and others.total() > _DAMAGED_ONE_IN * dmg_frames:
            raise InputError(
                f"this is another kind of Wi-Fi than 802.11ad, in another band than 60 GHz (found: {found})",
                "Give a capture of a 60 GHz channel",
                path,
            )
        if self._left_out:
            warn(f"{path}: {self._left_out} frames of other bands than 60 GHz were left out (found: {found})")
        if self._is_in_doubt and not dmg_frames:
            warn(f"{path}: no channel or frame shows which kind of Wi-Fi this is; it was judged as 802.11ad")
