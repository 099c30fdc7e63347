"""Rate control: the plug-in contract and the two built-ins."""

from abc import ABC, abstractmethod
from typing import Final

from sixtyhop.core.plugins import PluginKind
from sixtyhop.mac.choices.ceiling import Ceiling
from sixtyhop.mac.choices.ladder import Ladder
from sixtyhop.phy.mcs import Mcs


class RateControl(ABC):
    """Chooses the MCS of one link, in one direction. `mac.rate_control_params` arrive as keywords."""

    def __init__(self, ladder: Ladder) -> None:
        self.ladder = ladder

    @abstractmethod
    def choose(self, snr_db: float) -> Mcs:
        """One of `ladder.rungs`. `snr_db` is the effective SNR last fed back, without interference."""

    def report(self, sent: int, lost: int, contended: bool) -> None:  # noqa: B027
        """How many MPDUs of the last PPDU went unacknowledged. By contention, it may have collided."""


class SnrRateControl(RateControl):
    """The fastest MCS that the SNR allows, under a ceiling that losses in SPs push down."""

    def __init__(self, ladder: Ladder, step_down_db: float = 3.0, step_up_db: float = 0.2) -> None:
        super().__init__(ladder)
        self.ceiling = Ceiling(ladder, step_down_db, step_up_db)

    def choose(self, snr_db: float) -> Mcs:
        return self.ceiling.choose(snr_db)

    def report(self, sent: int, lost: int, contended: bool) -> None:
        self.ceiling.report(sent, lost, contended)


class ArfRateControl(RateControl):
    """Auto Rate Fallback: up after a row of successes, down after failures. It takes collisions for fades."""

    def __init__(self, ladder: Ladder, successes: int = 10, failures: int = 2) -> None:
        super().__init__(ladder)
        self._successes = successes
        self._failures = failures
        self._rung: int | None = None
        self._streak = 0
        self._on_trial = False

    def choose(self, snr_db: float) -> Mcs:
        if self._rung is None:
            self._rung = self.ladder.rung_at(snr_db)
        return self.ladder.rungs[self._rung]

    def report(self, sent: int, lost: int, contended: bool) -> None:
        rung = self._rung or 0
        rungs = self.ladder.rungs
        # An A-MPDU has failed if the next slower MCS would have delivered more.
        least_share = rungs[rung - 1].rate_mbps / rungs[rung].rate_mbps if rung else 0.5
        succeeded = sent - lost > least_share * sent
        self._streak = max(self._streak, 0) + 1 if succeeded else min(self._streak, 0) - 1
        if self._streak >= self._successes and rung + 1 < len(rungs):
            self._rung, self._streak = rung + 1, 0
        elif not succeeded and (self._on_trial or -self._streak >= self._failures):
            self._rung, self._streak = max(0, rung - 1), 0
        self._on_trial = (self._rung or 0) > rung


RATE_CONTROLS: Final = PluginKind(
    "rate control",
    RateControl,
    "sixtyhop.rate_controls",
    {"snr": f"{__name__}:SnrRateControl", "arf": f"{__name__}:ArfRateControl"},
)
