"""The modes in which one node may send data to another: those that both ends have."""

from sixtyhop.core.errors import InputError
from sixtyhop.phy.edmg import EDMG_NUMBERS, EDMG_WINDOW, edmg_mcs
from sixtyhop.phy.errors.model import ErrorModel
from sixtyhop.phy.mcs import CONTROL, DMG_WINDOW, MCS_TABLE, Mcs, find_mcs
from sixtyhop.phy.settings import PhySettings


def data_modes(phy: PhySettings, peer: PhySettings, model: ErrorModel, width: int) -> list[Mcs]:
    """On exactly so many channels, slowest first. `model` is the peer's."""
    if phy.is_edmg and peer.is_edmg:
        is_long = phy.long_codewords and peer.long_codewords
        numbers = EDMG_NUMBERS if phy.mcs == "auto" else [int(phy.mcs)]
        modes = [edmg_mcs(number, width, phy.guard_interval, is_long) for number in numbers]
        modes.sort(key=lambda mode: mode.rate_mbps)
    elif phy.mcs == "auto" or phy.is_edmg:
        modes = [mcs for mcs in MCS_TABLE[1:] if phy.extended_mcs or not mcs.is_extended]
        if phy.mcs != "auto":
            # Its fixed MCS has an EDMG number, which this peer lacks.
            modes = [mcs for mcs in modes if mcs.rate_mbps <= edmg_mcs(phy.mcs).rate_mbps][-1:]
    else:
        modes = [find_mcs(phy.mcs)]
    return _covered(modes, phy, model)


def shared_window(phy: PhySettings, peer: PhySettings) -> int:
    """That of all those modes."""
    return EDMG_WINDOW if phy.is_edmg and peer.is_edmg else DMG_WINDOW


def _covered(modes: list[Mcs], phy: PhySettings, model: ErrorModel) -> list[Mcs]:
    if modes[0] is CONTROL:
        raise InputError(
            "data at MCS 0 needs fragmentation, which is not built", "Use 1 or above", place="phy.mcs"
        )
    if covered := [mode for mode in modes if model.covers(mode.curve)]:
        return covered
    if modes[0].has_long_codewords:
        raise InputError(
            "the error model lacks the curves of long codewords",
            "Set phy.long_codewords to false, or make a table with: sixtyhop link simulate --standard ay "
            "--long-codewords",
            place="phy.error_model",
        )
    if phy.mcs != "auto":
        raise InputError(f"the error model leaves out MCS {modes[0].name}", "Choose another", place="phy.mcs")
    raise InputError(
        "the error model covers no MCS that may carry data",
        "Add one of MCS 1-12 to it, or set phy.extended_mcs",
        place="phy.error_model",
    )
