"""The modes that a link may use, the SNR that each needs and the goodput that each gives."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import Final

from sixtyhop.mac.choices.modes import data_modes
from sixtyhop.mac.packets.saturation import full_burst, sp_goodput_mbps
from sixtyhop.mac.settings import MacSettings
from sixtyhop.phy.errors.model import ErrorModel
from sixtyhop.phy.mcs import Mcs
from sixtyhop.phy.settings import PhySettings
from sixtyhop.phy.spectrum import MAX_WIDTH

#: The excess SNR of each width on a channel that is flat: none has more or less than its noise accounts for.
FLAT: Final[tuple[float, ...]] = (0.0,) * MAX_WIDTH
#: A link at a fixed MCS is used for as long as anything gets through, so that its PER can be studied.
_FIXED_MCS_WORST_PER: Final = 0.999


def shared_widths(phy: PhySettings, peer: PhySettings, bss_width: int) -> range:
    return range(1, min(phy.max_width, peer.max_width, bss_width) + 1)


class Ladder:
    """`rungs` go from slowest to fastest, without any mode that a faster one beats at every SNR.

    SNRs are those of one channel, so the threshold of a wider mode holds its `bonding_loss_db`. With several
    `widths`, `by_width` has a ladder for each alone. A fixed MCS takes the widest.
    """

    def __init__(
        self,
        phy: PhySettings,
        mac: MacSettings,
        model: ErrorModel,
        payload_bytes: int,
        peer: PhySettings | None = None,
        widths: Sequence[int] = (1,),
    ) -> None:
        self._model = model
        self.is_fixed = phy.mcs != "auto"
        self.width = widths[-1]
        self.by_width: list[Ladder] = []
        self.rungs: list[Mcs] = []
        self.thresholds_db: list[float] = []
        self._goodputs_mbps: list[float] = []
        self._mpdu_bytes = 0
        steps: list[tuple[Mcs, float, float]] = []
        if len(widths) > 1:
            self.by_width = [Ladder(phy, mac, model, payload_bytes, peer, (each,)) for each in widths]
            for each in self.by_width[-1:] if self.is_fixed else self.by_width:
                steps += zip(each.rungs, each.thresholds_db, each._goodputs_mbps, strict=True)
        else:
            per = _FIXED_MCS_WORST_PER if self.is_fixed else mac.target_per
            for mcs in data_modes(phy, peer or phy, model, self.width):
                self._mpdu_bytes = full_burst(mac, mcs, payload_bytes)[0][0].mpdu_bytes
                threshold_db = model.threshold_db(mcs.curve, per, self._mpdu_bytes) + mcs.bonding_loss_db
                steps.append((mcs, threshold_db, sp_goodput_mbps(mac, mcs, payload_bytes)))
        for mcs, threshold_db, goodput_mbps in sorted(steps, key=lambda step: (-step[0].rate_mbps, step[1])):
            if not self.rungs or threshold_db < self.thresholds_db[0]:
                self.rungs.insert(0, mcs)
                self.thresholds_db.insert(0, threshold_db)
                self._goodputs_mbps.insert(0, goodput_mbps)
        #: Below this effective SNR the link carries no data.
        self.floor_db = self.thresholds_db[0]
        self.narrowest_mode: Mcs = (self.by_width[0] if self.by_width else self).rungs[0]

    def rung_at(self, snr_db: float) -> int:
        """The index of the fastest rung that this effective SNR allows; 0 if it allows none."""
        return max(0, bisect_right(self.thresholds_db, snr_db) - 1)

    def goodput_mbps(self, snr_db: float, excess_db: tuple[float, ...] = FLAT) -> float:
        """The goodput of the link alone in an SP, at its best width. `excess_db` is as in `Signal`."""
        if snr_db < self.floor_db:
            return 0.0
        if self.by_width:
            ladders = self.by_width[-1:] if self.is_fixed else self.by_width
            return max([each.goodput_mbps(snr_db + excess_db[each.width - 1]) for each in ladders])
        if self.is_fixed:
            mcs = self.rungs[0]
            per = self._model.per(mcs.curve, snr_db - mcs.bonding_loss_db, self._mpdu_bytes)
            return self._goodputs_mbps[0] * (1 - per)
        return self._goodputs_mbps[self.rung_at(snr_db)]
