"""What the MAC asks of an error model."""

import math
from abc import ABC, abstractmethod
from typing import Final

from sixtyhop.core.arrays import ComplexArray, FloatArray
from sixtyhop.phy.errors.blocks import block_of
from sixtyhop.phy.errors.effective_sinr import multipath_loss_db
from sixtyhop.phy.mcs import MCS_TABLE, Mcs

#: Beacons, sweeps and acknowledgements use these, whatever carries the data.
MANDATORY_MCS: Final = MCS_TABLE[:5]
LOWEST_SNR_DB: Final = -100.0
HIGHEST_SNR_DB: Final = 100.0


class ErrorModel(ABC):
    """`snr_db` is always what the decoder sees: after noise figure, implementation loss and multipath.

    Every method answers for the curves that it `covers` and for `MANDATORY_MCS`, covered or not. Where a
    user's table leaves out one of MCS 0-4, the shipped curve stands in for control frames and
    acknowledgements, but that MCS stays out of `mcs_set` and so carries no data.
    """

    #: The 802.11ad MCSs that the model covers, in the order of `MCS_TABLE`. Rate choice keeps to these.
    mcs_set: tuple[Mcs, ...] = MCS_TABLE
    includes_multipath: bool = False

    @abstractmethod
    def per(self, mcs: Mcs, snr_db: float, psdu_bytes: int) -> float:
        """The chance that `psdu_bytes` octets hold an error. It never rises with `snr_db`."""

    def covers(self, curve: Mcs) -> bool:
        """Whether the modes with this `curve` may carry data. Override it to add 802.11ay's own curves."""
        return curve in self.mcs_set

    def threshold_db(self, mcs: Mcs, per: float, psdu_bytes: int) -> float:
        """The lowest SNR at which the error rate is at most `per`; infinite if there is none."""
        low_db, high_db = LOWEST_SNR_DB, HIGHEST_SNR_DB
        if self.per(mcs, high_db, psdu_bytes) > per:
            return math.inf
        while high_db - low_db > 1e-6:
            middle_db = (low_db + high_db) / 2
            if self.per(mcs, middle_db, psdu_bytes) > per:
                low_db = middle_db
            else:
                high_db = middle_db
        return high_db

    def clear_snr_db(self, mcs: Mcs) -> float:
        """At and above this SNR, `per` is exactly 0 for any length. Infinite if it never is."""
        return math.inf

    def is_fitted(self, mcs: Mcs, snr_db: float, psdu_bytes: int) -> bool:
        """Whether `per` there rests on a tail that was fitted below the measured range."""
        return False

    def multipath_loss_db(self, delay_s: FloatArray, amplitude: ComplexArray, snr_db: float) -> float:
        """The wideband SNR `snr_db` less the effective SINR of single-carrier data on these paths.

        `amplitude` holds the antennas and the propagation phase; its scale does not matter.
        """
        return 0.0 if self.includes_multipath else multipath_loss_db(delay_s, amplitude, snr_db)

    def mode_loss_db(self, mode: Mcs, delay_s: FloatArray, amplitude: ComplexArray, snr_db: float) -> float:
        """As `multipath_loss_db`, at a mode's width and guard. A model that overrides that is obeyed here too.

        The phases are those at the bonded channel's centre, and `snr_db` is over its whole band.
        """
        if type(self).multipath_loss_db is not ErrorModel.multipath_loss_db:
            return self.multipath_loss_db(delay_s, amplitude, snr_db)
        return (
            0.0 if self.includes_multipath else multipath_loss_db(delay_s, amplitude, snr_db, block_of(mode))
        )
