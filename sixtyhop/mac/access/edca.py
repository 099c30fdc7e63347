"""What a node sends in a CBAP when a backoff ends, and what it makes of the outcome."""

from collections.abc import Callable
from functools import partial
from typing import Final

from sixtyhop.core.time import CHIPS_PER_US
from sixtyhop.mac.access import recovery
from sixtyhop.mac.access.contender import Contender
from sixtyhop.mac.access.hop import Hop
from sixtyhop.mac.access.protection import is_faster_with_rts, note_loss
from sixtyhop.mac.access.responder import Responder
from sixtyhop.mac.access.txop import Txop
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.contention import Backoff
from sixtyhop.mac.air.exchange import Psdu
from sixtyhop.mac.air.link import Link
from sixtyhop.mac.air.outbox import Outbox
from sixtyhop.mac.air.queued_frame import QueuedFrame
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.beamforming.beamformed import Beamformed
from sixtyhop.mac.beamforming.directed_sweep import DirectedSweep
from sixtyhop.mac.beamforming.training import Training
from sixtyhop.mac.timing import MANAGEMENT_CATEGORY, NOBODY, SIFS
from sixtyhop.mac.transfer.agreement import ask_for_agreement
from sixtyhop.mac.transfer.data_psdu import DataPsdu
from sixtyhop.mac.transfer.short_frames import RTS_CHIPS, BlockAckRequest, Null, Rts

#: Data may use a short CBAP only until it has an SP, and must leave room for the signalling.
_SHORT_CBAP_DATA_CHIPS: Final = 60 * CHIPS_PER_US


def _expects_beam(link: Link) -> bool:
    """Whether a sender can count on its addressee to point at it: a station does at the node that serves it."""
    receiver = link.receiver
    return link.monitor is not None and receiver.index > link.sender.index and not receiver.listens_to_all


def _escalates(link: Link, bss: Bss) -> bool:
    """At a fixed MCS, and between SPs, contention is plain EDCA."""
    return not (link.ladder.is_fixed or bss.cbap_is_short)


class Edca(Contender):
    """One node's use of CBAPs: management frames first, then each originator of the category in turn."""

    _psdu: Psdu

    def __init__(
        self,
        radio: Radio,
        outbox: Outbox,
        pair_with: Callable[[int], Beamformed],
        responder_of: Callable[[int], Responder],
    ) -> None:
        super().__init__(radio, outbox)
        self._pair_with = pair_with
        self._responder_of = responder_of
        self._has_heard_addressee = self._has_cts = False
        #: One that waits for a DMG CTS.
        self._training: Training | None = None
        #: One that waits for its first data to be answered.
        self._txop: Txop | None = None

    def _send(self, backoff: Backoff, bss: Bss, now: int) -> bool:
        room = self._until - now
        if backoff.category is MANAGEMENT_CATEGORY:
            due = [frame for frame in self._outbox.frames if frame.bss is bss and frame.not_before <= now]
            for frame in sorted(due, key=lambda frame: not frame.urgent):
                frame.not_before = frame.link.receiver.agenda.back_at(bss, now)
                if frame.not_before:
                    continue
                frame.prepare(_expects_beam(frame.link))
                if frame.duration > room:
                    continue
                if isinstance(frame, DirectedSweep):
                    self._hold(backoff, bss)
                    frame.run(self._until, partial(self._swept, frame))
                else:
                    self._begin(backoff, bss, frame)
                return True
        lanes = self._lanes[backoff.category.priority]
        for _ in lanes:
            lane = lanes[0]
            hop = lane.hop
            if len(lanes) > 1:
                lanes.append(lanes.pop(0))
            if (
                hop.contends
                and hop.bss is bss
                and lane.has_work(now)
                and not hop.link.receiver.agenda.back_at(bss, now)
                and self._send_data(backoff, hop, lane.psdu, room)
            ):
                return True
        return False

    def _send_data(self, backoff: Backoff, hop: Hop, psdu: DataPsdu, room: int) -> bool:
        bss, link, originator, now = hop.bss, hop.link, psdu.originator, self._events.now
        if not bss.cbap_is_short:
            if originator.wants_agreement and originator.has_work(now):
                self._busy = True
                ask_for_agreement(originator, link, bss, self._outbox)
                self._busy = False
            if hop.pair.training_due and Training.fits(link, room - RTS_CHIPS):
                self._train(backoff, hop, psdu, room)
                return True
            if hop.pair.training_due and not originator.has_work(now):
                return False
        if link.ladder.width > 1:
            link.allow(bss.idle_width(self._radio.sensing, backoff.hearing.beam, now, link.ladder.width))
        txop = None
        if self._radio.settings.txop_limit_us and not bss.uses_sps:
            responder = self._responder_of(link.receiver.index)
            txop = Txop(hop, psdu, backoff, responder, self._until, self._weigh_outcome, self._release)
            room = txop.end - now
        steered = _expects_beam(link)
        is_limited = bss.cbap_is_short and not originator.retries
        # Before a retry in a short CBAP, the CTS brings a fresh SNR.
        uses_rts = self._radio.settings.rts or (bss.cbap_is_short and not is_limited)
        if not uses_rts:
            uses_rts = is_faster_with_rts(
                psdu, min(room, _SHORT_CBAP_DATA_CHIPS) if is_limited else room, steered
            )
        # More data moves the recipient's window too, and needs no turn of its own.
        monitor, asks = (
            link.monitor,
            originator.asks_first or (originator.owes_request and not originator.waiting_bytes()),
        )
        if asks or (
            monitor is not None
            and monitor.failures
            and _escalates(link, bss)
            and recovery.should_probe(monitor, backoff.nav_until, uses_rts)
        ):
            probe = BlockAckRequest(psdu) if asks else Null(link)
            if probe.duration <= room:
                self._begin(backoff, bss, probe)
            return probe.duration <= room
        if uses_rts:
            room -= RTS_CHIPS
        if is_limited:
            room = min(room, _SHORT_CBAP_DATA_CHIPS)
        if txop is not None:
            if not txop.prepare(room, steered or uses_rts):
                return False
            self._txop = txop if uses_rts or txop.has_more_to_do() else None
        elif not psdu.prepare(now, room, steered or uses_rts):
            return False
        self._begin(backoff, bss, Rts(psdu, psdu.duration, psdu.width) if uses_rts else psdu)
        return True

    def _train(self, backoff: Backoff, hop: Hop, psdu: DataPsdu, room: int) -> None:
        """A sweep is long to lose in a collision, so an RTS clears the way, unless the beams may be dead."""
        bss, link, monitor = hop.bss, hop.link, hop.link.monitor
        training = Training(bss, bss.ledger, hop.pair, link, self._release, contended=True)
        if hop.pair.sectors_to_sweep > 0 and monitor is not None and recovery.trusts_beams(monitor):
            self._training = training
            rts = Rts(psdu, min(room - RTS_CHIPS, Training.longest_chips(link)))
            self._begin(backoff, bss, rts)
        else:
            self._hold(backoff, bss)
            training.start(self._events.now, self._until)

    def _swept(self, sweep: DirectedSweep, found: bool) -> None:
        self._outbox.note_attempt(sweep, found)
        self._release(found)

    def _begin(self, backoff: Backoff, bss: Bss, psdu: Psdu) -> None:
        self._hold(backoff, bss)
        self._psdu, addressee = psdu, psdu.link.receiver.index
        self._has_heard_addressee = backoff.heard_peer == addressee
        backoff.peer, backoff.heard_peer = addressee, NOBODY
        self._has_cts = False
        link = psdu.link
        is_faced = not psdu.training_units and link.receiver.facing(bss) is link.steered
        if self._txop is None:
            self._exchange.start(psdu, self._events.now, self._done, is_faced)
        else:
            self._txop.open(psdu, self._events.now, self._done, is_faced)

    def _weigh_outcome(self, psdu: Psdu, answered: bool) -> None:
        link, monitor, backoff = psdu.link, psdu.link.monitor, self._backoff
        if answered:
            backoff.heard_peer = NOBODY
        if monitor is None or not psdu.tests_link:
            return
        # An answer over a link too weak for data counts among the failures.
        if monitor.failures and _escalates(link, self._exchange.bss):
            if self._has_heard_addressee and link.is_usable:
                monitor.unheard = 0
            recovery.escalate(self._pair_with(link.receiver.index), monitor)
        lanes = self._lanes[backoff.category.priority]
        is_unserved = not answered or isinstance(psdu, Null)
        if is_unserved and len(lanes) > 1 and lanes[-1].hop.link is link and recovery.keeps_turn(monitor):
            lanes.insert(0, lanes.pop())

    def _narrow(self, rts: Rts, txop: Txop | None) -> bool:
        """Load the data anew for the channels that the DMG CTS has cleared. False if nothing fits.

        It keeps to the time that the RTS has reserved, unless not even one MPDU would.
        """
        data, start = rts.data, self._events.now + SIFS
        data.originator.put_back()
        rts.link.allow(rts.cleared_width)
        if txop is not None:
            return txop.prepare(txop.end - start, True)
        return data.prepare(start, rts.reserves - SIFS, True) or data.prepare(
            start, self._until - start, True
        )

    def _done(self, answered: bool) -> None:
        psdu, txop = self._psdu, self._txop
        self._txop = None
        self._weigh_outcome(psdu, answered)
        if isinstance(psdu, DataPsdu):
            is_short = self._exchange.bss.cbap_is_short
            if not is_short:
                note_loss(psdu, self._has_cts)
            if txop is not None and (answered or self._has_cts):
                txop.go_on(answered)
                return
            if is_short and answered:
                self._finished.append(self._backoff)
            elif not answered and psdu.aggregated and self._radio.settings.missed_block_ack == "ask":
                psdu.originator.asks_first = bool(psdu.originator.retries)
                self._release(True)
                return
        elif isinstance(psdu, BlockAckRequest):
            has_tries = self._backoff.failures + 1 < self._radio.settings.retry_limit
            psdu.data.originator.asks_first = psdu.data.originator.asks_first and has_tries and not answered
        elif isinstance(psdu, QueuedFrame):
            self._outbox.note_attempt(psdu, answered)
        elif self._training is not None:
            training, self._training = self._training, None
            if answered:
                training.start(self._events.now + SIFS, self._until, is_cleared=True)
                return
        elif isinstance(psdu, Rts) and not psdu.data.originator.closed:
            if answered and psdu.cleared_width < psdu.width and not self._narrow(psdu, txop):
                self._release(True, self._events.now + psdu.reserves)
                return
            if answered:
                self._psdu, self._has_cts, self._txop = psdu.data, True, txop
                if txop is None:
                    self._exchange.start(psdu.data, self._events.now + SIFS, self._done)
                else:
                    txop.open(psdu.data, self._events.now + SIFS, self._done, True)
                return
            psdu.data.originator.withdraw()
        self._release(answered)
