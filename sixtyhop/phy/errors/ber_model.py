"""The error model that follows a table of bit error rates."""

from collections.abc import Mapping

from sixtyhop.phy.errors.ber_curve import TYPICAL_BYTES, BerCurve, BitErrorRates, packet_error_rate
from sixtyhop.phy.errors.curve import check_falls
from sixtyhop.phy.errors.model import MANDATORY_MCS, ErrorModel
from sixtyhop.phy.errors.modes import one_for_each_curve
from sixtyhop.phy.errors.table_model import no_curve_error, shipped_model, stand_in_shift_db
from sixtyhop.phy.mcs import MCS_TABLE, Mcs


class BerModel(ErrorModel):
    def __init__(
        self, table: Mapping[Mcs, BitErrorRates], shift_db: float = 0.0, includes_multipath: bool = False
    ) -> None:
        for mcs, rates in table.items():
            pers = [packet_error_rate(ber, TYPICAL_BYTES) for ber in rates.ber]
            check_falls(mcs, TYPICAL_BYTES, list(zip(rates.snr_db, pers, strict=True)))
        self.includes_multipath = includes_multipath
        self._curves = {mode.curve: BerCurve(table[mode], shift_db) for mode in one_for_each_curve(table)}
        self.mcs_set = tuple(mcs for mcs in MCS_TABLE if mcs in self._curves)
        self._stand_in_shifts_db = {
            mcs: stand_in_shift_db(self, mcs) for mcs in MANDATORY_MCS if mcs not in self._curves
        }

    def covers(self, curve: Mcs) -> bool:
        return curve in self._curves

    def per(self, mcs: Mcs, snr_db: float, psdu_bytes: int) -> float:
        if mcs in self._curves:
            return self._curves[mcs].per(snr_db, psdu_bytes)
        if mcs not in self._stand_in_shifts_db:
            raise no_curve_error(self, mcs)
        if snr_db >= self.clear_snr_db(mcs):
            return 0.0
        return shipped_model().per(mcs, snr_db - self._stand_in_shifts_db[mcs], psdu_bytes)

    def clear_snr_db(self, mcs: Mcs) -> float:
        if mcs in self._curves:
            return self._curves[mcs].clear_snr_db
        if mcs in self._stand_in_shifts_db:
            return shipped_model().clear_snr_db(mcs) + self._stand_in_shifts_db[mcs]
        return super().clear_snr_db(mcs)
