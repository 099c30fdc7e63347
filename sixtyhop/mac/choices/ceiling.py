"""The work of the default rate control, apart from the plug-in's class so that it can be compiled."""

import math

from sixtyhop.mac.choices.ladder import Ladder
from sixtyhop.phy.mcs import Mcs


class Ceiling:
    """A ceiling on the SNR that a sender goes by. It stands for the interference that the SNR does not show."""

    def __init__(self, ladder: Ladder, step_down_db: float, step_up_db: float) -> None:
        self.ladder = ladder
        self.step_down_db = step_down_db
        self.step_up_db = step_up_db
        self.ceiling_db = math.inf
        self.lowest_db = ladder.floor_db
        self._usable_db = math.nan
        self._rung = 0

    def choose(self, snr_db: float) -> Mcs:
        usable_db = snr_db if snr_db < self.ceiling_db else self.ceiling_db
        if usable_db != self._usable_db:
            self._usable_db = usable_db
            self._rung = self.ladder.rung_at(usable_db)
        return self.ladder.rungs[self._rung]

    def report(self, sent: int, lost: int, contended: bool) -> None:
        # A few lost MPDUs are the error rate that the ladder allows for.
        if 8 * lost <= sent or contended:
            self.ceiling_db += self.step_up_db
        else:
            needed_db = self.ladder.thresholds_db[self._rung]
            lowered_db = min(self.ceiling_db, needed_db + 1) - self.step_down_db * lost / sent
            self.ceiling_db = max(lowered_db, self.lowest_db)


class WidthCeilings:
    """The same for a link that bonds: a ceiling for each width, as interference may lie on a secondary alone.

    What disturbs a narrow PPDU also disturbs a wider one of the same power. So the SINR that a ceiling stands for,
    which is its value less the bonding loss, is never above that of a narrower width.
    """

    def __init__(self, like: Ceiling) -> None:
        self._ceilings = [Ceiling(each, like.step_down_db, like.step_up_db) for each in like.ladder.by_width]
        for ceiling in self._ceilings:
            ceiling.lowest_db = like.lowest_db
        self._losses_db = [each.narrowest_mode.bonding_loss_db for each in like.ladder.by_width]
        self._chosen = 0

    def choose(self, snr_db: float, excess_db: tuple[float, ...], most_width: int) -> Mcs:
        """At the width that carries most."""
        self._chosen, best_mbps = 0, 0.0
        for place in range(most_width):
            ceiling = self._ceilings[place]
            goodput_mbps = ceiling.ladder.goodput_mbps(min(snr_db + excess_db[place], ceiling.ceiling_db))
            if goodput_mbps > best_mbps:
                self._chosen, best_mbps = place, goodput_mbps
        return self._ceilings[self._chosen].choose(snr_db + excess_db[self._chosen])

    def report(self, sent: int, lost: int, contended: bool) -> None:
        chosen = self._ceilings[self._chosen]
        chosen.report(sent, lost, contended)
        sinr_db = chosen.ceiling_db - self._losses_db[self._chosen]
        for place, other in enumerate(self._ceilings):
            alike_db = sinr_db + self._losses_db[place]
            if place < self._chosen:
                other.ceiling_db = max(other.ceiling_db, alike_db)
            elif place > self._chosen:
                other.ceiling_db = min(other.ceiling_db + other.step_up_db, alike_db)
