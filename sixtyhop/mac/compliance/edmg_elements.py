"""The checker's own reading of the EDMG Capabilities and Operation elements, and the rule on their content.

The layouts are those of drafts. So what goes beyond them fails only in a capture of our own.
"""

from collections.abc import Iterator
from itertools import count, takewhile
from typing import Final

import attrs

from sixtyhop.mac.compliance import bodies
from sixtyhop.mac.compliance.airtime import FASTEST_EDMG_MCS
from sixtyhop.mac.compliance.ledger import PASS, Verdict, fault

MAX_WIDTH: Final = 4
_CHANNELS: Final = 8
_SPACING_MHZ: Final = 2160
_FIRST_CENTRE_MHZ: Final = 58320
#: By channel number: how many 2.16 GHz channels it bonds.
_WIDTHS: Final = {
    _CHANNELS * (width - 1) + first: width
    for width in range(1, MAX_WIDTH + 1)
    for first in range(1, _CHANNELS - width + 2)
}
_CORE_BYTES: Final = 6
_OPERATION_BYTES: Final = 5
_MAX_AMPDU_EXPONENT: Final = 9
_BEAMFORMING, _PHY, _SUPPORTED_CHANNELS, _MAC = 0, 2, 3, 4
_SUBELEMENT_BYTES: Final = {_BEAMFORMING: 4, _PHY: 3, _MAC: 2}
#: The width field of a BSS that bonds no channels. Each further channel adds one.
_ONE_CHANNEL: Final = 4


def centre_mhz(channel: int) -> int:
    """Of a 2.16 GHz channel."""
    return _FIRST_CENTRE_MHZ + _SPACING_MHZ * (channel - 1)


#: Those that no 2.16 GHz channel shares.
BONDED_CENTRES_MHZ: Final = frozenset(centre_mhz(each) + _SPACING_MHZ // 2 for each in range(1, _CHANNELS))


@attrs.frozen
class Capabilities:
    """What a subelement would say is None without it."""

    ampdu_exponent: int
    max_mcs: int
    long_codewords: bool | None
    channels: bytes | None

    @property
    def max_ampdu_bytes(self) -> int:
        return (1 << 13 + min(self.ampdu_exponent, _MAX_AMPDU_EXPONENT)) - 1

    @property
    def max_width(self) -> int | None:
        return max((_WIDTHS[each] for each in self.channels or b"" if each in _WIDTHS), default=None)


@attrs.frozen
class Operation:
    primary: int
    channels: tuple[int, ...]
    width_field: int

    @property
    def adjoining(self) -> int:
        """How many of its channels lie in one run with the primary."""
        runs = (takewhile(self.channels.__contains__, count(self.primary + step, step)) for step in (-1, 1))
        return 1 + sum(len(list(run)) for run in runs)

    @property
    def stated_width(self) -> int | None:
        """As Linux codes the width field. ns-3 WiGig codes it otherwise."""
        width = self.width_field - _ONE_CHANNEL + 1
        return width if 1 <= width <= MAX_WIDTH else None


def read_capabilities(content: bytes) -> Capabilities | None:
    """None if it is too short."""
    if len(content) < _CORE_BYTES:
        return None
    core, parts = int.from_bytes(content[:_CORE_BYTES], "little"), bodies.with_elements(content, _CORE_BYTES)
    phy, listed = parts.find(_PHY), parts.find(_SUPPORTED_CHANNELS)
    return Capabilities(
        ampdu_exponent=core & 15,
        max_mcs=core >> 19 & 31,
        long_codewords=phy[2] & 0x40 != 0 if len(phy) >= _SUBELEMENT_BYTES[_PHY] else None,
        channels=listed[1 : 1 + listed[0]] if listed else None,
    )


def read_operation(content: bytes) -> Operation | None:
    """None if it is too short."""
    if len(content) < _OPERATION_BYTES:
        return None
    channels = tuple(each for each in range(1, _CHANNELS + 1) if content[3] >> each - 1 & 1)
    return Operation(content[0], channels, content[4])


def judge_capabilities(content: bytes, *, is_ours: bool) -> Verdict:
    return max(_capabilities_faults(content, is_ours), default=PASS)


def judge_operation(
    content: bytes, own: Capabilities | None, frequency_mhz: int | None, *, is_ours: bool
) -> Verdict:
    """`own` is what the same frame says of the AP, and `frequency_mhz` is where the AP sent that."""
    return max(_operation_faults(content, own, frequency_mhz, is_ours), default=PASS)


def _judge_length(name: str, content: bytes, due: int, is_ours: bool) -> Verdict:
    if len(content) == due:
        return PASS
    return fault(f"has {len(content)} octets in {name}; expected {due}", is_ours or len(content) < due)


def _capabilities_faults(content: bytes, is_ours: bool) -> Iterator[Verdict]:
    name, stated = "its EDMG Capabilities", read_capabilities(content)
    if stated is None:
        yield fault(f"has {len(content)} octets in {name}; expected at least {_CORE_BYTES}")
        return
    if stated.ampdu_exponent > _MAX_AMPDU_EXPONENT:
        expected = f"at most {_MAX_AMPDU_EXPONENT}"
        yield fault(f"has the A-MPDU exponent {stated.ampdu_exponent} in {name}; expected {expected}")
    if stated.max_mcs > int(FASTEST_EDMG_MCS):
        yield fault(f"has MCS {stated.max_mcs} in {name}; expected at most {FASTEST_EDMG_MCS}")
    parts = bodies.with_elements(content, _CORE_BYTES)
    if parts.overruns:
        yield fault(f"has a subelement that runs past {name}; expected them to fill it", is_ours)
    for number, part in parts.elements:
        due = _channel_lists_bytes(part) if number == _SUPPORTED_CHANNELS else _SUBELEMENT_BYTES.get(number)
        if due is not None:
            yield _judge_length(f"subelement {number} of {name}", part, due, is_ours)
    for channel in stated.channels or b"":
        if channel not in _WIDTHS:
            yield fault(f"lists channel {channel} in {name}; expected only channels that exist", is_ours)


def _channel_lists_bytes(part: bytes) -> int:
    """Of a counted list of channels, and then one of pairs."""
    channels = sum(part[:1])
    return 2 + channels + 2 * sum(part[1 + channels : 2 + channels])


def _operation_faults(
    content: bytes, own: Capabilities | None, frequency_mhz: int | None, is_ours: bool
) -> Iterator[Verdict]:
    name, stated = "its EDMG Operation", read_operation(content)
    yield _judge_length(name, content, _OPERATION_BYTES, is_ours)
    if stated is None:
        return
    primary, channels, width = stated.primary, stated.channels, stated.stated_width
    if primary not in channels:
        yield fault(
            f"has primary channel {primary} in {name}; expected one of its channels, {list(channels)}"
        )
    elif frequency_mhz not in (None, centre_mhz(primary)):
        finding = f"is sent at {frequency_mhz} MHz; expected {centre_mhz(primary)} MHz"
        yield fault(f"{finding}, the primary channel of {name}", is_ours)
    if len(channels) > MAX_WIDTH:
        yield fault(f"has {len(channels)} channels in {name}; expected at most {MAX_WIDTH}")
    if width is None or width > stated.adjoining:
        expected = (
            f"{_ONE_CHANNEL} to {_ONE_CHANNEL + min(stated.adjoining, MAX_WIDTH) - 1}, for its channels"
        )
        yield fault(f"has the width field {stated.width_field} in {name}; expected {expected}", is_ours)
    elif own is not None and width > (own.max_width or MAX_WIDTH):
        expected = f"at most {own.max_width}, by its EDMG Capabilities"
        yield fault(f"bonds {width} channels in {name}; expected {expected}", is_ours)
