"""The error model that follows a table: the shipped one, or a user's."""

import functools
import math
from collections.abc import Collection
from typing import Final

from sixtyhop.core.errors import InputError
from sixtyhop.phy.edmg import MODE_COUNT
from sixtyhop.phy.errors.codewords import codeword_count, data_bits_per_codeword
from sixtyhop.phy.errors.curve import Curve
from sixtyhop.phy.errors.model import MANDATORY_MCS, ErrorModel
from sixtyhop.phy.errors.modes import edmg_only_curves, mode_name, one_for_each_curve
from sixtyhop.phy.errors.table import (
    SHIPPED_EDMG_TABLE,
    SHIPPED_TABLE,
    ErrorTable,
    by_curve,
    read_error_table,
)
from sixtyhop.phy.mcs import MCS_TABLE, Mcs

# Where a stand-in curve is compared with the table's own.
_COMPARED_PER: Final = 0.01
_COMPARED_BYTES: Final = 256
_MAX_REMEMBERED_LENGTHS: Final = 4096


class TableModel(ErrorModel):
    """Each length takes the curve whose codewords are most like its own, scaled by their number."""

    def __init__(self, table: ErrorTable, shift_db: float = 0.0, includes_multipath: bool = False) -> None:
        self.includes_multipath = includes_multipath or table.includes_multipath
        self._curves: list[dict[int, Curve]] = [{} for _ in range(MODE_COUNT)]
        self._by_length: list[dict[int, tuple[Curve, int]]] = [{} for _ in range(MODE_COUNT)]
        self._clear_snr_db = [math.inf] * MODE_COUNT
        self._add(table, one_for_each_curve(point.mcs for point in table.points), shift_db)
        self.mcs_set = tuple(mcs for mcs in MCS_TABLE if self._curves[mcs.index])
        for mcs in MANDATORY_MCS:
            if mcs not in self.mcs_set:
                self._add(_shipped_table(), (mcs,), stand_in_shift_db(self, mcs))

    def covers(self, curve: Mcs) -> bool:
        return curve in self.mcs_set if curve.standard == "ad" else bool(self._curves[curve.index])

    def per(self, mcs: Mcs, snr_db: float, psdu_bytes: int) -> float:
        curve, codewords = self._by_length[mcs.index].get(psdu_bytes) or self._choose(mcs, psdu_bytes)
        return curve.per(snr_db, codewords)

    def clear_snr_db(self, mcs: Mcs) -> float:
        return self._clear_snr_db[mcs.index]

    def is_fitted(self, mcs: Mcs, snr_db: float, psdu_bytes: int) -> bool:
        return snr_db > self._choose(mcs, psdu_bytes)[0].measured_to_db + 1e-3

    def _add(self, table: ErrorTable, wanted: Collection[Mcs], shift_db: float) -> None:
        for (mcs, psdu_bytes), points in by_curve(table.points).items():
            if mcs in wanted:
                curves = self._curves[mcs.curve.index]
                curves[psdu_bytes] = Curve(points, shift_db)
                self._clear_snr_db[mcs.curve.index] = max(curve.clear_snr_db for curve in curves.values())

    def _choose(self, mcs: Mcs, psdu_bytes: int) -> tuple[Curve, int]:
        curves, remembered = self._curves[mcs.index], self._by_length[mcs.index]
        if not curves:
            raise no_curve_error(self, mcs)
        bits = data_bits_per_codeword(mcs, psdu_bytes)
        nearest = min(
            curves,
            key=lambda length: (
                abs(data_bits_per_codeword(mcs, length) - bits),
                abs(math.log(length / max(psdu_bytes, 1))),
            ),
        )
        if len(remembered) >= _MAX_REMEMBERED_LENGTHS:
            remembered.clear()
        remembered[psdu_bytes] = curves[nearest], codeword_count(mcs, psdu_bytes)
        return remembered[psdu_bytes]


class ShippedModel(TableModel):
    """802.11ay's own curves are read when one is first needed, which a run of 802.11ad never does."""

    def __init__(self) -> None:
        super().__init__(_shipped_table())

    def covers(self, curve: Mcs) -> bool:
        return curve.curve is curve

    def clear_snr_db(self, mcs: Mcs) -> float:
        self._read_for(mcs)
        return super().clear_snr_db(mcs)

    def _choose(self, mcs: Mcs, psdu_bytes: int) -> tuple[Curve, int]:
        self._read_for(mcs)
        return super()._choose(mcs, psdu_bytes)

    def _read_for(self, mcs: Mcs) -> None:
        if not self._curves[mcs.index] and mcs in edmg_only_curves():
            self._add(read_error_table(SHIPPED_EDMG_TABLE), edmg_only_curves(), 0.0)


def covered_curves(model: ErrorModel) -> list[Mcs]:
    return [*model.mcs_set, *filter(model.covers, edmg_only_curves())]


def stand_in_shift_db(model: ErrorModel, mcs: Mcs) -> float:
    """A stand-in is made at least as robust as the model's faster MCSs, whose frames it acknowledges."""
    faster = (other for other in covered_curves(model) if other.response.index >= mcs.index)
    own_db = min(
        (model.threshold_db(other, _COMPARED_PER, _COMPARED_BYTES) for other in faster), default=math.inf
    )
    return min(0.0, own_db - shipped_model().threshold_db(mcs, _COMPARED_PER, _COMPARED_BYTES))


def no_curve_error(model: ErrorModel, mcs: Mcs) -> InputError:
    covered = ", ".join(map(mode_name, covered_curves(model)))
    return InputError(f"the error table has no curve for {mode_name(mcs)}", f"Use one of: {covered}")


@functools.cache
def shipped_model() -> TableModel:
    return ShippedModel()


@functools.cache
def _shipped_table() -> ErrorTable:
    return read_error_table(SHIPPED_TABLE)
