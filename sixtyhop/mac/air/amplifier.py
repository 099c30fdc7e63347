"""The link through a full-duplex amplify-and-forward (FD-AF) relay, which repeats each PPDU as it arrives."""

from collections.abc import Callable

from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.exchange import Exchange, Psdu
from sixtyhop.mac.air.link import Link
from sixtyhop.mac.air.signal import Signal
from sixtyhop.phy.medium import Ppdu
from sixtyhop.phy.propagation import Band
from sixtyhop.phy.spectrum import from_db, to_db


def amplified_snr(first: float, second: float) -> float:
    """The linear SNR after a relay that sends at a fixed power, and so amplifies its own noise too."""
    return first * second / (first + second + 1)


class AmplifiedLink(Link):
    """From the sender of `inward` to the receiver of `outward`. The relay cancels its own echo perfectly.

    It repeats the primary channel alone.
    """

    __slots__ = ("_bss", "inward", "outward")

    def __init__(
        self, inward: Link, outward: Link, payload_bytes: int, on_learned: Callable[[], None], bss: Bss
    ) -> None:
        super().__init__(inward.sender, outward.receiver, payload_bytes, on_learned)
        super().lie_in(bss.bands[:1])
        self.inward = inward
        self.outward = outward
        self._bss = bss
        self.tx_beam = inward.tx_beam
        known = amplified_snr(from_db(inward.steered.known_db), from_db(outward.steered.known_db))
        self.steered.known_db = self.omni.known_db = to_db(known)

    def lie_in(self, bands: tuple[Band, ...]) -> None:
        """It lasts for one BSS."""

    def signal(self, band: Band, steered: bool) -> Signal:
        signal, relay = self.steered, self.inward.receiver
        first, second = self.inward.signal(band, True), self.outward.signal(band, True)
        repeats = relay.agenda.is_at(self._bss, relay.events.now)
        self.tx_beam, signal.beam = self.inward.tx_beam, second.beam
        signal.snr = amplified_snr(first.snr, second.snr) if repeats else 0.0
        signal.sc_snr = amplified_snr(first.sc_snr, second.sc_snr) if repeats else 0.0
        signal.data_snr = amplified_snr(first.data_snr, second.data_snr) if repeats else 0.0
        signal.db = to_db(signal.data_snr)
        return signal


def amplified_links(access: Link, onward: Link, payload_bytes: int, bss: Bss) -> AmplifiedLink:
    """From a client to its AP; `back` is the other way."""
    up = AmplifiedLink(access, onward, payload_bytes, access.on_learned, bss)
    up.back = AmplifiedLink(onward.back, access.back, payload_bytes, access.on_learned, bss)
    up.back.back = up
    return up


class RepeatedExchange(Exchange):
    """Puts the relay's copy of each PPDU on the air too, where it disturbs others. A capture leaves it out."""

    __slots__ = ()

    def start(self, psdu: Psdu, start: int, done: Callable[[bool], None], steered: bool = True) -> None:
        if isinstance(psdu.link, AmplifiedLink):
            self.duplex_group = psdu.link.inward.receiver.index
        super().start(psdu, start, done, steered)
        self._repeat(psdu.link)

    def _arrive(self) -> None:
        sent, link = self._ppdu, self._psdu.link
        super()._arrive()
        if self._ppdu is not sent:
            self._repeat(link.back)

    def _repeat(self, link: Link) -> None:
        if isinstance(link, AmplifiedLink) and link.outward.sender.alive:
            ppdu, outward = self._ppdu, link.outward
            copy = Ppdu(
                outward.sender.index, ppdu.receiver, outward.tx_beam, ppdu.start, ppdu.end, ppdu.mcs, ppdu.nav
            )
            copy.duplex_group = self.duplex_group
            self._medium.send(copy, self._events.now)
