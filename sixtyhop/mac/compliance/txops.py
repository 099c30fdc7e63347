"""The rules on a TXOP: who goes on in it, when and for how long, and how it is ended."""

import math
from typing import Final

from sixtyhop.mac.compliance import bodies
from sixtyhop.mac.compliance import frame as kinds
from sixtyhop.mac.compliance.airtime import IFS_LATENESS, RECOVERY_WAITS, SIFS
from sixtyhop.mac.compliance.bodies import BEST_EFFORT, CATEGORY_OF_TID, MAX_TXOP_LIMIT
from sixtyhop.mac.compliance.ledger import DOUBT, PASS, Verdict, fault
from sixtyhop.mac.compliance.places import Place
from sixtyhop.mac.compliance.ppdu import Ppdu
from sixtyhop.mac.compliance.truncation import judge_cf_end_duration
from sixtyhop.mac.compliance.turn import ROUNDING, Turn, exchange_end

_MAX_APS: Final = 4096


class Limits:
    """The TXOP limits that each AP has given its stations. Where it has changed one, the largest holds."""

    def __init__(self) -> None:
        self._by_ap: dict[bytes, list[int]] = {}

    def see(self, sender: bytes, body: bodies.Body) -> None:
        limits = bodies.read_txop_limits(body)
        if limits is not None and (sender in self._by_ap or len(self._by_ap) < _MAX_APS):
            self._by_ap[sender] = list(map(max, limits, self._by_ap.get(sender, limits)))

    def of(self, ap: bytes, tid: int | None) -> int:
        limits = self._by_ap.get(ap)
        if limits is None:
            return MAX_TXOP_LIMIT
        if tid not in CATEGORY_OF_TID:
            return max(limits)
        return max(limits[CATEGORY_OF_TID[tid]], limits[BEST_EFFORT])  # a station may send all as best effort


def judge_length(turn: Turn, place: Place, limits: Limits) -> Verdict:
    """How far a PPDU of the holder's reserves."""
    ppdu, period = place.ppdu, turn.period
    duration = ppdu.frame.duration
    if period is not None and place.span.end <= period.end < place.span.end + duration - ROUNDING:
        over = place.span.end + duration - period.end
        return fault(f"reserves {over:.1f} us or more beyond its CBAP; expected a Duration that ends inside")

    limit, opening = limits.of(place.ap, turn.tid), turn.first.frame.number
    lasts = ppdu.end + duration - turn.first.start
    # An AP may keep other limits than it gives its stations.
    is_binding = not place.is_from_ap or limit == MAX_TXOP_LIMIT
    if limit == 0 and turn.ppdus > 1:
        finding = f"is a second exchange of data in the TXOP of frame {opening}"
        return fault(f"{finding}; expected one, as the TXOP limit is 0", is_binding)
    if limit and lasts > limit + ROUNDING + turn.tolerance:
        finding = f"takes the TXOP of frame {opening} to {lasts:.1f} us; expected at most {limit} us"
        return fault(finding, is_binding and turn.mpdus > 1)  # one MPDU may be too long for the limit
    return PASS


def judge_going_on(turn: Turn, ppdu: Ppdu) -> Verdict:
    """Whether the holder's next exchange lies in what it has reserved."""
    latest = turn.latest
    if latest.frame.kind == kinds.CF_END:
        return fault(f"follows the CF-End of frame {latest.frame.number} at once; expected a new backoff")
    over = exchange_end(ppdu) - turn.reserved_until
    if over <= ROUNDING + turn.tolerance:
        return PASS
    finding = (
        f"is in an exchange that ends {over:.1f} us after what the TXOP of frame {turn.first.frame.number}"
    )
    return fault(f"{finding} has reserved; expected it inside", not (latest.is_open or _may_narrow(latest)))


def _may_narrow(ppdu: Ppdu) -> bool:
    """A DMG CTS on fewer channels than its RTS makes the data last longer. No source says what may then be sent."""
    if ppdu.frame.kind != kinds.DMG_CTS or ppdu.request is None:
        return False
    return ppdu.frame.may_be_edmg or (ppdu.width or 1) < (ppdu.request.width or 1)


def judge_space(turn: Turn, ppdu: Ppdu) -> Verdict:
    """Before the holder's next exchange. `sifs` judges the space after a DMG CTS."""
    latest, gap = turn.latest, turn.gap_to(ppdu)
    if turn.is_after_sifs(ppdu) or latest.frame.kind == kinds.DMG_CTS:
        return PASS
    if latest.request is not None and latest.request.frame.ta == turn.holder:
        # A holder that has missed the response counts from the end of its own frame.
        waited = ppdu.start - latest.request.end
        has_timed_out = any(abs(waited - each) <= IFS_LATENESS + turn.tolerance for each in RECOVERY_WAITS)
        if has_timed_out or ppdu.frame.is_retry or not ppdu.frame.is_data:
            return DOUBT
    finding = f"starts {gap:.2f} us after frame {latest.frame.number} ends; expected {SIFS:.0f} us in a TXOP"
    return fault(finding, turn.is_gap_known(ppdu) and not ppdu.frame.is_retry)


def judge_intruder(turn: Turn) -> Verdict:
    """A frame that the holder's peer sends on the heels of its own response."""
    finding = f"follows frame {turn.latest.frame.number} without a backoff, in another station's TXOP"
    return fault(f"{finding}; expected a reverse direction grant first", turn.is_sure)


def judge_cf_end(turn: Turn | None, place: Place, *, is_complete: bool) -> Verdict:
    """`turn` is the latest that its sender had a part in."""
    ppdu, frame = place.ppdu, place.ppdu.frame
    is_close = turn is not None and turn.is_within_pifs(ppdu)
    if turn is not None and turn.latest.frame.kind == kinds.CF_END and turn.latest.frame.ra == frame.ta:
        verdict = _judge_answer(turn, ppdu, is_close=is_close, is_complete=is_complete)
    elif turn is not None and turn.holder == frame.ta and (is_close or ppdu.start < turn.reserved_until):
        over = ppdu.end + frame.duration - turn.reserved_until
        finding = f"and its Duration end {over:.1f} us after what the TXOP of frame {turn.first.frame.number}"
        sure = is_close and turn.is_unbroken and not turn.latest.is_open
        fits = over <= ROUNDING + turn.tolerance
        verdict = PASS if fits else fault(f"{finding} has reserved; expected them inside", sure)
    else:
        # An AP may end a TXOP that is not its own.
        sure = not place.is_from_ap and (is_close or is_complete) and (turn is None or turn.is_sure)
        verdict = fault("ends a TXOP that its sender does not hold; expected it from the holder", sure)
    return max(judge_cf_end_duration(frame), verdict)


def _judge_answer(turn: Turn, ppdu: Ppdu, *, is_close: bool, is_complete: bool) -> Verdict:
    asking, frame, gap = turn.latest.frame, ppdu.frame, turn.gap_to(ppdu)
    if not asking.duration:
        return fault(f"answers frame {asking.number}, whose Duration is 0; expected no answer", is_close)
    if not turn.is_after_sifs(ppdu):
        finding = f"starts {gap:.2f} us after frame {asking.number} ends; expected {SIFS:.0f} us"
        return fault(finding, is_close or (is_complete and gap < asking.duration))
    left = max(0, math.ceil(asking.duration - SIFS - ppdu.shortest))
    if frame.duration > left + 1:
        return fault(f"has Duration {frame.duration} us; expected what is left of frame {asking.number}'s")
    return PASS
