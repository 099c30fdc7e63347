"""Follows who has the turn, and shows each PPDU to the rules on TXOPs, CF-Ends and reverse direction."""

from typing import Final

import attrs

from sixtyhop.mac.compliance import bodies, reverse, txops, widths
from sixtyhop.mac.compliance import frame as kinds
from sixtyhop.mac.compliance.airtime import IFS_LATENESS, PIFS, SIFS
from sixtyhop.mac.compliance.exchanges import RESPONSES, answers_to
from sixtyhop.mac.compliance.frame import DYNAMIC_KINDS, Frame
from sixtyhop.mac.compliance.ledger import DOUBT, MAX_VIOLATIONS_PER_RULE, PASS, Ledger, Verdict
from sixtyhop.mac.compliance.periods import Period, Periods
from sixtyhop.mac.compliance.places import Place
from sixtyhop.mac.compliance.ppdu import Ppdu, pair_of
from sixtyhop.mac.compliance.rules import Rule
from sixtyhop.mac.compliance.sniffer import Sniffer
from sixtyhop.mac.compliance.turn import Turn, reserved_by

#: These keep spaces and Durations of their own.
_UNJUDGED_KINDS: Final = frozenset((kinds.SSW, kinds.SSW_FEEDBACK, *DYNAMIC_KINDS))
#: With a larger error, SIFS cannot be told from PIFS.
_MAX_TOLERANCE: Final = (PIFS - SIFS) / 2 - IFS_LATENESS


class Turns:
    def __init__(self, ledger: Ledger, sniffer: Sniffer, relays: set[bytes]) -> None:
        self._ledger = ledger
        self._sniffer = sniffer
        self._relays = relays
        self._periods = Periods()
        self.limits = txops.Limits()
        # The latest turn of each pair of stations, and the latest in which each station has sent.
        self._of_pair: dict[tuple[bytes, bytes], Turn] = {}
        self._of_sender: dict[bytes, Turn] = {}
        #: Findings on CBAPs that stand only if their AP is never seen to allocate dynamically.
        self._held: list[tuple[bytes, Rule, Frame, Verdict]] = []
        self._allocators: set[bytes] = set()

    def __len__(self) -> int:
        return len(self._of_pair) + len(self._of_sender)

    def finish(self) -> None:
        for ap, rule, frame, verdict in self._held:
            self._ledger.record(rule, frame, verdict.if_sure(ap not in self._allocators))
        self._held.clear()

    def see(self, ppdu: Ppdu, place: Place | None) -> None:
        """Any PPDU but a beacon, a sweep in the A-BFT, or the CF-End of an SP."""
        frame = ppdu.frame
        if place is not None and frame.kind in DYNAMIC_KINDS:
            self._allocators.add(place.ap)
        if ppdu.frames[0].kind in RESPONSES:
            self._see_response(ppdu, place)
        elif frame.kind in _UNJUDGED_KINDS or (frame.body is not None and frame.body.action == bodies.BRP):
            self._open(frame.ta, ppdu, None, is_unbroken=False)
        elif frame.kind == kinds.CF_END:
            self._see_cf_end(ppdu, place)
        else:
            self._see_request(ppdu, place)

    def _see_response(self, ppdu: Ppdu, place: Place | None) -> None:
        frame = ppdu.frame
        turn, holds_more = self._of_pair.get(pair_of(frame.ta, frame.ra)), frame is not ppdu.frames[0]
        if ppdu.is_bonded and not ppdu.aggregated:
            sure = self._sniffer.is_ours and ppdu.request is not None and ppdu.follows_unbroken(ppdu.request)
            self._ledger.record(Rule.TXOP_WIDTH, frame, widths.judge_response(ppdu).if_sure(sure))
        if turn is None or turn.latest is not ppdu.request:
            if holds_more:
                self._ledger.undecidable(Rule.REVERSE_DIRECTION, frame)
            if holds_more or frame.kind == kinds.DMG_CTS:
                self._open(frame.ra, ppdu, None, is_unbroken=False)
            return
        turn.is_unbroken &= turn.is_within_pifs(ppdu) or ppdu.follows_unbroken(turn.latest)
        if frame.ta == turn.holder and turn.latest is turn.reply:
            self._ledger.passed(Rule.REVERSE_DIRECTION, ppdu.frames[0])
        if holds_more and frame.ta == turn.holder:
            self._go_on(turn, ppdu, place, PASS)
        elif holds_more:
            self._reply(turn, ppdu, place)
        self._add(turn, ppdu)

    def _see_request(self, ppdu: Ppdu, place: Place | None) -> None:
        frame, period = ppdu.frame, self._periods.of(place)
        turn = self._led_up_to(ppdu, place, period)
        if turn is not None and frame.ta == turn.holder:
            if turn.latest is turn.reply and answers_to(turn.latest.frames[-1]):
                self._ledger.undecidable(Rule.REVERSE_DIRECTION, frame)  # it may have received no data
            elif (space := txops.judge_space(turn, ppdu)) != DOUBT:
                self._go_on(turn, ppdu, place, space)
                self._add(turn, ppdu)
                return
            elif turn.is_txop:
                self._ledger.undecidable(Rule.TXOP, frame)
        elif turn is not None and turn.grant is not None and turn.grant.frame.ra == frame.ta:
            # In an SP, a management frame may take the destination's turn, and a Grant may have given the time.
            is_due = turn.latest is turn.grant or (turn.reply is not None and turn.reply.sets_reverse_bit)
            if period is None and not is_due:
                self._ledger.undecidable(Rule.REVERSE_DIRECTION, frame)  # its own SP may have begun
            elif turn.is_txop or (frame.is_data and not (place is not None and place.granted(frame.ta))):
                self._reply(turn, ppdu, place)
                self._add(turn, ppdu)
                return
        elif turn is not None and turn.is_txop and turn.latest.frame.ta == frame.ta:
            self._record(Rule.TXOP, txops.judge_intruder(turn), ppdu, place, turn)
        elif frame.is_data and self._may_be_reply(ppdu):
            self._ledger.undecidable(Rule.REVERSE_DIRECTION, frame)

        knows_holder = frame.kind == kinds.RTS or (turn is None and self._is_complete(ppdu, place))
        is_unbroken = self._sniffer.tolerance < _MAX_TOLERANCE
        turn = self._open(frame.ta, ppdu, period, is_unbroken=is_unbroken, knows_holder=knows_holder)
        self._take(turn, ppdu, place, PASS)

    def _led_up_to(self, ppdu: Ppdu, place: Place | None, period: Period | None) -> Turn | None:
        """The turn that this PPDU goes on with."""
        sender = ppdu.frame.ta
        candidates = [self._of_pair.get(pair_of(sender, ppdu.frame.ra))]
        if sender not in self._relays or (place is not None and place.is_from_ap):
            candidates.append(self._of_sender.get(sender))  # a full-duplex relay has two turns at once
        for turn in candidates:
            if turn is not None and turn.period == period and turn.is_within_pifs(ppdu):
                latest = turn.latest.frame
                is_own = latest.ta == sender or (latest.ra == sender and turn.latest.request is not None)
                if is_own or (latest.ra == sender and not answers_to(turn.latest.frames[-1])):
                    return turn
        return None

    def _may_be_reply(self, ppdu: Ppdu) -> bool:
        turn = self._of_pair.get(pair_of(ppdu.frame.ta, ppdu.frame.ra))
        is_granted = turn is not None and turn.grant is not None and turn.holder == ppdu.frame.ra
        return turn is not None and is_granted and ppdu.start < turn.granted_until + turn.tolerance

    def _go_on(self, turn: Turn, ppdu: Ppdu, place: Place | None, space: Verdict) -> None:
        """The holder's next exchange."""
        if turn.reply is not None and turn.reply.sets_reverse_bit:
            self._record(
                Rule.REVERSE_DIRECTION, reverse.judge_return(turn, turn.reply, ppdu), ppdu, place, turn
            )
        verdict = max(txops.judge_going_on(turn, ppdu), space).if_sure(turn.is_unbroken)
        if turn.period is None:
            self._ledger.undecidable(Rule.TXOP, ppdu.frame)
        self._judge_width(turn, ppdu, place)
        self._take(turn, ppdu, place, verdict)

    def _judge_width(self, turn: Turn, ppdu: Ppdu, place: Place | None) -> None:
        if ppdu.is_bonded:
            verdict = widths.judge_going_on(turn, ppdu).if_sure(self._sniffer.is_ours)
            self._record(Rule.TXOP_WIDTH, verdict, ppdu, place, turn)
        is_narrower = (ppdu.width or 1) < (turn.narrowest.width or 1)
        if ppdu.frame.ta == turn.holder and (is_narrower or turn.latest.frame.kind == kinds.DMG_CTS):
            turn.narrowest = ppdu

    def _take(self, turn: Turn, ppdu: Ppdu, place: Place | None, verdict: Verdict) -> None:
        """Any PPDU of the holder's that is more than a response."""
        if ppdu.frame.kind == kinds.QOS_DATA:
            turn.ppdus += 1
            turn.mpdus += len(ppdu.frames)
            turn.tid = ppdu.frame.tid if turn.tid is None else turn.tid
        if turn.is_txop and place is not None:
            self._record(
                Rule.TXOP, max(verdict, txops.judge_length(turn, place, self.limits)), ppdu, place, turn
            )
        turn.grant, turn.reply = ppdu if ppdu.sets_reverse_bit else None, None
        if turn.grant is not None:
            turn.granted_until = reserved_by(ppdu)
            self._record(Rule.REVERSE_DIRECTION, reverse.judge_grant(turn, ppdu), ppdu, place, turn)

    def _reply(self, turn: Turn, ppdu: Ppdu, place: Place | None) -> None:
        if turn.grant is turn.latest:
            # MPDUs of the grant may have been missed, and a late reply is another rule's to find.
            turn.granted_until = max(turn.granted_until, ppdu.start - SIFS + turn.latest.frame.duration)
        self._record(Rule.REVERSE_DIRECTION, reverse.judge_reply(turn, ppdu), ppdu, place, turn)
        turn.is_unbroken &= turn.grant is not None  # or the roles may be the other way round
        self._judge_width(turn, ppdu, place)
        turn.reply = ppdu

    def _see_cf_end(self, ppdu: Ppdu, place: Place | None) -> None:
        frame, period = ppdu.frame, self._periods.of(place)
        turn = self._of_pair.get(pair_of(frame.ta, frame.ra))
        own = self._of_sender.get(frame.ta)
        if turn is None or (own is not None and own.latest.end > turn.latest.end):
            turn = own
        if place is not None and period is not None and period.is_cbap:
            verdict = txops.judge_cf_end(turn, place, is_complete=self._is_complete(ppdu, place))
        else:
            verdict = DOUBT
        if turn is None or turn.period != period or ppdu.start > turn.reserved_until:
            turn = self._open(frame.ta, ppdu, period, is_unbroken=self._sniffer.tolerance < _MAX_TOLERANCE)
        elif turn.is_within_pifs(ppdu):
            self._judge_width(turn, ppdu, place)
        self._record(Rule.CF_END, verdict, ppdu, place, turn)
        self._add(turn, ppdu)
        turn.reserved_until, turn.grant, turn.reply = reserved_by(ppdu), None, None

    def _open(
        self,
        holder: bytes,
        ppdu: Ppdu,
        period: Period | None,
        *,
        is_unbroken: bool,
        knows_holder: bool = False,
    ) -> Turn:
        turn = Turn(holder, ppdu, ppdu, period, self._sniffer.tolerance, is_unbroken, knows_holder, 0.0, ppdu)
        self._add(turn, ppdu)
        return turn

    def _add(self, turn: Turn, ppdu: Ppdu) -> None:
        turn.add(ppdu)
        self._of_pair[pair_of(ppdu.frame.ta, ppdu.frame.ra)] = self._of_sender[ppdu.frame.ta] = turn

    def _is_complete(self, ppdu: Ppdu, place: Place | None) -> bool:
        """No frame of this beacon interval was missed."""
        return not ppdu.gaps or (place is not None and ppdu.follows_unbroken(place.schedule.interval.last))

    def _record(self, rule: Rule, verdict: Verdict, ppdu: Ppdu, place: Place | None, turn: Turn) -> None:
        if verdict.finding and turn.is_txop and place is not None:
            if not place.is_sure or len(self._held) == MAX_VIOLATIONS_PER_RULE * len(Rule):
                verdict = DOUBT
            elif not self._is_complete(ppdu, place):
                # A missed Grant may have made an SP of that time.
                self._held.append((place.ap, rule, attrs.evolve(ppdu.frame, octets=b"", body=None), verdict))
                return
        self._ledger.record(rule, ppdu.frame, verdict)
