"""The rule that a PPDU is no wider than those before it allow. Our sources do not confirm it."""

from sixtyhop.mac.compliance import frame as kinds
from sixtyhop.mac.compliance.ledger import DOUBT, PASS, Verdict, fault
from sixtyhop.mac.compliance.ppdu import Ppdu
from sixtyhop.mac.compliance.turn import Turn


def judge_response(ppdu: Ppdu) -> Verdict:
    """For one that holds no data."""
    return DOUBT if ppdu.request is None else _judge(ppdu, ppdu.request, "the frame that it answers")


def judge_going_on(turn: Turn, ppdu: Ppdu) -> Verdict:
    """For a PPDU of the holder's that is more than a response, or a reply to its grant."""
    if turn.latest.frame.kind == kinds.DMG_CTS:
        # A holder that has missed the DMG CTS may begin anew.
        verdict = _judge(ppdu, turn.latest, "its DMG CTS").if_sure(ppdu.frame.kind != kinds.RTS)
    elif turn.is_in_sp:
        return PASS
    else:
        verdict = _judge(ppdu, turn.narrowest, "earlier in its TXOP").if_sure(turn.is_txop)
    return verdict.if_sure(turn.is_unbroken)


def _judge(ppdu: Ppdu, bound: Ppdu, which: str) -> Verdict:
    if ppdu.width is None or bound.width is None:
        return DOUBT
    if ppdu.width <= bound.width:
        return PASS
    return fault(
        f"takes {ppdu.width} channels; expected at most {bound.width}, as frame {bound.frame.number}, {which}"
    )
