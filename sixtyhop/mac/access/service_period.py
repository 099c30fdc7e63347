"""One SP: its source sends without contention, and climbs the ladder when exchanges fail."""

from collections.abc import Callable

from sixtyhop.core.events import Event
from sixtyhop.core.time import NEVER
from sixtyhop.mac import airtime
from sixtyhop.mac.air.amplifier import AmplifiedLink, RepeatedExchange
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.exchange import Exchange, Psdu
from sixtyhop.mac.air.queued_frame import QueuedFrame
from sixtyhop.mac.airtime import AirtimeLedger
from sixtyhop.mac.beamforming.training import Training
from sixtyhop.mac.timing import FAILURES_TO_ACT, SIFS, SP_IDLE_TIMEOUT
from sixtyhop.mac.transfer.agreement import ask_for_agreement
from sixtyhop.mac.transfer.hop import Hop
from sixtyhop.mac.transfer.short_frames import BlockAckRequest, Null


class ServicePeriod:
    """Management frames on the link go first, either way; then data.

    A failure is followed by short frames at MCS 0, whose answer brings the SNR for a lower MCS. After three
    failures the beams are swept, to find a reflection. If that fails too, the link is lost.

    `on_miss` may take over after a failure. With `is_checked`, an idle period needs no QoS Null.
    """

    __slots__ = (
        "_bss",
        "_end",
        "_events",
        "_exchange",
        "_frame",
        "_has_answer",
        "_has_swept",
        "_hop",
        "_is_unsure",
        "_kept",
        "_ledger",
        "_link",
        "_on_miss",
        "_outboxes",
        "_pair",
        "_station",
        "_timer",
        "_trained_link",
        "_waits_since",
        "_watch",
    )  # fmt: skip

    def __init__(
        self,
        bss: Bss,
        hop: Hop,
        ledger: AirtimeLedger,
        start: int,
        end: int,
        *,
        on_miss: Callable[[], bool] | None = None,
        is_checked: bool = False,
    ) -> None:
        self._bss = bss
        self._hop = hop
        self._link = link = hop.link
        self._ledger = ledger
        self._end = end
        self._events = bss.events
        self._pair = hop.station.network.pair_of(link)
        self._station = self._pair.owner
        self._outboxes = [hop.ends[each.index].outbox for each in (link.sender, link.receiver)]
        self._watch = self._station.watch
        self._kept = self._station.frames_for_sp
        self._on_miss = on_miss
        is_amplified = isinstance(link, AmplifiedLink)
        self._exchange = (RepeatedExchange if is_amplified else Exchange)(bss, ledger)
        self._trained_link = self._pair.link if is_amplified else link
        if bss.world.options.full_duplex:
            relay = self._station.relay or self._station
            self._exchange.duplex_group = relay.index
        self._frame: QueuedFrame | None = None
        self._timer: Event | None = None
        self._has_answer = is_checked
        self._has_swept = self._is_unsure = False
        self._waits_since = NEVER
        hop.contends, hop.tests_link = False, True
        hop.wake = self._wake
        if not link.sender.alive:
            self._events.at(min(start + SP_IDLE_TIMEOUT, end), self._watch.suspect)
            return
        if hop.wants_agreement:
            ask_for_agreement(hop, *self._outboxes)
        self._next(start)

    def _next(self, start: int) -> None:
        hop, link = self._hop, self._link
        sender, receiver = link.sender, link.receiver
        # A station that has given the link up has its radio elsewhere.
        if hop.closed or not sender.alive or (self._watch.is_lost and self._station.change is not None):
            return
        end = self._end
        returns_at = NEVER
        if sender.agenda.absences or receiver.agenda.absences:
            leaves_at, returns_at = min(
                sender.agenda.next_absence(start), receiver.agenda.next_absence(start)
            )
            end = min(end, leaves_at)
        if (
            sender.agenda.away_until > start
            or receiver.agenda.away_until > start
            or sender.engaged_until > start
        ):
            self._wait(max(sender.agenda.away_until, receiver.agenda.away_until, sender.engaged_until))
        elif self._watch.failures or self._is_unsure:
            self._recover(start, end, returns_at)
        elif self._pair.training_due and Training.fits(link, end - start):
            self._train(start, end)
        elif (self._kept or self._outboxes[0].frames or self._outboxes[1].frames) and self._send_frame(
            start, end
        ):
            return
        else:
            has_packets = hop.has_packets(self._events.now)
            if has_packets and hop.prepare(start, end - start, True):
                self._exchange.start(hop, start, self._answered)
            elif self._has_answer or not self._send(Null(link), start, end):
                self._fall_silent(start, end, returns_at, has_packets)

    def _fall_silent(self, start: int, end: int, returns_at: int, has_packets: bool) -> None:
        """Nothing is left, or nothing fits. Any answered frame has told the AP of the queue."""
        if self._has_answer:
            self._hop.reported_backlog = self._hop.waiting_packets()
        if has_packets:
            self._wait(returns_at)
        else:
            self._waits_since = start
            self._wait(self._hop.next_arrival() if start < end else returns_at)

    def _recover(self, start: int, end: int, returns_at: int) -> None:
        hop, link, watch = self._hop, self._link, self._watch
        is_checking = watch.failures < FAILURES_TO_ACT or not (self._has_answer or self._is_unsure)
        if is_checking and (link.is_usable or not self._has_answer):
            asks_for_bitmap = hop.packer.aggregates and bool(hop.retries)
            self._is_unsure = True
            if self._send(BlockAckRequest(hop) if asks_for_bitmap else Null(link), start, end):
                return
        elif self._has_swept:
            watch.lose("too weak for data" if self._has_answer and not self._is_unsure else "no answer")
            return
        elif Training.fits(link, end - start):
            self._has_swept = True
            self._pair.ask_for_sweep()
            self._train(start, end)
            return
        if returns_at < self._end:
            self._wait(returns_at)
        elif watch.failures >= FAILURES_TO_ACT and self._is_unsure:
            watch.lose("no answer")
        else:
            watch.suspect()

    def _train(self, start: int, end: int) -> None:
        group = self._exchange.duplex_group
        Training(
            self._bss, self._ledger, self._pair, self._trained_link, self._trained, duplex_group=group
        ).start(start, end)

    def _send(self, psdu: Psdu, start: int, end: int) -> bool:
        if start + psdu.duration > end:
            return False
        self._exchange.start(psdu, start, self._answered)
        return True

    def _send_frame(self, start: int, end: int) -> bool:
        link = self._link
        frame = self._outboxes[0].frame_on(link, self._bss)
        if frame is None and self._has_answer and link.receiver.alive:
            frame = self._outboxes[1].frame_on(link.back, self._bss)
        if (
            frame is None
            and self._kept
            and (self._kept[0].link is link or (self._has_answer and link.receiver.alive))
        ):
            frame = self._kept[0]
        if frame is None or frame.training_units:
            return False
        frame.prepare(True)
        if not self._send(frame, start, end):
            return False
        self._frame = frame
        return True

    def _answered(self, answered: bool) -> None:
        if self._frame is not None:
            frame, self._frame = self._frame, None
            outbox = self._hop.ends[frame.link.sender.index].outbox
            if frame in self._kept:
                self._kept.remove(frame)
                if not answered:
                    outbox.post(frame)
            outbox.note_attempt(frame, answered)
        self._is_unsure = not answered
        if answered:
            self._has_answer = True
        elif self._on_miss is not None and self._on_miss():
            return
        self._next(self._events.now + SIFS)

    def _trained(self, succeeded: bool) -> None:
        if succeeded and self._link.monitor is not None:
            self._watch.note(self._link.is_usable, self._events.now)
        self._answered(succeeded)

    def _wait(self, until: int) -> None:
        if until < self._end:
            self._timer = self._events.at(max(until, self._events.now), self._resume)

    def _wake(self) -> None:
        """The relay has packets for a hop that may be waiting for them."""
        if self._waits_since != NEVER and self._events.now < self._end:
            if self._timer is not None:
                self._events.cancel(self._timer)
            self._resume()
        elif self._hop.contends:
            self._hop.ends[self._link.sender.index].edca.refresh()

    def _resume(self) -> None:
        start = self._events.now if self._waits_since == NEVER else max(self._events.now, self._waits_since)
        self._timer, self._waits_since = None, NEVER
        self._ledger.charge(airtime.IDLE, self._events.now)
        self._next(start)
