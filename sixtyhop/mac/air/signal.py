"""The level at which one radio reaches another."""

import math

from sixtyhop.mac.choices.ladder import FLAT
from sixtyhop.phy.propagation import Band
from sixtyhop.phy.spectrum import from_db


class Signal:
    """What reaches a receiver on one pattern. Only what is called known is known to the nodes.

    snr        linear, over the whole primary channel: what the control PHY has to work with
    sc_snr     linear, less what multipath costs 802.11ad's single-carrier frames
    data_snr   the same for the link's data on one channel
    db         `data_snr` in dB
    excess_db  what each width has beyond `db` less its bonding loss, from its own frequencies and multipath
    known_db   `db` as it was last measured and fed back; an estimate unless `is_measured`. So is `known_excess_db`
    """

    __slots__ = (
        "band", "beam", "data_snr", "db", "epoch", "excess_db", "is_measured", "known_db", "known_excess_db",
        "loss_db", "sc_snr", "snr", "version",
    )  # fmt: skip

    def __init__(self, beam: int) -> None:
        self.beam = beam
        self.band: Band | None = None
        self.epoch = self.version = -1
        self.snr = self.sc_snr = self.data_snr = self.loss_db = 0.0
        self.db = self.known_db = -math.inf
        self.excess_db = self.known_excess_db = FLAT
        self.is_measured = False

    @property
    def is_known(self) -> bool:
        return self.db == self.known_db and self.excess_db is self.known_excess_db

    def data_snr_at(self, width: int) -> float:
        return self.data_snr if width == 1 else self.data_snr * from_db(self.excess_db[width - 1]) / width

    def feed_back(self) -> None:
        self.known_db, self.known_excess_db, self.is_measured = self.db, self.excess_db, True
