"""The packet comment, which says of a PPDU what radiotap has no field for."""

import re
from functools import lru_cache
from typing import Final, NamedTuple

_DMG: Final = re.compile(rb"MCS (\d\d?(?:\.\d)?)\b(?:, TRN (\d\d?))?(?:, duplicate, NCB ([2-4])\b)?")
_EDMG: Final = re.compile(
    rb"EDMG MCS (\d\d?), NCB ([1-4]), Nss ([12]), guard (32|64|128), codeword (672|1344)\b"
)
_SHORT_SSW: Final = re.compile(rb"Short SSW ([0-9a-f]{12}), (\d{1,6}) chips")


class EdmgFormat(NamedTuple):
    """What the duration of an EDMG PPDU depends on, besides its MCS and its length."""

    width: int
    streams: int
    guard_chips: int
    codeword_bits: int

    @property
    def has_long_codewords(self) -> bool:
        return self.codeword_bits == 1344


class ShortSsw(NamedTuple):
    octets: bytes
    chips: int


class Comment(NamedTuple):
    mcs: str
    training_units: int = 0
    #: The 2.16 GHz channels that the PPDU takes.
    width: int = 1
    edmg: EdmgFormat | None = None
    short_ssw: ShortSsw | None = None


def describe_dmg(mcs: str, training_units: int, width: int) -> str:
    training = f", TRN {training_units}" if training_units else ""
    duplicate = f", duplicate, NCB {width}" if width > 1 else ""
    return f"MCS {mcs}{training}{duplicate}"


def describe_edmg(mcs: str, edmg: EdmgFormat) -> str:
    width, streams, guard_chips, codeword_bits = edmg
    return f"EDMG MCS {mcs}, NCB {width}, Nss {streams}, guard {guard_chips}, codeword {codeword_bits}"


def describe_short_ssw(packet: ShortSsw) -> str:
    return f"Short SSW {packet.octets.hex()}, {packet.chips} chips"


@lru_cache(maxsize=256)
def read_comment(text: bytes) -> Comment | None:
    """None if it does not state the whole mode."""
    if found := _SHORT_SSW.search(text):
        return Comment("0", short_ssw=ShortSsw(bytes.fromhex(found[1].decode()), int(found[2])))
    if found := _EDMG.search(text):
        edmg = EdmgFormat(*map(int, found.groups()[1:]))
        return Comment(found[1].decode(), width=edmg.width, edmg=edmg)
    if b"EDMG MCS" not in text and (found := _DMG.search(text)):
        return Comment(found[1].decode(), int(found[2] or 0), int(found[3] or 1))
    return None
