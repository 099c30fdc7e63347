"""`sixtyhop link txtime`: the parts and the duration of one PPDU."""

from json import dumps
from typing import Annotated

import attrs
from cyclopts import Parameter

from sixtyhop.cli.mode_options import BondedChannels, GuardInterval, LongCodewords, ModeOptions, Standard
from sixtyhop.cli.scenario_options import Flag
from sixtyhop.core.errors import InputError, locating, warn
from sixtyhop.core.time import CHIPS_PER_MS, CHIPS_PER_US
from sixtyhop.phy.edmg import (
    CONTROL_TRAILER_CHIPS,
    SHORT_SSW_BYTES,
    SHORT_SSW_CHIPS,
    edmg_control_codewords,
    edmg_control_txtime,
)
from sixtyhop.phy.errors.codewords import check_psdu_bytes, codeword_count
from sixtyhop.phy.mcs import CONTROL, MAX_PPDU_CHIPS, SC_BLOCK_CHIPS, Mcs


@attrs.frozen
class _Parts:
    codewords: int
    #: None in the control PHY, which has none.
    blocks: int | None
    chips: int


def txtime(
    *,
    mcs: str,
    psdu_bytes: Annotated[int, Parameter(name="--bytes")],
    standard: Standard = "ad",
    long_codewords: LongCodewords = False,
    guard_interval: GuardInterval = "normal",
    bonded_channels: BondedChannels = 1,
    streams: int = 1,
    control_trailer: Flag = False,
    json: Flag = False,
) -> None:
    """The codewords, blocks and duration of a PPDU without training fields. A microsecond has 1760 chips.

    Parameters
    ----------
    mcs
        Its number in the standard. 0 is the control PHY, and with --standard ay the EDMG control mode.
    psdu_bytes
        The PSDU's length in octets. 6 at 802.11ad's MCS 0 is a Short SSW.
    streams
        802.11ay: spatial streams, 1 or 2.
    control_trailer
        Add 802.11ay's control trailer to a frame at 802.11ad's MCS 0.
    json
        Print JSON.
    """
    form = ModeOptions(standard, long_codewords, guard_interval, bonded_channels, streams)
    if standard == "ay" and mcs == CONTROL.name:
        parts, mode = _edmg_control(form, psdu_bytes), None
    else:
        mode = form.find(mcs, "--mcs")
        parts = _parts(mode, psdu_bytes)
    if control_trailer:
        if mode is not CONTROL or psdu_bytes == SHORT_SSW_BYTES:
            raise InputError(
                "a trailer follows only a frame in 802.11ad's control PHY",
                "Use --mcs 0 without --standard ay, and a frame's length, as 20 for an RTS",
                place="--control-trailer",
            )
        parts = _Parts(parts.codewords + 1, None, parts.chips + CONTROL_TRAILER_CHIPS)
    if parts.chips > MAX_PPDU_CHIPS:
        warn(f"a PPDU may last {MAX_PPDU_CHIPS // CHIPS_PER_MS} ms at most, so this one cannot be sent")
    _print(parts, json)


def _parts(mode: Mcs, psdu_bytes: int) -> _Parts:
    if mode is CONTROL and psdu_bytes == SHORT_SSW_BYTES:
        return _Parts(1, None, SHORT_SSW_CHIPS)
    with locating(within="--bytes"):
        check_psdu_bytes(mode, psdu_bytes)
    chips = mode.txtime(psdu_bytes)
    blocks = None if mode is CONTROL else (chips - mode.overhead_chips) // SC_BLOCK_CHIPS
    return _Parts(codeword_count(mode, psdu_bytes), blocks, chips)


def _edmg_control(form: ModeOptions, psdu_bytes: int) -> _Parts:
    for option, *_ in form.stated:
        if option != "--standard":
            raise InputError("this does not change the control mode's duration", "Leave it out", place=option)
    with locating(within="--bytes"):
        check_psdu_bytes(CONTROL, psdu_bytes)
    return _Parts(edmg_control_codewords(psdu_bytes), None, edmg_control_txtime(psdu_bytes))


def _print(parts: _Parts, as_json: bool) -> None:
    duration_us = parts.chips / CHIPS_PER_US
    if as_json:
        print(dumps(attrs.asdict(parts) | {"duration_us": duration_us}))
        return
    print(f"{'codewords':>9} {'blocks':>7} {'chips':>10} {'microseconds':>13}")
    print(f"{parts.codewords:9} {parts.blocks or '-':>7} {parts.chips:10} {duration_us:13.4f}")
