"""The work of the default rate control, apart from the plug-in's class so that it can be compiled."""

import math

from sixtyhop.mac.choices.ladder import Ladder
from sixtyhop.phy.mcs import Mcs


class Ceiling:
    """A ceiling on the SNR that a sender goes by. It stands for the interference that the SNR does not show."""

    def __init__(self, ladder: Ladder, step_down_db: float, step_up_db: float) -> None:
        self._ladder = ladder
        self._step_down_db = step_down_db
        self._step_up_db = step_up_db
        self._ceiling_db = math.inf
        self._usable_db = math.nan
        self._rung = 0

    def choose(self, snr_db: float) -> Mcs:
        usable_db = snr_db if snr_db < self._ceiling_db else self._ceiling_db
        if usable_db != self._usable_db:
            self._usable_db = usable_db
            self._rung = self._ladder.rung_at(usable_db)
        return self._ladder.rungs[self._rung]

    def report(self, sent: int, lost: int, contended: bool) -> None:
        # A few lost MPDUs are the error rate that the ladder allows for.
        if 8 * lost <= sent or contended:
            self._ceiling_db += self._step_up_db
        else:
            needed_db = self._ladder.thresholds_db[self._rung]
            lowered_db = min(self._ceiling_db, needed_db + 1) - self._step_down_db * lost / sent
            self._ceiling_db = max(lowered_db, self._ladder.floor_db)
