"""The MCSs that a link may use, the SNR that each needs and the goodput that each gives."""

from bisect import bisect_right
from typing import Final

from sixtyhop.core.errors import InputError
from sixtyhop.mac.packets.saturation import full_burst, sp_goodput_mbps
from sixtyhop.mac.settings import MacSettings
from sixtyhop.phy.errors.model import ErrorModel
from sixtyhop.phy.mcs import CONTROL, Mcs, find_mcs
from sixtyhop.phy.settings import PhySettings

#: A link at a fixed MCS is used for as long as anything gets through, so that its PER can be studied.
_FIXED_MCS_WORST_PER: Final = 0.999


class Ladder:
    """`rungs` go from slowest to fastest, without any MCS that a faster one beats at every SNR."""

    def __init__(self, phy: PhySettings, mac: MacSettings, model: ErrorModel, payload_bytes: int) -> None:
        self._model = model
        self.is_fixed = phy.mcs != "auto"
        self.rungs: list[Mcs] = []
        self.thresholds_db: list[float] = []
        self._goodputs_mbps: list[float] = []
        self._mpdu_bytes = 0
        per = _FIXED_MCS_WORST_PER if self.is_fixed else mac.target_per
        for mcs in reversed(_allowed(phy, model)):
            self._mpdu_bytes = full_burst(mac, mcs, payload_bytes)[0][0].mpdu_bytes
            threshold_db = model.threshold_db(mcs, per, self._mpdu_bytes)
            if not self.rungs or threshold_db < self.thresholds_db[0]:
                self.rungs.insert(0, mcs)
                self.thresholds_db.insert(0, threshold_db)
                self._goodputs_mbps.insert(0, sp_goodput_mbps(mac, mcs, payload_bytes))
        #: Below this effective SNR the link carries no data.
        self.floor_db = self.thresholds_db[0]

    def rung_at(self, snr_db: float) -> int:
        """The index of the fastest rung that this effective SNR allows; 0 if it allows none."""
        return max(0, bisect_right(self.thresholds_db, snr_db) - 1)

    def goodput_mbps(self, snr_db: float) -> float:
        """The goodput of the link alone in an SP."""
        if snr_db < self.floor_db:
            return 0.0
        if self.is_fixed:
            return self._goodputs_mbps[0] * (1 - self._model.per(self.rungs[0], snr_db, self._mpdu_bytes))
        return self._goodputs_mbps[self.rung_at(snr_db)]


def _allowed(phy: PhySettings, model: ErrorModel) -> list[Mcs]:
    if phy.mcs == "auto":
        allowed = [
            mcs for mcs in model.mcs_set if mcs is not CONTROL and (phy.extended_mcs or not mcs.is_extended)
        ]
        if not allowed:
            raise InputError(
                "the error model covers no MCS that may carry data",
                "Add one of MCS 1-12 to it, or set phy.extended_mcs",
                place="phy.error_model",
            )
        return allowed
    mcs = find_mcs(phy.mcs)
    if mcs is CONTROL:
        raise InputError(
            "data at MCS 0 needs fragmentation, which is not built", "Use 1 or above", place="phy.mcs"
        )
    if mcs not in model.mcs_set:
        raise InputError(f"the error model leaves out MCS {mcs.name}", "Choose another", place="phy.mcs")
    return [mcs]
