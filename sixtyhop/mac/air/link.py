"""One direction between two radios: its beams, its true signal and what its ends know of that."""

import math
from collections.abc import Callable

from sixtyhop.mac.air.load import Load
from sixtyhop.mac.air.monitor import Monitor
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.air.signal import Signal
from sixtyhop.mac.choices.ceiling import Ceiling
from sixtyhop.mac.choices.checked import checked_rate_control
from sixtyhop.mac.choices.ladder import Ladder
from sixtyhop.mac.choices.rate_control import RateControl, SnrRateControl
from sixtyhop.phy.mcs import Mcs
from sixtyhop.phy.propagation import QUASI_OMNI, Band
from sixtyhop.phy.spectrum import from_db, to_db


def ladder_between(sender: Radio, receiver: Radio, payload_bytes: int) -> Ladder:
    ladders, decoder = sender.world.ladders, receiver.receiver.decoder
    key = (sender.rate_key, decoder, payload_bytes)
    if key not in ladders:
        ladders[key] = Ladder(sender.phy, sender.settings, decoder.model, payload_bytes)
    return ladders[key]


def link_rate_mbps(station: Radio, peer: Radio, payload_bytes: int, effective_db: float) -> float:
    """The goodput of the slower direction."""
    up, down = ladder_between(station, peer, payload_bytes), ladder_between(peer, station, payload_bytes)
    rate_mbps = up.goodput_mbps(effective_db)
    return rate_mbps if up is down else min(rate_mbps, down.goodput_mbps(effective_db))


class Link:
    """One direction of a link; `back` is the other. `on_learned` is called when an answer has brought a new SNR."""

    __slots__ = (
        "_loads", "_propagation", "back", "ceiling", "control", "data_mcs", "ladder", "monitor", "omni",
        "on_learned", "received_at", "receiver", "sender", "steered", "tx_beam",
    )  # fmt: skip

    def __init__(
        self, sender: Radio, receiver: Radio, payload_bytes: int, on_learned: Callable[[], None]
    ) -> None:
        self.sender = sender
        self.receiver = receiver
        self.on_learned = on_learned
        self._propagation = sender.world.propagation
        self.back = self
        self.tx_beam = QUASI_OMNI
        self.steered = Signal(QUASI_OMNI)
        self.omni = Signal(QUASI_OMNI)
        self.ladder = ladder = ladder_between(sender, receiver, payload_bytes)
        self.control: RateControl = (
            SnrRateControl(ladder)
            if ladder.is_fixed
            else checked_rate_control(sender.settings, ladder, sender.events)
        )
        #: Set under the default rate control, which then needs no call through the plug-in's class.
        self.ceiling: Ceiling | None = self.control.ceiling if type(self.control) is SnrRateControl else None
        #: The sender's, while it takes this for a link that a station is served over.
        self.monitor: Monitor | None = None
        #: When the receiver last had a frame over it.
        self.received_at = 0
        #: That of the last data sent over it.
        self.data_mcs: Mcs | None = None
        self._loads: dict[int, Load] = {}

    @property
    def is_usable(self) -> bool:
        """Whether the ends believe that it can carry data."""
        return self.steered.known_db >= self.ladder.floor_db

    def load_of(self, station: int) -> Load:
        """A relay's link carries its client's traffic beside its own."""
        if station not in self._loads:
            self._loads[station] = Load()
        return self._loads[station]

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
        model = self.receiver.receiver.decoder.model
        signal.loss_db = 0.0 if response is None else model.multipath_loss_db(*response, snr_db)
        signal.db = snr_db - signal.loss_db
        signal.sc_snr = signal.snr * from_db(-signal.loss_db)
