"""The options that put a real receiver and impaired radios in place of ideal ones."""

from typing import Annotated, Literal, TypeAlias

from cyclopts import Parameter

from sixtyhop.core.errors import InputError
from sixtyhop.phy.link.sweep import Link
from sixtyhop.phy.mcs import Mcs
from sixtyhop.phy.waveforms.impairments import Impairments, option_name

Receiver: TypeAlias = Literal["ideal", "real"]
ImpairmentOptions: TypeAlias = Annotated[Impairments, Parameter(name="*", group="Impairments")]


def real_link(receiver: Receiver, impairments: Impairments, curves: list[tuple[Mcs, int]]) -> Link | None:
    """None stands for the ideal receiver."""
    if receiver == "ideal":
        for name in impairments.given():
            raise InputError(
                "the ideal receiver has no impairments", "Add --receiver real", place=option_name(name)
            )
        return None
    from sixtyhop.phy.waveforms.real_link import RealLink
    from sixtyhop.phy.waveforms.transmitter import check_ppdu

    for mcs, psdu_bytes in curves:
        if mcs.standard != "ad":
            raise InputError(
                "the real receiver knows only 802.11ad", "Leave out --standard", place="--receiver"
            )
        check_ppdu(mcs, psdu_bytes)
    return RealLink(impairments)
