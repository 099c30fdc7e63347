"""How much more SNR one receiver needs than the ideal one."""

import itertools
from collections.abc import Sequence
from typing import Final

from sixtyhop.phy.errors.table import ErrorTable, Point
from sixtyhop.phy.errors.table_model import TableModel, shipped_model
from sixtyhop.phy.link.multipath import Multipath
from sixtyhop.phy.link.sweep import Sweep

COMPARED_PER: Final = 0.1
#: A waterfall is hardly wider than this, so points further apart do not say where it lies.
WIDEST_STEP_DB: Final = 1.0
_IDEAL_PACKETS: Final = 300
_IDEAL_ERRORS: Final = 30


def threshold_db(points: Sequence[Point]) -> float | None:
    """Where one curve's points, in order of SNR, fall through `COMPARED_PER`. None unless two close ones do."""
    for lower, higher in reversed(list(itertools.pairwise(points))):
        if lower.per > COMPARED_PER >= higher.per and higher.snr_db - lower.snr_db <= WIDEST_STEP_DB:
            model = TableModel(ErrorTable((lower, higher)))
            return model.threshold_db(lower.mcs, COMPARED_PER, lower.psdu_bytes)
    return None


def implementation_loss_db(points: Sequence[Point], multipath: Multipath | None, seed: int) -> float | None:
    """Against the shipped table; on multipath, against a simulation of the ideal receiver there."""
    real_db, mcs, psdu_bytes = threshold_db(points), points[0].mcs, points[0].psdu_bytes
    if real_db is None:
        return None
    if multipath is None:
        return real_db - shipped_model().threshold_db(mcs, COMPARED_PER, psdu_bytes)
    ideal_db = threshold_db(Sweep(_IDEAL_PACKETS, _IDEAL_ERRORS, seed, multipath).waterfall(mcs, psdu_bytes))
    return None if ideal_db is None else real_db - ideal_db
