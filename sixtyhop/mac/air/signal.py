"""The level at which one radio reaches another."""

import math

from sixtyhop.mac.choices.ladder import FLAT
from sixtyhop.phy.propagation import Band
from sixtyhop.phy.spectrum import MAX_WIDTH


class Signal:
    """What reaches a receiver on one pattern. Only what is called known is known to the nodes.

    snr        linear, over the whole primary channel: what the control PHY has to work with
    sc_snr     linear, less what multipath costs 802.11ad's single-carrier frames
    data_snrs  the same for the link's data, at each width that it has
    db         the first of those, in dB
    excess_db  what each width has beyond `db` less its bonding loss, from its own frequencies and multipath
    known_db   `db` as it was last measured and fed back; an estimate unless `is_measured`. So is `known_excess_db`
    """

    __slots__ = (
        "band", "beam", "data_snrs", "db", "epoch", "excess_db", "is_measured", "known_db", "known_excess_db",
        "loss_db", "sc_snr", "snr", "version",
    )  # fmt: skip

    def __init__(self, beam: int) -> None:
        self.beam = beam
        self.band: Band | None = None
        self.epoch = self.version = -1
        self.snr = self.sc_snr = self.loss_db = 0.0
        self.db = self.known_db = -math.inf
        self.data_snrs = [0.0] * MAX_WIDTH
        self.excess_db = self.known_excess_db = FLAT
        self.is_measured = False

    @property
    def is_known(self) -> bool:
        return self.db == self.known_db and self.excess_db is self.known_excess_db

    def feed_back(self) -> None:
        self.known_db, self.known_excess_db, self.is_measured = self.db, self.excess_db, True
