"""Beam training in the DTI: the sector-level sweep (SLS) and beam refinement (BRP)."""

import math
from collections.abc import Callable
from itertools import count
from typing import Final

from sixtyhop.mac import airtime
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.exchange import Exchange
from sixtyhop.mac.air.link import Link
from sixtyhop.mac.air.outbox import Outbox
from sixtyhop.mac.air.queued_frame import QueuedFrame
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.air.signal import Signal
from sixtyhop.mac.airtime import AirtimeLedger
from sixtyhop.mac.beamforming import sweeps
from sixtyhop.mac.beamforming.beamformed import Beamformed
from sixtyhop.mac.beamforming.sweeps import Heard
from sixtyhop.mac.frames import action
from sixtyhop.mac.frames.bodies import BrpRequest
from sixtyhop.mac.frames.control import SSW_BYTES
from sixtyhop.mac.frames.management import Header
from sixtyhop.mac.timing import (
    FAILURES_TO_ACT,
    MBIFS,
    SBIFS,
    SIFS,
    SSW_CHIPS,
    SSW_FEEDBACK_CHIPS,
    sweep_chips,
)
from sixtyhop.mac.traces import ExchangeRecord
from sixtyhop.phy.edmg import SHORT_SSW_BYTES
from sixtyhop.phy.errors.codewords import MIN_CONTROL_PSDU_BYTES
from sixtyhop.phy.mcs import CONTROL
from sixtyhop.phy.medium import Medium, Ppdu, Sweep
from sixtyhop.phy.propagation import QUASI_OMNI
from sixtyhop.phy.settings import MAX_SECTORS
from sixtyhop.phy.spectrum import to_db

_MIN_SECTORS: Final = 4
_SECTORS_PER_UNIT: Final = 4
_MAX_UNITS: Final = 16
_GOLDEN_RATIO: Final = (1 + math.sqrt(5)) / 2
# All of an SLS but its sweeps: three MBIFS, the SSW-Feedback and the SSW-Ack.
_SLS_FIXED_CHIPS: Final = 3 * MBIFS + 2 * SSW_FEEDBACK_CHIPS


def _training_units(radio: Radio) -> int:
    return min(-(-radio.antenna.sectors // _SECTORS_PER_UNIT), _MAX_UNITS) if radio.phy.receive_beams else 0


def _can_refine(link: Link) -> bool:
    return link.sender.phy.receive_beams or link.receiver.phy.receive_beams


def _refinement_chips(link: Link) -> int:
    ends = (link.sender, link.receiver)
    return SIFS + sum(CONTROL.txtime(action.BRP_BYTES, _training_units(radio)) for radio in ends)


class Refinement(QueuedFrame):
    """A BRP request and response, with training fields over which each end tries all its receive sectors.

    Antennas are reciprocal, so each then also sends on the sector that received best.
    """

    def __init__(
        self, pair: Beamformed, link: Link, bss: Bss, on_done: Callable[[bool], None] | None = None
    ) -> None:
        asked = _training_units(link.sender)
        super().__init__(link, bss, BrpRequest(asked), kind=airtime.TRAINING, on_done=on_done)
        self._pair = pair
        self.training_units, self.reply_training_units = _training_units(link.receiver), asked
        self.size(CONTROL, action.BRP_BYTES, action.BRP_BYTES)

    def prepare(self, steered: bool) -> None:
        """Its MCS is fixed."""

    def receive(self, medium: Medium, ppdu: Ppdu, signal: Signal) -> bool:
        if not super().receive(medium, ppdu, signal):
            return False
        self._refine(self.link)
        return True

    def settle(self, answered: bool, contended: bool) -> None:
        if answered:
            self._refine(self.link.back)
            self._pair.refined(self.bss.medium.band)

    def encode_reply(self, bss: Bss, duration_us: int) -> bytes:
        header = Header(self.link.sender.address, self.link.receiver.address, bss.address, 0, duration_us)
        return action.brp(header, initiator=False, rx_train_response=self.reply_training_units > 0)

    def _refine(self, link: Link) -> None:
        # A station that was switched off and on again meanwhile has no beams to refine.
        if link.receiver.phy.receive_beams and self._pair.beams is not None:
            snrs = self.bss.medium.band.receive_snr(link.sender.index, link.tx_beam, link.receiver.index)
            self._pair.point(link.receiver, int(snrs.argmax()))


def refine_by_contention(pair: Beamformed, bss: Bss, outbox: Outbox) -> None:
    """For a link without traffic, which has no SP to sweep in. A refinement then stands in for the sweep."""
    link = pair.link

    def note(answered: bool) -> None:
        if answered:
            pair.count_as_swept()

    if pair.refines_both_ends:
        pair.training_due = False
        outbox.post(Refinement(pair, link, bss, note))


class Training:
    """Refines a link's beams, and sweeps them where that is needed or refining does not help.

    In a short allocation it sweeps only as many sectors as fit, and the others next time.
    """

    def __init__(
        self,
        bss: Bss,
        ledger: AirtimeLedger,
        pair: Beamformed,
        link: Link,
        done: Callable[[bool], None],
        *,
        contended: bool = False,
        duplex_group: int = 0,
    ) -> None:
        self._bss = bss
        self._ledger = ledger
        self._pair = pair
        self._link = link
        self._done = done
        self._contended = contended
        self._exchange = Exchange(bss, ledger, contended=contended)
        self._exchange.duplex_group = self._group = duplex_group
        self._can_refine = _can_refine(link)
        self._is_short = link.sender.agenda.home is bss and sweeps.uses_short_ssw(link.sender, link.receiver)
        self._ssw_chips = sweeps.ssw_chips(link.sender, self._is_short)
        # The error curves begin at the shortest DMG frame, whose first codeword is a Short SSW's only one.
        self._ssw_bytes = MIN_CONTROL_PSDU_BYTES if self._is_short else SSW_BYTES
        #: Only the initiator sweeps. The responder answers on its stored sector.
        self.is_one_sided = False
        self._has_swept = self._is_cleared = self._was_jammed = False
        self._deadline = self._started = self._first = self._sectors = 0

    @staticmethod
    def fits(link: Link, room: int) -> bool:
        return room >= Training.least_chips(link)

    @staticmethod
    def least_chips(link: Link) -> int:
        return _SLS_FIXED_CHIPS + 2 * sweep_chips(2 * _MIN_SECTORS) + SIFS + _refinement_chips(link)

    @staticmethod
    def least_one_sided_chips() -> int:
        return _SLS_FIXED_CHIPS + sweep_chips(_MIN_SECTORS) + SSW_CHIPS

    @staticmethod
    def next_chips(pair: Beamformed, link: Link) -> int:
        """The least room for what is due: a refinement, or a part of a sweep."""
        only_refines = _can_refine(link) and pair.sectors_to_sweep <= 0
        return _refinement_chips(link) if only_refines else Training.least_chips(link)

    @staticmethod
    def longest_chips(link: Link) -> int:
        """With every sector swept."""
        ends = (link.sender, link.receiver)
        is_short = sweeps.uses_short_ssw(link.sender, link.receiver)
        slots = [
            len(sweeps.with_antenna_changes(radio, range(radio.antenna.sectors), is_short)) for radio in ends
        ]
        frame_chips = sweeps.ssw_chips(link.sender, is_short)
        return (
            _SLS_FIXED_CHIPS
            + sum([sweep_chips(each, frame_chips) for each in slots])
            + SIFS
            + _refinement_chips(link)
        )

    def start(self, start: int, deadline: int, *, is_cleared: bool = False) -> None:
        """`is_cleared`: the other end has just answered, and keeps itself free."""
        self._is_cleared = is_cleared
        self._deadline = self._exchange.deadline = deadline
        pair = self._pair
        pair.training_due = False
        if pair.sectors_to_sweep > 0 or not self._can_refine:
            self._sweep(start)
        else:
            self._refine(start)

    def _refine(self, start: int) -> None:
        self._exchange.start(
            Refinement(self._pair, self._link, self._bss), start, self._refined, steered=False
        )

    def _refined(self, answered: bool) -> None:
        link, start = self._link, self._bss.events.now + SIFS
        if self._has_swept:
            self._pair.swept(self._bss.medium.band)
        # By contention, silence is most likely a collision.
        elif not (answered or self._contended) or self._pair.sectors_to_sweep > 0:
            self._pair.ask_for_sweep()
            if answered and self.fits(link, self._deadline - start):
                self.start(start, self._deadline)
                return
            self._pair.training_due = answered
        if self._contended:
            self._retry_refinement(answered)
        self._done(answered or self._has_swept)

    def _retry_refinement(self, answered: bool) -> None:
        """The one after a sweep may have collided, and it is what mends a sweep that was jammed."""
        pair = self._pair
        owed = FAILURES_TO_ACT if self._has_swept else max(0, pair.refinements_owed - 1)
        pair.refinements_owed = 0 if answered else owed
        pair.training_due = pair.training_due or pair.refinements_owed > 0

    def _slots(self, link: Link) -> tuple[int, ...]:
        """The sector in use, and the next few in an order that spreads them over all directions."""
        if self.is_one_sided and link is not self._link:
            return (link.tx_beam,)
        total = link.sender.antenna.sectors
        stride = next(each for each in count(round(total / _GOLDEN_RATIO)) if math.gcd(each, total) == 1)
        places = range(self._first, self._first + min(self._sectors, total))
        in_use = set() if self.is_one_sided else {link.tx_beam} - {QUASI_OMNI}
        return sweeps.with_antenna_changes(
            link.sender, sorted({place * stride % total for place in places} | in_use), self._is_short
        )

    def _count_sectors(self, room: int) -> None:
        if self.is_one_sided:
            most = self._sectors = (room - self._ssw_chips + SBIFS) // (self._ssw_chips + SBIFS)
            while len(self._slots(self._link)) > most:
                self._sectors -= 1
        else:
            # Of each sweep, one slot goes to the sector in use, and some to up to three changes of antenna.
            kept = 7 if self._is_short else 4
            room -= SIFS + _refinement_chips(self._link)
            self._sectors = min(room // (2 * (self._ssw_chips + SBIFS)) - kept, MAX_SECTORS)

    def _sweep(self, start: int) -> None:
        link = self._link
        self._has_swept, self._started = True, start
        self._first = self._pair.turn
        self._count_sectors(self._deadline - start - _SLS_FIXED_CHIPS)
        self._pair.turn += self._sectors
        slots = self._slots(link)
        end = start + sweep_chips(len(slots), self._ssw_chips)
        self._ledger.pending = airtime.TRAINING
        self._ledger.exchanges += self._contended
        busy_until = max(link.receiver.locked_until, link.receiver.engaged_until)
        is_free = not self._contended or self._is_cleared or busy_until <= start
        self._engage(link.sender, end + MBIFS)
        if is_free:
            self._engage(link.receiver, end + MBIFS)
        bss, group = self._bss, self._group
        if self._is_short:
            sweep = sweeps.send_short_ssw(bss, link.sender, link.receiver, slots, start, None, group)
        else:
            sweep = sweeps.send_ssw(bss, link.sender, link.receiver, slots, start, end + MBIFS, None, group)
        self._bss.events.at(end, self._respond, sweep, is_free)

    def _respond(self, first: Sweep, was_free: bool) -> None:
        bss, link = self._bss, self._link
        listens = was_free and link.receiver.agenda.is_at(bss, first.start)
        heard = sweeps.hear_sweep(bss, first, [link.receiver], self._ssw_bytes)[0] if listens else None
        if heard is None:
            bss.events.at(first.end + MBIFS, self._swept, False)
            return
        self._note_jamming(first, heard, link)
        slots, start = self._slots(link.back), first.end + MBIFS
        end = start + sweep_chips(len(slots), self._ssw_chips)
        for radio in (link.sender, link.receiver):
            self._engage(radio, end + 2 * (MBIFS + SSW_FEEDBACK_CHIPS))
        if self._is_short:
            best_cdown = len(first.beams) - 1 - first.beams.index(heard.beam)
            second = sweeps.send_short_ssw(
                bss, link.receiver, link.sender, slots, start, best_cdown, self._group
            )
        else:
            second = sweeps.send_ssw(
                bss, link.receiver, link.sender, slots, start, end + MBIFS, heard, self._group
            )
        bss.events.at(end, self._feed_back, second, heard)

    def _feed_back(self, second: Sweep, forward: Heard) -> None:
        bss, link = self._bss, self._link
        backward = sweeps.hear_sweep(bss, second, [link.sender], self._ssw_bytes)[0]
        if backward is None:
            self._swept(False)
            return
        self._note_jamming(second, backward, link.back)
        nav = MBIFS + SSW_FEEDBACK_CHIPS
        feedback = sweeps.send_feedback(
            bss,
            link.sender,
            link.receiver,
            forward.beam,
            second.end + MBIFS,
            nav,
            backward,
            duplex_group=self._group,
        )
        bss.events.at(feedback.end, self._acknowledge, feedback, forward, backward)

    def _note_jamming(self, sweep: Sweep, best: Heard, link: Link) -> None:
        """Beside another's PPDU, a sweep that finds nothing near the last SNR may have lost its good sectors."""
        is_poor = to_db(best.snr) <= link.omni.known_db - 2 * link.sender.settings.tracking_drop_db
        self._was_jammed = self._was_jammed or (self._contended and is_poor and bool(sweep.overlaps))

    def _acknowledge(self, feedback: Ppdu, forward: Heard, backward: Heard) -> None:
        bss, link = self._bss, self._link
        if not sweeps.hears_feedback(bss, feedback, link.receiver):
            bss.events.at(feedback.end + feedback.nav, self._swept, False)
            return
        start = feedback.end + MBIFS
        ack = sweeps.send_feedback(
            bss,
            link.receiver,
            link.sender,
            backward.beam,
            start,
            0,
            forward,
            is_ack=True,
            duplex_group=self._group,
        )
        bss.events.at(ack.end, self._take_result, ack, forward, backward)

    def _take_result(self, ack: Ppdu, forward: Heard, backward: Heard) -> None:
        bss, link, pair = self._bss, self._link, self._pair
        succeeded = sweeps.hears_feedback(bss, ack, link.sender)
        if succeeded:
            link.received_at = link.back.received_at = ack.end
            # A second such sweep in a row is believed.
            pair.doubts_sweep = self._was_jammed and not pair.doubts_sweep
            if pair.doubts_sweep:
                self._can_refine, pair.training_due = False, True
            else:
                own, peer = (forward, backward) if link.sender is pair.station else (backward, forward)
                pair.trained(bss.medium.band, own.beam, peer, self._sectors)
        self._swept(succeeded)

    def _swept(self, succeeded: bool) -> None:
        bss, link, now = self._bss, self._link, self._bss.events.now
        self._ledger.exchanges -= self._contended
        if succeeded or not self._ledger.exchanges:
            self._ledger.charge(airtime.TRAINING, now)
            self._ledger.pending = self._ledger.filler
        if link.sender.exchange_trace.listeners:
            link.sender.exchange_trace.fire(
                ExchangeRecord(
                    self._started, now, bss.name, link.sender.name, link.receiver.name, "training", CONTROL.name,
                    SHORT_SSW_BYTES if self._is_short else SSW_BYTES, link.steered.known_db, succeeded,
                )
            )  # fmt: skip
        if succeeded and self._can_refine and now + SIFS + _refinement_chips(link) <= self._deadline:
            self._refine(now + SIFS)
        else:
            self._done(succeeded)

    def _engage(self, radio: Radio, until: int) -> None:
        if self._contended:
            radio.engage(until)
