"""The options of `sixtyhop link` that choose a standard and a form of its modes."""

from typing import Annotated, Literal, TypeAlias

import attrs
from cyclopts import Parameter

from sixtyhop.cli.scenario_options import Flag
from sixtyhop.core.errors import InputError, locating
from sixtyhop.phy.edmg import EDMG_NUMBERS, MAX_STREAMS, edmg_mcs
from sixtyhop.phy.mcs import CONTROL, MCS_TABLE, Mcs, find_mcs
from sixtyhop.phy.spectrum import MAX_WIDTH

Standard: TypeAlias = Annotated[
    Literal["ad", "ay"], Parameter(help="802.11ad, or 802.11ay with its own MCS numbers, 1 to 21.")
]
LongCodewords: TypeAlias = Annotated[Flag, Parameter(help="802.11ay: LDPC codewords of 1344 bits, not 672.")]
GuardInterval: TypeAlias = Annotated[
    Literal["short", "normal", "long"], Parameter(help="802.11ay: 32, 64 or 128 chips of each block of 512.")
]
BondedChannels: TypeAlias = Annotated[int, Parameter(help="802.11ay: the 2.16 GHz channels taken, 1 to 4.")]


@attrs.frozen
class ModeOptions:
    """Each field is the option of its name."""

    standard: str = "ad"
    long_codewords: bool = False
    guard_interval: str = "normal"
    bonded_channels: int = 1
    streams: int = 1

    def __attrs_post_init__(self) -> None:
        if self.standard == "ad" and self.stated:
            raise InputError("802.11ad has no such choice", "Add --standard ay", place=self.stated[0][0])
        for option, count, most in (
            ("--bonded-channels", self.bonded_channels, MAX_WIDTH),
            ("--streams", self.streams, MAX_STREAMS),
        ):
            if not 1 <= count <= most:
                raise InputError(f"{count} is out of range", f"Use 1 to {most}", place=option)

    @property
    def stated(self) -> list[tuple[str, ...]]:
        """The words of each option that is not at its default."""
        values = ((field, getattr(self, field.name)) for field in attrs.fields(ModeOptions))
        return [
            ("--" + field.name.replace("_", "-"), *(() if value is True else (str(value),)))
            for field, value in values
            if value != field.default
        ]

    @property
    def modes(self) -> tuple[Mcs, ...]:
        """By rising number. The EDMG control mode is not among them."""
        return MCS_TABLE if self.standard == "ad" else tuple(map(self._edmg, EDMG_NUMBERS))

    def find(self, number: str, option: str) -> Mcs:
        with locating(within=option):
            if self.standard == "ad":
                return find_mcs(number)
            if number == CONTROL.name:
                raise InputError(
                    "the EDMG control mode is not simulated",
                    "Ask for MCS 0 without --standard ay: a run sends that in its place",
                )
            return self._edmg(number)

    def _edmg(self, number: str | int) -> Mcs:
        return edmg_mcs(number, self.bonded_channels, self.guard_interval, self.long_codewords, self.streams)
