"""One direction between two radios: its beams, its true signal and what its ends know of that."""

import math
from collections.abc import Callable
from typing import Final

from sixtyhop.mac.air.load import Load
from sixtyhop.mac.air.monitor import Monitor
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.air.rates import bands_between, ladder_between, measure_excess_db, multipath_loss_db
from sixtyhop.mac.air.signal import Signal
from sixtyhop.mac.choices.ceiling import Ceiling, WidthCeilings
from sixtyhop.mac.choices.checked import checked_rate_control
from sixtyhop.mac.choices.ladder import FLAT, Ladder
from sixtyhop.mac.choices.rate_control import RateControl, SnrRateControl
from sixtyhop.phy.mcs import MCS_TABLE, Mcs
from sixtyhop.phy.propagation import QUASI_OMNI, Band
from sixtyhop.phy.spectrum import from_db, to_db

#: Stands for the single-carrier frames that are not data.
_DMG_MODE: Final = MCS_TABLE[1]


class Link:
    """One direction of a link; `back` is the other. `on_learned` is called when an answer has brought a new SNR."""

    __slots__ = (
        "_bands", "_ceilings", "_loads", "_payload_bytes", "_propagation", "back", "ceiling", "control", "data_mcs",
        "ladder", "monitor", "omni", "on_learned", "received_at", "receiver", "sender", "steered", "tx_beam", "width",
    )  # fmt: skip

    ladder: Ladder
    control: RateControl
    #: Set under the default rate control, which then needs no call through the plug-in's class.
    ceiling: Ceiling | None
    _ceilings: WidthCeilings | None
    #: The most channels that its sender may take now.
    width: int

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
        self._payload_bytes = payload_bytes
        self._bands = bands_between(sender, receiver)
        self._take_ladder(ladder_between(sender, receiver, payload_bytes, len(self._bands)))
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

    def lie_in(self, bands: tuple[Band, ...]) -> None:
        """Its data will go in a BSS with these bands. A relay's links change BSS with it."""
        if bands != self._bands:
            self._bands = bands
            ladder = ladder_between(self.sender, self.receiver, self._payload_bytes, len(bands))
            if ladder.width != self.ladder.width:
                self._take_ladder(ladder)
            for signal in (self.steered, self.omni):
                signal.band, signal.excess_db, signal.known_excess_db = None, FLAT, FLAT

    def allow(self, width: int) -> None:
        """From now on, both ends may take at most so many channels."""
        self.width, self.back.width = min(width, self.ladder.width), min(width, self.back.ladder.width)

    def choose(self, signal: Signal) -> Mcs:
        """The mode of the next data, which the receiver will take on that signal's pattern."""
        known_db, ladder = signal.known_db, self.ladder
        if not ladder.by_width:
            return self.control.choose(known_db) if self.ceiling is None else self.ceiling.choose(known_db)
        if self._ceilings is not None:
            return self._ceilings.choose(known_db, signal.known_excess_db, self.width)
        likely = ladder.rungs[ladder.rung_at(known_db)]
        mode = self.control.choose(known_db + signal.known_excess_db[likely.width - 1])
        if mode.width <= self.width:
            return mode
        # The narrower mode that asks no more of the link.
        narrower = ladder.by_width[self.width - 1]
        return narrower.rungs[narrower.rung_at(ladder.thresholds_db[ladder.rungs.index(mode)])]

    def report(self, sent: int, lost: int, contended: bool) -> None:
        """How the MPDUs of that data have fared."""
        if self._ceilings is not None:
            self._ceilings.report(sent, lost, contended)
        elif self.ceiling is not None:
            self.ceiling.report(sent, lost, contended)
        else:
            self.control.report(sent, lost, contended)

    def goodput_mbps(self) -> float:
        """On its beams, as its ends believe it."""
        return self.ladder.goodput_mbps(self.steered.known_db, self.steered.known_excess_db)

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
            self.signal(band, steered).feed_back()

    def learn(self, signal: Signal) -> None:
        """Take in the SNR of a frame that was answered. The link's other pattern is presumed to follow."""
        other = self.omni if signal is self.steered else self.steered
        # A first measurement only corrects an estimate, which says nothing of a pattern that was measured.
        if signal.is_measured or not other.is_measured:
            change_db = signal.db - signal.known_db
            other.known_db = other.known_db + change_db if math.isfinite(change_db) else signal.db
        signal.feed_back()

    def _update(self, signal: Signal, band: Band) -> None:
        sender, receiver = self.sender.index, self.receiver.index
        version = band.version(sender, receiver)
        signal.epoch = self._propagation.epoch
        if signal.band is band and signal.version == version:
            return
        signal.band, signal.version = band, version
        signal.snr = band.snr(sender, self.tx_beam, receiver, signal.beam)
        snr_db, ladder, tx_beam, rx_beam = to_db(signal.snr), self.ladder, self.tx_beam, signal.beam
        mode = ladder.narrowest_mode
        signal.loss_db = loss_db = multipath_loss_db(
            band, self.sender, tx_beam, self.receiver, rx_beam, mode, snr_db
        )
        signal.db = snr_db - loss_db
        signal.sc_snr = signal.data_snr = signal.snr * from_db(-loss_db)
        if mode.guard_chips != _DMG_MODE.guard_chips:
            loss_db = multipath_loss_db(band, self.sender, tx_beam, self.receiver, rx_beam, _DMG_MODE, snr_db)
            signal.sc_snr = signal.snr * from_db(-loss_db)
        if ladder.by_width:
            signal.excess_db = measure_excess_db(
                self._bands, ladder, self.sender, tx_beam, self.receiver, rx_beam, signal.db
            )

    def _take_ladder(self, ladder: Ladder) -> None:
        self.ladder = ladder
        self.control = control = (
            SnrRateControl(ladder)
            if ladder.is_fixed
            else checked_rate_control(self.sender.settings, ladder, self.sender.events)
        )
        self.ceiling = ceiling = control.ceiling if type(control) is SnrRateControl else None
        is_choosing = bool(ladder.by_width) and not ladder.is_fixed
        self._ceilings = WidthCeilings(ceiling) if ceiling is not None and is_choosing else None
        self.width = ladder.width
