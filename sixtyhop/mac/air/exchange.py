"""One frame and its immediate response: the step that every procedure is made of."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from sixtyhop.core.time import ceil_us
from sixtyhop.mac import airtime
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.link import Link
from sixtyhop.mac.air.signal import Signal
from sixtyhop.mac.airtime import AirtimeLedger
from sixtyhop.mac.frames.control import ACK_BYTES, ack
from sixtyhop.mac.frames.data import QOS_DATA_BYTES
from sixtyhop.mac.frames.fields import with_more_data
from sixtyhop.mac.timing import ACK_CHIPS, CONTROL_TIMEOUT, SC_TIMEOUT, SENSING_MEMORY, SIFS
from sixtyhop.mac.traces import ExchangeRecord, Transmission
from sixtyhop.phy.mcs import CONTROL, Mcs, duplicated
from sixtyhop.phy.medium import Medium, Ppdu


class Psdu(ABC):
    """What a PPDU carries. `receive` runs at its addressee, and `settle` at its sender.

    Unless overridden, it is one frame that gets an Ack.
    """

    __slots__ = (
        "aggregated", "chips", "grants", "kind", "link", "mcs", "needs_association", "psdu_bytes",
        "reply_bytes", "reply_chips", "reply_mcs", "reply_training_units", "reserves", "tests_link",
        "training_units", "width",
    )  # fmt: skip

    link: Link
    mcs: Mcs
    psdu_bytes: int
    chips: int
    reply_mcs: Mcs
    reply_bytes: int
    reply_chips: int

    def __init__(self, link: Link, kind: int) -> None:
        self.link = link
        #: The kind of airtime that it counts as.
        self.kind = kind
        #: Whether a failure says something about the link, and not only about who was listening.
        self.tests_link = True
        #: Whether the addressee ignores it unless it knows the sender.
        self.needs_association = False
        self.aggregated = False
        self.training_units = self.reply_training_units = 0
        #: How long after the response the medium stays reserved.
        self.reserves = 0
        #: Whether the addressee may fill that time with data of its own: the reverse direction.
        self.grants = False
        #: The channels that it takes. In a mode of one channel, it is duplicated on each.
        self.width = 1

    @property
    def duration(self) -> int:
        """From the start of the frame to the end of its response."""
        return self.chips + SIFS + self.reply_chips

    def size(self, mcs: Mcs, psdu_bytes: int, reply_bytes: int = ACK_BYTES) -> None:
        self.mcs, self.psdu_bytes = mcs, psdu_bytes
        self.chips = mcs.txtime(psdu_bytes, self.training_units)
        self.reply_mcs, self.reply_bytes = mcs.response, reply_bytes
        if reply_bytes == ACK_BYTES:
            self.reply_chips = ACK_CHIPS[self.reply_mcs.index]
        else:
            self.reply_chips = self.reply_mcs.txtime(reply_bytes, self.reply_training_units)

    def snr_in(self, signal: Signal) -> float:
        """The addressee of a duplicate adds its copies up, which gives the SNR of one channel at full power."""
        return signal.snr if self.mcs is CONTROL else signal.sc_snr

    def reply_width(self, bss: Bss, ppdu: Ppdu, signal: Signal) -> int:
        """The channels on which the addressee duplicates its response."""
        return self.width if self.link.receiver.settings.duplicate_responses else 1

    def receive(self, medium: Medium, ppdu: Ppdu, signal: Signal) -> bool:
        """Decode it at the addressee, and say whether that responds."""
        snr = self.snr_in(signal)
        return self.link.receiver.receiver.decodes(medium, ppdu, signal.beam, snr, self.psdu_bytes)

    def settle(self, answered: bool, contended: bool) -> None:  # noqa: B027
        """The sender has the response, or has given up waiting for it."""

    @abstractmethod
    def encode(self, bss: Bss, start: int, duration_us: int) -> list[bytes]:
        """Its MPDUs. Called only for a capture, so it must change nothing."""

    def encode_reply(self, bss: Bss, duration_us: int) -> bytes:
        return ack(self.link.sender.address, duration_us=duration_us)


def _is_readable(link: Link, ppdu: Ppdu, snr: float) -> bool:
    """Whether the PPDU would have arrived on an empty medium."""
    is_strong = snr >= link.receiver.receiver.decoder.readable[ppdu.mcs.index]
    return is_strong and link.sender.alive and link.receiver.alive


class Exchange:
    """Runs one exchange at a time in a BSS."""

    __slots__ = (
        "_band", "_collided", "_done", "_events", "_ledger", "_medium", "_ppdu", "_psdu", "_signal", "_tap",
        "asks_for_time", "bss", "contended", "deadline", "duplex_group", "gap", "has_asked", "started",
    )  # fmt: skip

    _psdu: Psdu
    _ppdu: Ppdu
    _signal: Signal

    def __init__(self, bss: Bss, ledger: AirtimeLedger, *, contended: bool = False) -> None:
        self.bss = bss
        self.contended = contended
        #: The end of a CBAP, past which nobody waits for a response.
        self.deadline = 0
        self.duplex_group = 0
        self.started = 0
        #: In a TXOP: the space before the frame, which counts as the frame's airtime.
        self.gap = 0
        #: Says whether the AP, as it responds, sets More Data to ask for the rest of the SP; and whether it last did.
        self.asks_for_time: Callable[[], bool] | None = None
        self.has_asked = False
        self._ledger = ledger
        self._collided = False
        self._done: Callable[[bool], None] | None = None
        self._events = bss.events
        self._medium = bss.medium
        self._band = bss.medium.band
        self._tap = bss.world.air_trace

    def start(self, psdu: Psdu, start: int, done: Callable[[bool], None], steered: bool = True) -> None:
        """Send at `start`, which is now or a little later, and call `done(answered)` when it is over.

        `steered`: the addressee points at the sender.
        """
        link = psdu.link
        sender, receiver = link.sender, link.receiver
        end = start + psdu.chips
        nav = SIFS + psdu.reply_chips + psdu.reserves
        self._psdu, self._done = psdu, done
        self.started = start
        self._ppdu = ppdu = Ppdu(sender.index, receiver.index, link.tx_beam, start, end, psdu.mcs, nav)
        self._signal = signal = link.signal(self._band, steered)
        self._ledger.pending = psdu.kind
        if self.contended:
            ppdu.keep_until = end + nav + SENSING_MEMORY
            sender.engage(end + SIFS + psdu.reply_chips)
            receiver.lock(ppdu, signal.snr)
            self._ledger.exchanges += 1
            if link.width > psdu.width:
                # A TXOP may narrow, and never widens again.
                link.allow(psdu.width)
        else:
            ppdu.duplex_group = self.duplex_group
        if psdu.width > 1:
            self.bss.widen(ppdu, psdu.width)
        self._medium.send(ppdu, self._events.now)
        if self._tap.listeners:
            self._show(ppdu, psdu.encode(self.bss, start, ceil_us(nav)), psdu.training_units, psdu.aggregated)
        self._events.at(end, self._arrive)

    def _arrive(self) -> None:
        psdu, ppdu = self._psdu, self._ppdu
        link = psdu.link
        receiver, now = link.receiver, ppdu.end
        end = now + SIFS + psdu.reply_chips
        if not (
            receiver.agenda.is_at(self.bss, ppdu.start)
            and link.sender.alive
            and (not self.contended or receiver.locked_by == ppdu.sender)
            and (not psdu.needs_association or ppdu.sender in receiver.peers or self._meets_stranger())
            and psdu.receive(self._medium, ppdu, self._signal)
        ):
            if self.contended:
                end = min(now + (CONTROL_TIMEOUT if psdu.mcs is CONTROL else SC_TIMEOUT), self.deadline)
                is_busy = receiver.locked_by != ppdu.sender
                self._collided = (is_busy or ppdu.is_overlapped) and _is_readable(
                    link, ppdu, psdu.snr_in(self._signal)
                )
            self._events.at(end, self._finish, False)
            return
        back, link.received_at = link.back, now
        if self.asks_for_time is not None:
            self.has_asked = receiver.index == self.bss.index and self.asks_for_time()
        if not (psdu.grants and self._answers_with_data()):
            reply = Ppdu(
                receiver.index, ppdu.sender, back.tx_beam, now + SIFS, end, psdu.reply_mcs, psdu.reserves
            )
            self._ppdu = reply
            if self.contended:
                reply.keep_until = end + psdu.reserves + SENSING_MEMORY
                receiver.engaged_until = receiver.locked_until = end + psdu.reserves
            else:
                reply.duplex_group = self.duplex_group
            if psdu.width > 1:
                self.bss.widen(reply, psdu.reply_width(self.bss, ppdu, self._signal))
            self._medium.send(reply, now)
            if self._tap.listeners:
                mpdu = psdu.encode_reply(self.bss, ceil_us(psdu.reserves))
                mpdu = with_more_data(mpdu) if self.has_asked else mpdu
                self._show(reply, [mpdu], psdu.reply_training_units, False)
            self._events.at(end, self._hear_reply)
        monitor = back.monitor
        if monitor is not None and monitor.failures and psdu.tests_link and link.is_usable and back.is_usable:
            # The peer gets through, so the addressee's own failures were no fault of the link.
            self._events.at(now, monitor.note, True, self.started)

    def _answers_with_data(self) -> bool:
        """The addressee has a grant. True if it uses it, which then ends the exchange in place of the response."""
        return False

    def _meets_stranger(self) -> bool:
        """The addressee reads the header of a frame from a node that it does not know. True if it now does."""
        link, ppdu, signal = self._psdu.link, self._ppdu, self._signal
        snr = self._psdu.snr_in(signal)
        if link.receiver.receiver.decodes(self._medium, ppdu, signal.beam, snr, QOS_DATA_BYTES):
            link.receiver.addressee.on_stranger(ppdu.sender, self.bss)
        return ppdu.sender in link.receiver.peers

    def _hear_reply(self) -> None:
        psdu, reply = self._psdu, self._ppdu
        link = psdu.link
        # A sender that is still to refine its receive beam cannot rely on it.
        signal = link.back.signal(self._band, not psdu.reply_training_units)
        snr = signal.snr if reply.mcs is CONTROL else signal.sc_snr
        answered = (
            link.sender.alive
            and link.receiver.alive
            and link.sender.receiver.decodes(self._medium, reply, signal.beam, snr, psdu.reply_bytes)
        )
        if answered:
            link.back.received_at = reply.end
        elif self.contended:
            self._collided = reply.is_overlapped and _is_readable(link.back, reply, snr)
        forward = self._signal
        # The reply's header feeds back the level at which the frame arrived.
        if answered and not (forward.is_known and signal.is_known):
            link.learn(forward)
            link.back.learn(signal)
            link.on_learned()
        self._finish(answered)

    def _finish(self, answered: bool) -> None:
        self._charge(answered)
        self._conclude(answered, self._events.now)

    def _charge(self, answered: bool) -> None:
        psdu, ledger, now = self._psdu, self._ledger, self._events.now
        if not self.contended:
            ledger.charge(psdu.kind if answered else airtime.FAILED, now)
            ledger.pending = ledger.filler
        else:
            # Of exchanges that overlap, the one that succeeds gets its whole length.
            ledger.exchanges -= 1
            if answered:
                ledger.charge(airtime.FAILED, self.started - self.gap)
                ledger.charge(psdu.kind, now)
            if not ledger.exchanges:
                ledger.charge(airtime.FAILED, now)
                ledger.pending = ledger.filler

    def _conclude(self, answered: bool, ended: int) -> None:
        psdu = self._psdu
        link = psdu.link
        if link.sender.exchange_trace.listeners:
            link.sender.exchange_trace.fire(
                ExchangeRecord(
                    self.started, ended, self.bss.name, link.sender.name, link.receiver.name,
                    airtime.KINDS[psdu.kind], psdu.mcs.name, psdu.psdu_bytes, self._signal.db, answered,
                )
            )  # fmt: skip
        psdu.settle(answered, self.contended)
        monitor = link.monitor
        if (
            monitor is not None
            and psdu.tests_link
            and (monitor.failures or not answered or psdu.kind != airtime.DATA)
        ):
            monitor.note(
                answered and (psdu.kind == airtime.DATA or link.is_usable), self.started, self._collided
            )
        self._collided = False
        # Kept, it would tie the caller into a cycle, which only the slow collector frees.
        done, self._done = self._done, None
        assert done is not None
        done(answered)

    def _show(self, ppdu: Ppdu, mpdus: list[bytes], training_units: int, aggregated: bool) -> None:
        mcs = duplicated(ppdu.mcs, ppdu.width)
        self._tap.fire(Transmission(ppdu.start, self.bss.channel, mcs, mpdus, training_units, aggregated))
