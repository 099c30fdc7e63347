"""One SP: its source sends without contention, and tries to mend the link when exchanges fail."""

from collections.abc import Callable

from sixtyhop.core.events import Event
from sixtyhop.core.time import NEVER
from sixtyhop.mac import airtime
from sixtyhop.mac.access.end import End
from sixtyhop.mac.access.granting import Granting, grants_in_sps
from sixtyhop.mac.access.hop import Hop
from sixtyhop.mac.access.reverse import ReverseExchange
from sixtyhop.mac.access.silence import await_frame
from sixtyhop.mac.access.truncation import LEAST_RETURNED_CHIPS, NO_CATEGORY, Recall, Truncation
from sixtyhop.mac.air.amplifier import AmplifiedLink, RepeatedExchange
from sixtyhop.mac.air.exchange import Exchange, Psdu
from sixtyhop.mac.air.monitor import Monitor
from sixtyhop.mac.air.queued_frame import QueuedFrame
from sixtyhop.mac.airtime import AirtimeLedger
from sixtyhop.mac.beamforming.training import Training
from sixtyhop.mac.timing import FAILURES_TO_ACT, SIFS
from sixtyhop.mac.transfer.agreement import ask_for_agreement
from sixtyhop.mac.transfer.short_frames import BlockAckRequest, Null, probe_for


class ServicePeriod:
    """One SP on a hop's link. Management frames go first, either way; then data, the highest category first.

    A failure is followed by short frames at MCS 0, whose answer brings the SNR for a lower MCS. After three
    failures the beams are swept, to find a reflection. If that fails too, the link is lost.

    `on_miss` may take over after a failure. With `is_checked`, an idle period needs no QoS Null. With a
    `recall` it is truncatable.
    """

    __slots__ = (
        "_awaited_since", "_destination", "_end", "_events", "_exchange", "_frame", "_granting",
        "_has_answer", "_has_swept", "_hop", "_is_unsure", "_ledger", "_link", "_on_miss", "_pair", "_recall",
        "_source", "_start", "_timer", "_waits_since",
    )  # fmt: skip

    def __init__(
        self,
        hop: Hop,
        source: End,
        destination: End,
        ledger: AirtimeLedger,
        start: int,
        end: int,
        *,
        on_miss: Callable[[], bool] | None = None,
        is_checked: bool = False,
        recall: Recall | None = None,
    ) -> None:
        bss = hop.bss
        self._hop = hop
        self._source = source
        self._destination = destination
        self._link = link = hop.link
        self._ledger = ledger
        self._start = start
        self._end = end
        self._events = bss.events
        self._on_miss = on_miss
        self._pair = hop.pair
        self._exchange = Exchange(bss, ledger)
        self._granting: Granting | None = None
        hop.awaits_peer = False
        if grants_in_sps(hop) and source.relay_link_of(hop.station) is None:
            self._exchange = exchange = ReverseExchange(bss, ledger, hop, destination.responder)
            self._granting = Granting(hop, exchange, end - start)
        elif isinstance(link, AmplifiedLink):
            self._pair = source.pair_between(hop.station, link.inward.receiver.index)
            self._exchange = RepeatedExchange(bss, ledger)
        if bss.world.options.full_duplex:
            pair = hop.pair
            self._exchange.duplex_group = (pair.peer if pair.peer.role == "relay" else pair.station).index
        self._frame: QueuedFrame | None = None
        self._timer: Event | None = None
        self._has_answer = is_checked
        self._has_swept = self._is_unsure = False
        self._awaited_since = -1
        self._waits_since = NEVER
        self._recall = recall if recall is not None and recall.due_at < end else None
        if self._recall is not None and link.receiver.index == bss.index:
            self._exchange.asks_for_time = self._is_wanted_back
        hop.allow_contention(False)
        link.allow(bss.width)
        hop.on_wake = self._wake
        for psdu in hop.psdus:
            # The schedule keeps a relay from drowning.
            psdu.originator.paused_until = 0
            if psdu.originator.wants_agreement:
                ask_for_agreement(psdu.originator, link, bss, source.outbox)
        self._next(start)

    def _next(self, start: int) -> None:
        hop, link = self._hop, self._link
        sender, receiver = link.sender, link.receiver
        if not self._source.keeps_sps:
            return
        if hop.closed:
            # Closing may have cut a PPDU short, which the destination must not take for a dead link.
            idle = self._source.idle_hop(hop.station, receiver.index, hop.bss) if self._is_unsure else None
            if idle is None or idle.link is not link:
                return
            self._hop, self._granting = idle, None
        if self._recall is not None and self._truncates(self._recall, start):
            return
        end = self._end
        returns_at = NEVER
        if sender.agenda.absences or receiver.agenda.absences:
            leaves_at, returns_at = min(
                sender.agenda.next_absence(start), receiver.agenda.next_absence(start)
            )
            end = min(end, leaves_at)
        monitor, own, far = link.monitor, self._source.outbox, self._destination.outbox
        if (
            sender.agenda.away_until > start
            or receiver.agenda.away_until > start
            or sender.engaged_until > start
        ):
            self._wait(max(sender.agenda.away_until, receiver.agenda.away_until, sender.engaged_until))
        elif monitor is not None and (monitor.failures or self._is_unsure):
            self._recover(monitor, start, end, returns_at)
        elif self._pair.training_due and end - start >= Training.next_chips(self._pair, link):
            self._train(start, end)
        elif not ((own.frames or far.frames or own.kept or far.kept) and self._send_frame(start, end)):
            self._send_data(start, end, returns_at)

    def _is_wanted_back(self) -> bool:
        return self._recall is not None and self._recall.applies_to(self._hop, self._events.now)

    def _truncates(self, recall: Recall, start: int) -> bool:
        """A station must have been asked in this SP. An AP needs no asking, but sends a spared hop a frame first."""
        hop, link = self._hop, self._link
        if link.sender.index != hop.bss.index:
            is_due = hop.is_recalled and self._has_answer
        else:
            is_due = (self._has_answer or recall.spared_priority == NO_CATEGORY) and self._is_wanted_back()
        if (
            not is_due
            or self._end - start < LEAST_RETURNED_CHIPS
            or not link.sender.agenda.is_at(hop.bss, start)
        ):
            return False
        Truncation(hop.bss, link, start, recall)
        if link.received_at < self._start and not link.receiver.agenda.back_at(hop.bss, start):
            await_frame(link, self._start, self._end)
        return True

    def _send_data(self, start: int, end: int, returns_at: int) -> None:
        hop, granting = self._hop, self._granting
        if hop.is_recalled and not self._has_answer and self._send(Null(self._link), start, end):
            return
        psdu = hop.first_with_work(self._events.now)
        if psdu is not None:
            if psdu.originator.owes_request:
                if self._send(BlockAckRequest(psdu), start, end):
                    return
            elif granting is not None:
                frame = granting.next_frame(psdu, start, end)
                if frame is not None:
                    self._exchange.start(frame, start, self._answered)
                    return
            elif psdu.prepare(start, end - start, True):
                self._exchange.start(psdu, start, self._answered)
                return
        elif granting is not None:
            frame = granting.offer(start, end)
            if frame is not None:
                self._exchange.start(frame, start, self._answered)
                return
        if not self._has_answer and self._send(Null(self._link), start, end):
            return
        # Nothing is left, or nothing fits. Any answered frame has told the receiver of the queues.
        if self._has_answer:
            hop.report_backlog(self._events.now)
        if psdu is not None:
            self._wait(returns_at)
        else:
            self._waits_since = start
            offer_at = NEVER if granting is None else granting.next_offer(start, end, returns_at)
            self._wait(min(hop.next_work(), offer_at) if start < end else returns_at)

    def _recover(self, monitor: Monitor, start: int, end: int, returns_at: int) -> None:
        link = self._link
        is_checking = monitor.failures < FAILURES_TO_ACT or not (self._has_answer or self._is_unsure)
        if is_checking and (link.is_usable or not self._has_answer):
            self._is_unsure = True
            if self._send(probe_for(link, self._hop.psdus), start, end):
                return
        elif self._has_swept and self._has_answer and not (self._is_unsure and link.is_usable):
            # Both ends have measured that: in the sweep or, if none of it was heard, just before.
            for each in (monitor, link.back.monitor):
                if each is not None:
                    each.lose("too weak for data")
            return
        elif self._has_swept:
            monitor.lose("no answer")
            return
        elif Training.fits(link, end - start):
            self._has_swept = True
            self._pair.ask_for_sweep()
            self._train(start, end)
            return
        if returns_at < self._end:
            self._wait(returns_at)
        elif monitor.failures >= FAILURES_TO_ACT and self._is_unsure:
            monitor.lose("no answer")
        else:
            monitor.suspect()

    def _train(self, start: int, end: int) -> None:
        pair, group = self._pair, self._exchange.duplex_group
        link = self._link if pair is self._hop.pair else pair.link
        Training(self._hop.bss, self._ledger, pair, link, self._trained, duplex_group=group).start(start, end)

    def _send(self, psdu: Psdu, start: int, end: int) -> bool:
        if start + psdu.duration > end:
            return False
        self._exchange.start(psdu, start, self._answered)
        return True

    def _send_frame(self, start: int, end: int) -> bool:
        link, bss = self._link, self._hop.bss
        frame = self._source.outbox.frame_on(link, bss)
        if frame is None and self._has_answer:
            frame = self._destination.outbox.frame_on(link.back, bss)
            if (
                frame is not None
                and isinstance(self._exchange, ReverseExchange)
                and self._exchange.is_grant_used
            ):
                # That answer has handed the turn back, so the next frame must be the source's.
                return self._send(Null(link), start, end)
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
            (self._source if frame.link is self._link else self._destination).outbox.note_attempt(
                frame, answered
            )
        self._is_unsure = not answered
        if answered:
            self._has_answer = True
            self._hop.is_recalled = self._exchange.has_asked
        elif self._on_miss is not None and self._on_miss():
            return
        elif self._awaited_since < self._link.received_at:
            self._await_source()
        self._next(self._events.now + SIFS)

    def _await_source(self) -> None:
        """The destination counts on a first frame in each SP, and on more while the last told of a backlog."""
        link, hop = self._link, self._hop
        is_owed = link.received_at < self._start or hop.load.backlog_bytes > 0
        if is_owed and (self._destination.plan is not None or hop.bss.polls):
            self._awaited_since = max(self._exchange.started, self._start, link.received_at)
            await_frame(link, self._awaited_since, self._end)

    def _trained(self, succeeded: bool) -> None:
        link = self._link
        for monitor in (link.monitor, link.back.monitor) if succeeded else ():
            if monitor is not None and (monitor is link.monitor or monitor.failures):
                monitor.note(link.is_usable, self._events.now)
        self._answered(succeeded)

    def _wait(self, until: int) -> None:
        if until < self._end:
            self._timer = self._events.at(max(until, self._events.now), self._resume)

    def _wake(self) -> None:
        if self._waits_since != NEVER and self._events.now < self._end:
            if self._timer is not None:
                self._events.cancel(self._timer)
            self._resume()
        elif self._hop.contends:
            self._source.edca.refresh()

    def _resume(self) -> None:
        start = self._events.now if self._waits_since == NEVER else max(self._events.now, self._waits_since)
        self._timer, self._waits_since = None, NEVER
        self._ledger.charge(airtime.IDLE, self._events.now)
        self._next(start)
