"""From a user's file, in whichever format, to its error model."""

from sixtyhop.core.errors import InputError, locating, warn
from sixtyhop.phy.errors.ber_curve import TYPICAL_BYTES
from sixtyhop.phy.errors.ber_model import BerModel
from sixtyhop.phy.errors.ber_table import bit_error_rates
from sixtyhop.phy.errors.model import ErrorModel
from sixtyhop.phy.errors.numbering import AY_NUMBERS_DIFFER, ay_sign
from sixtyhop.phy.errors.settings import ErrorSettings
from sixtyhop.phy.errors.table import packet_error_rates, parse_rows, read_table_text
from sixtyhop.phy.errors.table_model import TableModel
from sixtyhop.phy.errors.wigig_table import is_wigig_table, parse_wigig_table


def read_table_model(settings: ErrorSettings, implementation_loss_db: float, columns_key: str) -> ErrorModel:
    path, includes_multipath = settings.error_model, settings.error_table_includes_multipath
    shift_db = -implementation_loss_db if settings.error_table_includes_implementation_loss else 0.0
    with locating(path):
        text = read_table_text(path)
        if is_wigig_table(text):
            if settings.error_table_columns:
                raise InputError(
                    "this is an ns-3 WiGig lookup table, which has no columns", f"Remove {columns_key}"
                )
            return BerModel(parse_wigig_table(text, path), shift_db, includes_multipath)
        rows = parse_rows(text, path, settings.error_table_columns, columns_key)
        model: ErrorModel
        if "per" in rows.columns:
            table = packet_error_rates(rows)
            if table.receiver and shift_db != -implementation_loss_db:
                shift_db = -implementation_loss_db
                warn(
                    f"{path}: these curves hold the loss of their receiver ({table.receiver}), which takes the "
                    f"place of implementation_loss_db, {implementation_loss_db:g} dB. If you mean that, set "
                    "error_table_includes_implementation_loss"
                )
            model = TableModel(table, shift_db, includes_multipath)
        else:
            model = BerModel(bit_error_rates(rows), shift_db, includes_multipath)
    if not any(row.text("standard") for row in rows):
        _warn_of_ay_numbers(model, path)
    return model


def _warn_of_ay_numbers(model: ErrorModel, path: str) -> None:
    basic = (mcs for mcs in model.mcs_set if not mcs.is_extended)
    if sign := ay_sign({int(mcs.name): model.threshold_db(mcs, 0.5, TYPICAL_BYTES) for mcs in basic}):
        warn(
            f"{path}: {sign}, as in 802.11ay, but the numbers are read as 802.11ad's. "
            f"If need be, add a column standard that holds ay: {AY_NUMBERS_DIFFER}"
        )
