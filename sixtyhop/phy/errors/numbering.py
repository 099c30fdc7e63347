"""Whether a table numbers its MCSs as 802.11ad or as 802.11ay does. They agree only up to MCS 5."""

import itertools
import math
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Final

from sixtyhop.core.errors import InputError, warn
from sixtyhop.phy.edmg import EDMG_NUMBERS, edmg_mcs
from sixtyhop.phy.mcs import CONTROL, MCS_TABLE, Mcs

#: 802.11ad's MCS 13-24 are OFDM, and 25-31 low-power single carrier.
LAST_AD_NUMBER: Final = 31
#: ns-3 WiGig numbers 802.11ay's 20 OFDM MCSs on from the single carrier's 21.
LAST_AY_NUMBER: Final = 41
_LAST_SHARED_NUMBER: Final = 5
_AD: Final = {int(mcs.name): mcs for mcs in MCS_TABLE if not mcs.is_extended}
# Each of these starts a modulation or a PHY, and needs less SNR than the MCS before it in one standard only.
_AD_DROPS: Final = (6, 13)
_AY_DROPS: Final = (7, 17, 22)
_CLEAR_DROP_DB: Final = 0.25
NAMES_AY: Final = re.compile(r"(?<![a-z])(ay|edmg)(?![a-z])", re.IGNORECASE)
AY_NUMBERS_DIFFER: Final = "802.11ay's MCS 7-11 are 6-9.1 here, 12-16 are 10-12.2, and 18-21 are 12.3-12.6"


def ay_sign(needed_db: Mapping[int, float]) -> str:
    """What marks these MCS numbers, with the SNR that each needs, as 802.11ay's; empty if nothing does."""
    if max(needed_db, default=0) > LAST_AD_NUMBER:
        return f"it has MCS {max(needed_db)}"
    return _drop(needed_db, _AY_DROPS)


def identify_mcs(needed_db: Mapping[int, float], path: str | os.PathLike[str]) -> dict[int, Mcs]:
    """Our MCS for each number that has one. Warns of a renumbering, of doubt and of what is left out."""
    as_ad = _drop(needed_db, _AD_DROPS)
    as_ay = ay_sign(needed_db) or ("its name says so" if NAMES_AY.search(Path(path).name) else "")
    if as_ad and as_ay:
        raise InputError(
            f"the MCS numbers look like 802.11ad's ({as_ad}) and like 802.11ay's ({as_ay})",
            "Keep one standard's curves in a file, and have 'ay' in its name only if they are 802.11ay's",
        )
    known = {0: CONTROL} | {number: edmg_mcs(number) for number in EDMG_NUMBERS} if as_ay else _AD
    found = {number: known[number] for number in needed_db if number in known}
    left_out = _spans(set(needed_db) - set(found))
    standard = "802.11ay" if as_ay else "802.11ad"
    if not found:
        raise InputError(
            f"the table has only {standard}'s MCS {left_out}, which are not modelled",
            "Give curves of the control or single-carrier PHY",
        )
    if as_ay and max(found) > _LAST_SHARED_NUMBER:
        warn(
            f"{path}: this is a table of 802.11ay ({as_ay}). Each curve also serves the 802.11ad MCS of the "
            f"same modulation and code rate: {AY_NUMBERS_DIFFER}"
        )
    elif not as_ad and max(found) > _LAST_SHARED_NUMBER:
        warn(
            f"{path}: nothing shows which standard numbers these MCSs, and they are read as 802.11ad's. "
            "If they are 802.11ay's, end the file's name in _ay.txt"
        )
    if left_out:
        kinds = "OFDM" if as_ay else "OFDM, low-power single carrier"
        warn(f"{path}: left out, as not modelled: {standard}'s MCS {left_out} ({kinds})")
    return found


def _drop(needed_db: Mapping[int, float], numbers: Iterable[int]) -> str:
    for number in numbers:
        before_db, own_db = needed_db.get(number - 1, math.inf), needed_db.get(number, math.inf)
        if own_db + _CLEAR_DROP_DB < before_db < math.inf:
            return f"MCS {number} needs less SNR than MCS {number - 1}"
    return ""


def _spans(numbers: Iterable[int]) -> str:
    """As "6, 17, 22-41"."""
    runs = itertools.groupby(enumerate(sorted(numbers)), key=lambda pair: pair[1] - pair[0])
    spans = ([number for _, number in run] for _, run in runs)
    return ", ".join(f"{span[0]}-{span[-1]}" if span[1:] else str(span[0]) for span in spans)
