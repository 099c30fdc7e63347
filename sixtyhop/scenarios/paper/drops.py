"""Random drops of the paper's network. It gives no area, power, gains or AP positions: a layout does."""

import math
from typing import Any, Final

import attrs
import numpy as np

from sixtyhop.association.model.problem import LINK_KINDS, Problem
from sixtyhop.association.model.rates import cautious_snr_db, shannon_mbps
from sixtyhop.core.arrays import FloatArray
from sixtyhop.core.random import Streams
from sixtyhop.phy.channels.statistical import draw_links
from sixtyhop.phy.spectrum import CHANNEL_SPACING_MHZ, THERMAL_NOISE_DBM_PER_HZ, to_db

CLIENTS: Final = 150
CLIENTS_PER_RELAY: Final = 3
AP_POSITIONS_M: Final = ((5.0, 11.0), (12.5, 5.0), (1.5, 1.5), (5.0, 27.5), (30.0, 27.5))
_ANTENNA_GAIN_DBI: Final = 15.0
_NOISE_FIGURE_DB: Final = 6.0
_NOISE_DBM: Final = THERMAL_NOISE_DBM_PER_HZ + to_db(CHANNEL_SPACING_MHZ * 1e6) + _NOISE_FIGURE_DB
_HALLS_PER_ROW: Final = 5


@attrs.frozen
class Layout:
    """A square, its APs, and the power of every node, which sets the reach.

    Stations stand in the square. `is_fitted` says that it was chosen to give the paper's four load figures.
    """

    side_m: float
    ap_positions_m: tuple[tuple[float, float], ...]
    tx_power_dbm: float
    is_fitted: bool = False

    def snr_db(self, gain_db: FloatArray) -> FloatArray:
        """Of links with these gains, which leave out the antennas."""
        return self.tx_power_dbm + 2 * _ANTENNA_GAIN_DBI + gain_db - _NOISE_DBM


ASSUMED: Final = Layout(50.0, AP_POSITIONS_M, 10.0)
#: The result of benchmarks/paper_layout.py. The other claims are judged on it, so never adjust it by them.
INFERRED: Final = Layout(
    150.0, ((-38.0, -7.5), (27.0, 12.0), (2.0, 6.5), (-5.5, 77.0), (87.5, 83.5)), 3.0, is_fitted=True
)
LAYOUTS: Final = {"assumed": ASSUMED, "inferred": INFERRED}


@attrs.frozen(eq=False)
class Drop:
    """Positions, and for each kind of link its true SNR and its probability of line of sight."""

    streams: Streams
    client_m: FloatArray
    relay_m: FloatArray
    ap_m: FloatArray
    snr_db: dict[str, FloatArray]
    los: dict[str, FloatArray]

    def problem(self, duplex: str = "full", variance_db2: float = 0.0) -> Problem:
        """Shannon rates of the cautious SNRs, when estimates have an error of this variance."""
        error_db = math.sqrt(variance_db2)
        errors = self.streams.generator("", f"SNR error, {len(self.client_m)} clients")
        fields: dict[str, Any] = {}
        for kind, true_db in self.snr_db.items():
            snr_db = cautious_snr_db(true_db + error_db * errors.normal(size=true_db.shape), error_db)
            fields |= {f"{kind}_mbps": shannon_mbps(snr_db), f"{kind}_snr_db": snr_db}
            fields[f"{kind}_los"] = self.los[kind]
        return Problem(**fields, duplex=duplex, rng=self.streams.generator("", "policy"))


def draw_drop(streams: Streams, clients: int = CLIENTS, halls: int = 1, layout: Layout = ASSUMED) -> Drop:
    """`clients` and a third as many relays, uniform over each of `halls` squares that lie side by side."""
    generator = streams.generator("", f"drop of {clients} clients")
    corners_m = (
        layout.side_m * np.array([divmod(hall, _HALLS_PER_ROW)[::-1] for hall in range(halls)])[:, None]
    )
    client_m, relay_m = (
        (corners_m + generator.uniform(0, layout.side_m, (halls, count, 2))).reshape(-1, 2)
        for count in (clients, clients // CLIENTS_PER_RELAY)
    )
    ap_m = (corners_m + np.array(layout.ap_positions_m)).reshape(-1, 2)
    snr_db, los = {}, {}
    ends = ((client_m, ap_m), (relay_m, ap_m), (client_m, relay_m))
    for kind, (near_m, far_m) in zip(LINK_KINDS, ends, strict=True):
        gain_db, los[kind] = draw_links(np.linalg.norm(near_m[:, None] - far_m, axis=2), generator)
        snr_db[kind] = layout.snr_db(gain_db)
    return Drop(streams, client_m, relay_m, ap_m, snr_db, los)
