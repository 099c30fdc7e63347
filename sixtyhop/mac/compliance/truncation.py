"""The rule on how an SP ends early, and who has its time after that."""

import math
from collections import deque
from typing import Final

import attrs

from sixtyhop.mac.compliance import frame as kinds
from sixtyhop.mac.compliance.airtime import SBIFS, SIFS, SP_IDLE_TIMEOUT
from sixtyhop.mac.compliance.beacons import Interval
from sixtyhop.mac.compliance.blocks import Block, Span, admits, join_up
from sixtyhop.mac.compliance.bodies import AP_AID, EVERY_AID
from sixtyhop.mac.compliance.extensions import Extension, Extensions
from sixtyhop.mac.compliance.frame import ACKS, DYNAMIC_KINDS, Frame, control_time
from sixtyhop.mac.compliance.ledger import DOUBT, PASS, Ledger, Verdict, fault
from sixtyhop.mac.compliance.places import Place, Role
from sixtyhop.mac.compliance.ppdu import Ppdu
from sixtyhop.mac.compliance.rules import Rule

#: A CF-End's Duration covers those that are still to come: one to the peer, and the peer's answer.
_CF_END_DURATIONS: Final = tuple(count * (SIFS + control_time(kinds.CF_END)) for count in range(3))
_ROOM_FOR_GRANT: Final = SBIFS + control_time(kinds.GRANT)
_KEPT_SPS: Final = 8
#: The source, its peer and the AP.
_MOST_ENDS: Final = 3


@attrs.define(eq=False)
class _Sp:
    """What has become of one SP."""

    block: Block
    #: Which of the announced ends is its source now.
    source: Role = Role.SOURCE
    was_swapped: bool = False
    #: Whether the AP has its time by right. None until the AP has got or taken it.
    returned: Verdict | None = None
    #: The latest frame that surely truncated it, and the stations that such frames were from or to.
    truncation: Ppdu | None = None
    ends: set[bytes] = attrs.Factory(set)
    #: Those of the ends that have shown that they know of the truncation.
    aware: set[bytes] = attrs.Factory(set)


@attrs.define
class _Dti:
    interval: Interval
    sps: deque[_Sp] = attrs.Factory(lambda: deque(maxlen=_KEPT_SPS))
    #: By station: the latest exchange in which it responded.
    responses: dict[bytes, Span] = attrs.Factory(dict)
    latest_to_ap: Span | None = None


class Truncations:
    def __init__(self, ledger: Ledger, extensions: Extensions) -> None:
        self._ledger = ledger
        self._extensions = extensions
        self._dtis: dict[bytes, _Dti] = {}

    def __len__(self) -> int:
        return sum(len(dti.responses) for dti in self._dtis.values())

    def see_cf_end(self, ppdu: Ppdu, place: Place | None) -> bool:
        """Whether it lies in an SP. One in a CBAP ends a TXOP."""
        if place is None or not place.is_timed:
            self._ledger.undecidable(Rule.TRUNCATION, ppdu.frame)
            return False
        if place.schedule.interval.settings.cbap_only:
            return False
        periods = place.periods()
        verdict = place.weigh(periods, lambda block: self._judge_cf_end(place, block))
        if verdict != PASS and any(block.entry.is_cbap for block in periods):
            return False
        # The sources do not say whether a granted allocation may be truncated.
        for grant in place.schedule.grants:
            if any(block.holds(place.span) for block in grant.blocks.values()):
                grant.is_used = False
        if verdict is not None and place.granted(ppdu.frame.ta):
            verdict = DOUBT
        elif verdict is not None and not verdict.finding:
            self.note_truncation(place, periods)
        self._ledger.record(Rule.TRUNCATION, ppdu.frame, verdict or DOUBT)
        return verdict is not None and bool(periods)

    def see(self, place: Place) -> None:
        """Any PPDU but a Grant or a CF-End."""
        frame = place.ppdu.frame
        if frame.kind in DYNAMIC_KINDS or place.schedule.interval.settings.cbap_only or not place.is_timed:
            return
        dti = self._dti(place)
        if place.ppdu.request is not None:
            dti.responses[frame.ta] = place.span
        if frame.ra == place.ap:
            dti.latest_to_ap = place.span
        elif (head := place.ppdu.frames[0]).has_more_data and head.kind in ACKS and place.is_from_ap:
            entries = [block.entry for block in place.periods()]
            if any(entry.is_truncatable and entry.destination == AP_AID for entry in entries):
                self._extensions.note(Extension.TRUNCATION_REQUEST, head)
        for sp in dti.sps:
            if (
                sp.truncation
                and frame.ta in sp.ends
                and frame.ra in sp.ends
                and sp.block.overlaps(place.span)
            ):
                verdict = _judge_latecomer(place, sp, sp.truncation)
                self._ledger.record(Rule.TRUNCATION, frame, verdict.if_sure(place.is_sure))

    def judge_truncation(self, place: Place, block: Block) -> Verdict:
        """Whether the sender may truncate this SP."""
        if block.entry.is_truncatable:
            return self.judge_source(place, block)
        sure = block.entry.source != EVERY_AID or place.follows_unbroken(block)
        return fault(f"is in {block}, which is not truncatable; expected no truncation", sure)

    def judge_source(self, place: Place, block: Block) -> Verdict:
        """Whether the sender is the source of this SP. A missed Grant may have made it so."""
        role, sp = place.role_in(block), self._find(place, block)
        if role is sp.source:
            return PASS
        if role is Role.UNKNOWN:
            return DOUBT
        finding = f"is in {block}, whose source is another station; expected it from the source"
        if role is Role.STRANGER:
            return fault(finding, block.entry.is_reserved or place.follows_unbroken(block))
        return fault(finding, place.follows_unbroken(block) and not sp.was_swapped)

    def judge_return(self, place: Place, block: Block) -> Verdict:
        """Whether the AP may give out what is left of this SP."""
        expected = "expected it where dynamic allocation is allowed"
        if not block.entry.is_truncatable:
            return fault(f"is in {block}, which is not truncatable; {expected}")
        if (returned := self._find(place, block).returned) is not None:
            return returned
        finding = f"is in {block}, which was not truncated"
        if block.entry.destination != AP_AID:
            return fault(f"{finding}; {expected}", place.follows_unbroken(block))
        finding += f" and has not been silent for {SP_IDLE_TIMEOUT:.0f} us; {expected}"
        return self._judge_silence(place, block) or fault(finding, place.follows_unbroken(block))

    def note_truncation(self, place: Place, periods: list[Block]) -> None:
        frame = place.ppdu.frame
        for block in periods:
            if block.entry.is_truncatable and place.role_in(block) is not Role.STRANGER:
                sp = self._keep(place, block)
                if frame.is_to_group or place.ap in (frame.ta, frame.ra):
                    sp.returned = PASS
                if block.overlaps(place.span) and len(sp.ends) <= _MOST_ENDS:
                    sp.truncation = place.ppdu
                    sp.ends |= {frame.ta, frame.ra}
                    sp.aware.add(frame.ta)

    def note_taking(self, place: Place, periods: list[Block]) -> None:
        """The AP gives out time in these periods. If it had no right to, that is counted once."""
        for block in periods:
            if block.entry.is_truncatable and not block.entry.is_open:
                verdict, sp = self.judge_return(place, block), self._keep(place, block)
                sp.returned = verdict.if_sure(False)
                sp.aware.add(place.ap)

    def note_swap(self, place: Place, periods: list[Block]) -> None:
        for block in periods:
            if (role := place.role_in(block)) is not Role.STRANGER:
                sp = self._keep(place, block)
                sp.source, sp.was_swapped = Role.DESTINATION if role is Role.SOURCE else Role.SOURCE, True

    def _judge_cf_end(self, place: Place, block: Block) -> Verdict:
        if block.entry.is_cbap:
            return DOUBT
        frame, verdict = place.ppdu.frame, self.judge_truncation(place, block)
        if verdict != PASS and block.entry.is_truncatable and place.role_in(block) is not Role.STRANGER:
            asking = self._find(place, block).truncation
            if asking is not None and asking.frame.duration and asking.frame.ra == frame.ta:
                verdict = PASS
            elif self._judge_silence(place, block):
                verdict = DOUBT  # a destination that has heard nothing may return the SP too
        return max(verdict, judge_cf_end_duration(frame))

    def _judge_silence(self, place: Place, block: Block) -> Verdict | None:
        """None if the sender cannot have heard nothing for long enough. It may have missed what a sniffer saw."""
        dti = self._dti(place)
        response = dti.responses.get(place.ppdu.frame.ta)
        if response is not None and block.overlaps(response):
            return DOUBT if place.span.start - response.end >= SP_IDLE_TIMEOUT else None
        if place.span.start - block.start < SP_IDLE_TIMEOUT:
            return None
        return DOUBT if dti.latest_to_ap is not None and block.overlaps(dti.latest_to_ap) else PASS

    def _dti(self, place: Place) -> _Dti:
        dti = self._dtis.get(place.ap)
        if dti is None or dti.interval is not place.schedule.interval:
            dti = self._dtis[place.ap] = _Dti(place.schedule.interval)
        return dti

    def _find(self, place: Place, block: Block) -> _Sp:
        return next((sp for sp in self._dti(place).sps if sp.block.is_same(block)), None) or _Sp(block)

    def _keep(self, place: Place, block: Block) -> _Sp:
        sp, kept = self._find(place, block), self._dti(place).sps
        if sp not in kept:
            kept.append(sp)
        return sp


def judge_cf_end_duration(frame: Frame) -> Verdict:
    if any(abs(frame.duration - each) < 1 for each in _CF_END_DURATIONS):
        return PASS
    allowed = ", ".join(str(math.ceil(each)) for each in _CF_END_DURATIONS)
    return fault(f"has Duration {frame.duration} us; expected one of {allowed} us")


def _judge_latecomer(place: Place, sp: _Sp, truncation: Ppdu) -> Verdict:
    """An exchange between the ends of an SP that has been truncated."""
    frame, request = place.ppdu.frame, place.ppdu.request or place.ppdu
    pair = (frame.ta, frame.ra)
    granted = [
        each for each in place.granted(*pair) if admits(each.entry, place.aids_of(pair), frame.is_data)
    ]
    if any(block.holds(place.span) for block in granted):
        return PASS
    if join_up(granted, place.span) or any(block.entry.is_extendable for block in granted):
        return DOUBT
    if request.frame.ta not in sp.aware:
        sp.aware.clear()  # it may have missed the truncation, and the other end may now be answering it
        return DOUBT
    gap = request.start - truncation.end
    sure = place.ppdu.follows_unbroken(truncation) or 0 < gap < _ROOM_FOR_GRANT - place.margin
    finding = f"is in {sp.block}, which frame {truncation.frame.number} has truncated"
    return fault(f"{finding}; expected it inside a granted allocation", sure)
