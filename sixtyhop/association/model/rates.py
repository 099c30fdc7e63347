"""From SNR to link rate."""

from statistics import NormalDist
from typing import Final

import numpy as np
from numpy.typing import ArrayLike

from sixtyhop.core.arrays import FloatArray
from sixtyhop.core.errors import InputError
from sixtyhop.phy.edmg import EDMG_NUMBERS, edmg_mcs
from sixtyhop.phy.mcs import BASIC_DATA_MCS
from sixtyhop.phy.spectrum import CHANNEL_SPACING_MHZ, MAX_WIDTH

#: By name: the most channels that a link bonds.
EDMG_RATE_MODELS: Final = {f"ay{width}": width for width in range(1, MAX_WIDTH + 1)}
DEFAULT_ETA: Final = 0.05
#: A peer is *in reach* from the SNR that MCS 1 needs.
REACH_SNR_DB: Final = BASIC_DATA_MCS[0].sensitivity_snr_db
# RSSI + 66.5 must meet a threshold that it equals on paper.
_ROUNDING_DB: Final = 1e-9


def shannon_mbps(snr_db: ArrayLike) -> FloatArray:
    """2160 log2(1 + SNR)."""
    return np.asarray(
        CHANNEL_SPACING_MHZ * np.log1p(10 ** (np.asarray(snr_db, dtype=float) / 10)) / np.log(2)
    )


def mcs_mbps(snr_db: ArrayLike, model: str = "mcs") -> FloatArray:
    """The PHY rate of the fastest of MCS 1-12 whose sensitivity is met; 0 if none is.

    One of `EDMG_RATE_MODELS` takes 802.11ay's modes up to its width. The SNR is still that on one channel.
    """
    widths = range(1, EDMG_RATE_MODELS.get(model, 0) + 1)
    modes = [edmg_mcs(number, width) for number in EDMG_NUMBERS for width in widths] or BASIC_DATA_MCS
    snr = np.asarray(snr_db, dtype=float)
    rate = np.zeros(snr.shape)
    for mcs in sorted(modes, key=lambda mode: mode.rate_mbps):
        rate[snr >= mcs.sensitivity_snr_db + mcs.bonding_loss_db - _ROUNDING_DB] = mcs.rate_mbps
    return rate


def cautious_snr_db(estimate_db: ArrayLike, error_db: float, eta: float = DEFAULT_ETA) -> FloatArray:
    """The SNR that the true one falls below with probability `eta`.

    The estimate is the true SNR plus a zero-mean Gaussian error of standard deviation `error_db`.
    """
    if not 0 < eta < 1:
        raise InputError(f"eta is {eta}", "Give a probability between 0 and 1, such as 0.05")
    if not 0 <= error_db <= 50:
        raise InputError(f"the SNR error is {error_db} dB", "Give a standard deviation from 0 to 50 dB")
    return np.asarray(np.asarray(estimate_db, dtype=float) + error_db * NormalDist().inv_cdf(eta))
