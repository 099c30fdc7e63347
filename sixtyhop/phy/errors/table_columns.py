"""The columns of an error table, under the names that other simulators give them, and those that mislead."""

import re
from collections.abc import Sequence
from typing import Final

from sixtyhop.core.columns import UNUSED, Column, ColumnMap, Columns, plain_name
from sixtyhop.core.errors import InputError, warn
from sixtyhop.core.numerals import readings
from sixtyhop.core.table_head import listed
from sixtyhop.core.tables import Preview, Table
from sixtyhop.phy.errors.table_modes import MODE_COLUMNS

_MCS: Final = Column("mcs", aliases=("mcs index", "mcs idx", "mcs id", "mcs number", "dmg mcs"))
_SNR: Final = Column(
    "snr_db",
    aliases=("sinr", "snir"),
    lookalikes=("Es/N0", "Es/No", "Ec/N0", "effective snr", "effective sinr"),
    bare="db",
    caveat="The SNR is that of a chip, before despreading. Eb/N0 is another thing",
)
_PER: Final = Column(
    "per", aliases=("packet error rate", "fer", "frame error rate"), is_share=True, is_missed=False
)
_BER: Final = Column("ber", aliases=("bit error rate", "coded ber"), is_share=True, is_missed=False)
_BYTES: Final = Column(
    "bytes",
    aliases=(
        "length",
        "len",
        *(
            f"{unit} {word}"
            for unit in ("psdu", "packet", "pkt", "frame")
            for word in ("", "length", "len", "size")
        ),
    ),
    lookalikes=("payload", "payload length", "payload size"),
    is_missed=False,
    caveat="The length is that of the whole PSDU",
)
# These two are known so that they are never taken for their neighbours.
_EB_N0: Final = Column("ebn0", aliases=("ebno",))
_BLER: Final = Column("bler", aliases=("block error rate", "codeword error rate"))

REQUIRED: Final = (_MCS, _SNR)
OPTIONAL: Final = (_PER, _BYTES, _BER)

_NAMES_AN_MCS: Final = re.compile(r"mcs\d+")
_TO_ROWS: Final = (
    "Write one row for each MCS and SNR, with the columns mcs, snr_db and ber if the rates are of decoded bits, "
    "or mcs, snr_db, per and bytes if they are of whole packets"
)
_FROM_EB_N0: Final = (
    "Eb/N0 is not the SNR, and renaming it would shift each curve: with Eb for a data bit, work out "
    "snr_db = Eb/N0 + 10 log10(data bits in a chip), which are 0.5 at MCS 2 and 3 at MCS 12"
)


def recognise(top: Preview) -> ColumnMap:
    """Refuses what no naming of columns makes right, and sets bit error rates aside where packets' are given."""
    if top.is_stated:
        return {}
    # A header such as "SNR,1,2" passes for a row, since its curves go by their numbers.
    is_header = top.first_cells and _meaning(top.first_cells[0]) in (_SNR, _EB_N0)
    names = [cell.strip() for cell in top.first_cells] if is_header else top.names
    meant = [_meaning(name) for name in names]
    faults = {}
    if _MCS not in meant and any(readings(name) or _NAMES_AN_MCS.search(plain_name(name)) for name in names):
        faults["a column for each curve"] = _TO_ROWS
    if _EB_N0 in meant and _SNR not in meant:
        faults["Eb/N0 in place of the SNR"] = _FROM_EB_N0
    if faults:
        cause = f"the file has the columns {listed(names)}: {', and '.join(faults)}"
        raise InputError(cause, ". ".join(faults.values()))
    places = (place for place, column in enumerate(meant, start=1) if column is _BER)
    return {UNUSED: tuple(places)} if _PER in meant else {}


def check_columns(table: Table, columns: ColumnMap | None, columns_key: str) -> None:
    """The table has `per` with `bytes`, or else `ber`. Warns of known columns that these make needless."""
    statement = Columns((), (), {UNUSED: (columns or {}).get(UNUSED, ())}, columns_key)
    _refuse_mistaken_columns(table, columns_key)
    used = ("mcs", "snr_db", *(("per", "bytes") if "per" in table.columns else ("ber",)))
    taken = {table.sources[name].place for name in used if name in table.columns}
    of_mode = {table.sources[name].place for name in MODE_COLUMNS if name in table.columns}
    taken_or_left = taken | of_mode | statement.left_out(table.head.names)
    others = [name.strip()[:40] for place, name in enumerate(table.head.names) if place not in taken_or_left]
    if len(taken) < len(used):
        raise _lacking(table, others, statement)
    # Without per, any column might have held it.
    known = (_EB_N0, _BLER, _BER)
    if needless := [name for name in others if name and ("per" not in used or _meaning(name) in known)]:
        warn(
            f"{table.path}: the curves come from {', '.join(used)}; not used: {listed(needless)}. "
            f"{statement.spelled({UNUSED: needless[0]})} leaves one out in silence"
        )


def _refuse_mistaken_columns(table: Table, columns_key: str) -> None:
    for name, source in table.sources.items():
        cause, meant = f"{source.label} is given as {name}", _meaning(source.heading)
        if (source.column, meant) == (_SNR, _EB_N0):
            raise table.error(cause, _FROM_EB_N0)
        if (source.column, meant) in ((_PER, _BER), (_BER, _PER), (_BER, _BLER)):
            cause += ", but bits and packets fail at very different rates"
            raise table.error(cause, f"Leave that out of {columns_key}")


def _lacking(table: Table, others: Sequence[str], statement: Columns) -> InputError:
    found, source = f"the file has {table.head}", "NAME or NUMBER"
    if "per" in table.columns:
        return table.error(
            f"there is no column 'bytes'; {found}",
            "Add one with the PSDU's length at which per was measured, or name the one that has it: "
            f"{statement.spelled({'bytes': source})}, with bits for bytes if that is its unit",
        )
    if bler := next((name for name in others if _meaning(name) is _BLER), None):
        key = "per_percent" if "%" in bler else "per"
        return table.error(
            f"the blocks of '{bler}' may be packets or codewords; {found}",
            "Have a column bytes with the data octets of one block (for an LDPC codeword of MCS 2, 42), "
            f"and only then set {statement.spelled({key: bler})}",
        )
    return table.error(
        f"there is no column 'per' or 'ber'; {found}",
        f"If one holds the error rate of whole packets, set {statement.spelled({'per': source})}; for that of "
        f"decoded bits, {statement.spelled({'ber': source})}. For percentages, write per_percent or ber_percent",
    )


def _meaning(heading: str) -> Column | None:
    found = Columns(REQUIRED, (*OPTIONAL, _EB_N0, _BLER), None, "").candidates([heading])
    return found[0].column if found else None
