"""A beamformed link between a station and an AP or relay: its beams, its true SNR and what its ends know."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

from sixtyhop.phy.propagation import QUASI_OMNI, Band
from sixtyhop.phy.spectrum import from_db, to_db

if TYPE_CHECKING:
    from sixtyhop.mac.air.radio import Node
    from sixtyhop.mac.station.link_monitor import LinkMonitor
    from sixtyhop.mac.station.neighbours import Neighbour


class Beams(NamedTuple):
    """The sectors of a station and of its peer."""

    own_tx: int
    own_rx: int
    peer_tx: int
    peer_rx: int


class Signal:
    """What reaches a receiver on one pattern. Only `known_db` is known to the nodes.

    snr       linear, over the whole band: what the control PHY has to work with
    sc_snr    linear, less what multipath costs single-carrier frames
    db        `sc_snr` in dB
    known_db  `db` as it was last measured and fed back; an estimate unless `is_measured`
    """

    __slots__ = (
        "band",
        "beam",
        "db",
        "epoch",
        "is_measured",
        "known_db",
        "loss_db",
        "sc_snr",
        "snr",
        "version",
    )

    def __init__(self, beam: int) -> None:
        self.beam = beam
        self.band: Band | None = None
        self.epoch = self.version = -1
        self.snr = self.sc_snr = self.loss_db = 0.0
        self.db = self.known_db = -math.inf
        self.is_measured = False


class Link:
    """One direction of a link; `back` is the other. `neighbour` is the station's record of its peer."""

    __slots__ = (
        "_propagation", "back", "control", "ladder", "neighbour", "omni", "receiver", "sender", "steered", "tx_beam",
        "watch",
    )  # fmt: skip

    def __init__(self, sender: Node, receiver: Node, neighbour: Neighbour) -> None:
        self.sender = sender
        self.receiver = receiver
        self.neighbour = neighbour
        self._propagation = sender.network.propagation
        self.back = self
        self.tx_beam = QUASI_OMNI
        self.steered = Signal(QUASI_OMNI)
        self.omni = Signal(QUASI_OMNI)
        self.ladder = sender.network.ladder(sender, receiver, neighbour.station)
        self.control = sender.make_rate_control(self.ladder)
        #: The station's watch, while this is the link that it is served over.
        self.watch: LinkMonitor | None = None

    @property
    def is_usable(self) -> bool:
        """Whether the ends believe that it can carry data."""
        return self.steered.known_db >= self.ladder.floor_db

    def point(self, tx_beam: int, rx_beam: int) -> None:
        self.tx_beam = tx_beam
        self.steered.beam = rx_beam if self.receiver.phy.receive_beams else QUASI_OMNI
        self.steered.band = self.omni.band = None
        self.steered.is_measured = self.omni.is_measured = False

    def signal(self, band: Band, steered: bool) -> Signal:
        """The signal at a receiver that points at the sender, or else listens quasi-omni."""
        signal = self.steered if steered else self.omni
        if signal.epoch != self._propagation.epoch or signal.band is not band:
            self._update(signal, band)
        return signal

    def measure(self, band: Band) -> None:
        """Both ends learn both signals, as training tells them."""
        for steered in (True, False):
            signal = self.signal(band, steered)
            signal.known_db, signal.is_measured = signal.db, True

    def learn(self, signal: Signal) -> None:
        """Take in the SNR of a frame that was answered. The link's other pattern is presumed to follow."""
        other = self.omni if signal is self.steered else self.steered
        # A first measurement only corrects an estimate, which says nothing of a pattern that was measured.
        if signal.is_measured or not other.is_measured:
            change_db = signal.db - signal.known_db
            other.known_db = other.known_db + change_db if math.isfinite(change_db) else signal.db
        signal.known_db, signal.is_measured = signal.db, True

    def _update(self, signal: Signal, band: Band) -> None:
        sender, receiver = self.sender.index, self.receiver.index
        version = band.version(sender, receiver)
        signal.epoch = self._propagation.epoch
        if signal.band is band and signal.version == version:
            return
        signal.band, signal.version = band, version
        signal.snr = band.snr(sender, self.tx_beam, receiver, signal.beam)
        snr_db = to_db(signal.snr)
        response = band.response(sender, self.tx_beam, receiver, signal.beam) if signal.snr else None
        model = self.receiver.radio.decoder.model
        signal.loss_db = 0.0 if response is None else model.multipath_loss_db(*response, snr_db)
        signal.db = snr_db - signal.loss_db
        signal.sc_snr = signal.snr * from_db(-signal.loss_db)
