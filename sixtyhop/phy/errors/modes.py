"""The modes that curves are for, and their names in messages."""

import functools
from collections.abc import Iterable

from sixtyhop.core.errors import warn
from sixtyhop.phy.edmg import EDMG_NUMBERS, GUARD_CHIPS, edmg_mcs
from sixtyhop.phy.mcs import Mcs


@functools.cache
def edmg_only_curves() -> tuple[Mcs, ...]:
    """Those with no 802.11ad twin: MCS 6 and 17, and every MCS with long codewords."""
    modes = (edmg_mcs(number, long_codewords=is_long) for is_long in (False, True) for number in EDMG_NUMBERS)
    return tuple(mode for mode in modes if mode.curve is mode)


def one_for_each_curve(modes: Iterable[Mcs]) -> list[Mcs]:
    """Of a table's modes that share a curve, the first: 802.11ad's, or else the narrowest."""
    first: dict[Mcs, Mcs] = {}
    ordered = sorted(set(modes), key=lambda mode: mode.index)
    if others := [mode for mode in ordered if first.setdefault(mode.curve, mode) is not mode]:
        warn(
            f"the error table has {mode_name(first[others[0].curve])} and {mode_name(others[0])}, which share "
            f"a modulation and code. The first serves both; modes left unused in this way: {len(others)}"
        )
    return list(first.values())


def guard_name(mode: Mcs) -> str:
    return next(name for name, chips in GUARD_CHIPS.items() if chips == mode.guard_chips)


def mode_name(mode: Mcs) -> str:
    """As "MCS 9.1" or "EDMG MCS 7 (long codewords, 2 channels)"."""
    if mode.standard == "ad":
        return f"MCS {mode.name}"
    traits = {
        "long codewords": mode.has_long_codewords,
        f"{mode.width} channels": mode.width > 1,
        f"{guard_name(mode)} guard": guard_name(mode) != "normal",
    }
    held = ", ".join(trait for trait, holds in traits.items() if holds)
    return f"EDMG MCS {mode.name}" + (f" ({held})" if held else "")
