"""The level at which one radio reaches another."""

import math

from sixtyhop.phy.propagation import Band


class Signal:
    """What reaches a receiver on one pattern. Only `known_db` is known to the nodes.

    snr       linear, over the whole band: what the control PHY has to work with
    sc_snr    linear, less what multipath costs single-carrier frames
    db        `sc_snr` in dB
    known_db  `db` as it was last measured and fed back; an estimate unless `is_measured`
    """

    __slots__ = (
        "band", "beam", "db", "epoch", "is_measured", "known_db", "loss_db", "sc_snr", "snr", "version",
    )  # fmt: skip

    def __init__(self, beam: int) -> None:
        self.beam = beam
        self.band: Band | None = None
        self.epoch = self.version = -1
        self.snr = self.sc_snr = self.loss_db = 0.0
        self.db = self.known_db = -math.inf
        self.is_measured = False
