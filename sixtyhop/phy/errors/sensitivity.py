"""The standard's receiver sensitivities, as a step."""

from sixtyhop.phy.errors.model import ErrorModel
from sixtyhop.phy.mcs import Mcs


class SensitivityModel(ErrorModel):
    """A frame of any length arrives if its SNR meets the sensitivity of its MCS, and is lost otherwise."""

    def covers(self, curve: Mcs) -> bool:
        return True

    def per(self, mcs: Mcs, snr_db: float, psdu_bytes: int) -> float:
        return 0.0 if snr_db >= mcs.sensitivity_snr_db else 1.0

    def threshold_db(self, mcs: Mcs, per: float, psdu_bytes: int) -> float:
        return mcs.sensitivity_snr_db

    def clear_snr_db(self, mcs: Mcs) -> float:
        return mcs.sensitivity_snr_db
