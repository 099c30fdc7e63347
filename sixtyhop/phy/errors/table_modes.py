"""The cells of an error table that say which mode a row is for."""

import re
from typing import Final

from sixtyhop.core.errors import InputError, warn
from sixtyhop.core.tables import Row, Table
from sixtyhop.phy.edmg import edmg_mcs
from sixtyhop.phy.errors.modes import guard_name
from sixtyhop.phy.errors.numbering import AY_NUMBERS_DIFFER, NAMES_AY
from sixtyhop.phy.mcs import CODEWORD_BITS, CONTROL, Mcs, find_mcs

MODE_COLUMNS: Final = ("standard", "codeword_bits", "bonded_channels", "guard_interval")
_LONG_BITS: Final = 2 * CODEWORD_BITS
_NAMES_AD: Final = re.compile(r"(?<![a-z])(ad|dmg)(?![a-z])", re.IGNORECASE)


def mode_cells(mode: Mcs) -> dict[str, str | int]:
    cells: tuple[str | int, ...] = (mode.standard, mode.codeword_bits, mode.width, guard_name(mode))
    return dict(zip(MODE_COLUMNS, cells, strict=True))


def require_modes(table: Table) -> None:
    """A table that was written with its modes must keep them, or its numbers would pass for 802.11ad's."""
    for name in MODE_COLUMNS:
        if name not in table.columns:
            raise table.error(
                f"this error table has format 2, but no column '{name}' to say what its MCSs mean",
                "Put it back",
            )
        for row in table:
            if not row.text(name):
                raise row.error(f"{name} is empty", "In a table of format 2, fill it in each row")


def warn_of_unknown_standard(table: Table) -> None:
    for text in sorted({row.text("standard") for row in table} - {""}):
        if not (NAMES_AY.search(text) or _NAMES_AD.search(text)):
            warn(f"{table.path}: the standard '{text[:40]}' is read as 802.11ad. Write ad or ay")
            return


def read_mode(row: Row) -> Mcs:
    """Without a standard, the number is 802.11ad's."""
    text, standard = row.text("mcs"), row.text("standard")
    number = text[3:].strip(" -_").replace(",", ".") if text.lower().startswith("mcs") else row.number("mcs")
    if NAMES_AY.search(standard):
        if _NAMES_AD.search(standard):
            raise row.error(f"standard is '{standard[:40]}'", "Write ad or ay, whichever numbers the MCS")
        return _edmg_mode(row, number)
    if row.text("codeword_bits") == str(_LONG_BITS):
        raise row.error("802.11ad has no long codewords", "Have a column standard, with ay in this row")
    try:
        return find_mcs(number)
    except InputError as error:
        raise row.error(
            f"there is no MCS {text[:40]}",
            f"{error.remedy}. Remove the rows of OFDM and low-power MCSs. If the numbers are 802.11ay's, add a "
            f"column standard that holds ay: {AY_NUMBERS_DIFFER}",
        ) from None


def _edmg_mode(row: Row, number: str | float) -> Mcs:
    """A run sends 802.11ad's MCS 0 for 802.11ay's, so one curve serves both."""
    if number in (0, CONTROL.name):
        return CONTROL
    width = row.integer("bonded_channels") if row.text("bonded_channels") else 1
    guard, is_long = row.text("guard_interval").lower()[:40] or "normal", _codeword_bits(row) > CODEWORD_BITS
    try:
        return edmg_mcs(number[:40] if isinstance(number, str) else f"{number:g}", width, guard, is_long)
    except InputError as error:
        raise row.error(error.cause, error.remedy) from None


def _codeword_bits(row: Row) -> int:
    bits = row.integer("codeword_bits") if row.text("codeword_bits") else CODEWORD_BITS
    if bits not in (CODEWORD_BITS, _LONG_BITS):
        raise row.error(
            f"codeword_bits is {bits}", f"Give the length before puncturing: {CODEWORD_BITS} or {_LONG_BITS}"
        )
    return bits
