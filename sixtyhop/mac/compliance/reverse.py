"""The rule on the reverse direction protocol: a grant, the replies to it, and the holder's return."""

from sixtyhop.mac.compliance import frame as kinds
from sixtyhop.mac.compliance.airtime import RIFS, SIFS
from sixtyhop.mac.compliance.bodies import CATEGORY_OF_TID
from sixtyhop.mac.compliance.exchanges import answers_to
from sixtyhop.mac.compliance.ledger import DOUBT, PASS, Verdict, fault
from sixtyhop.mac.compliance.ppdu import Ppdu
from sixtyhop.mac.compliance.turn import ROUNDING, Turn, exchange_end


def judge_grant(turn: Turn, grant: Ppdu) -> Verdict:
    if turn.is_in_sp or grant.frames[-1].has_ac_constraint:
        return PASS
    finding = "grants reverse direction in a TXOP without AC Constraint; expected bit 15 of QoS Control set"
    return fault(finding, turn.is_txop and turn.is_sure)


def judge_reply(turn: Turn, reply: Ppdu) -> Verdict:
    """What the holder's peer sends besides an acknowledgement."""
    grant, before = turn.grant, turn.reply
    if grant is None or grant.frame.ra != reply.frame.ta:
        finding = f"answers frame {turn.latest.frame.number}, which grants no reverse direction"
        return fault(f"{finding}; expected an acknowledgement alone", turn.is_sure)
    if before is not None and not before.sets_reverse_bit:
        finding = f"follows its sender's frame {before.frame.number}, whose More PPDU is 0"
        return fault(f"{finding}; expected the holder to go on", turn.is_sure)
    if reply.frame.ra != turn.holder:
        finding = f"is sent to a third station under the grant of frame {grant.frame.number}"
        return fault(f"{finding}; expected it to the holder", turn.is_txop and turn.is_sure)
    return max(
        _judge_fit(turn, grant, reply), _judge_space(turn, grant, reply), _judge_category(grant, reply)
    )


def judge_return(turn: Turn, reply: Ppdu, ppdu: Ppdu) -> Verdict:
    """The holder goes on after a reply that promised another. It may not have heard that."""
    has_heard = ppdu.request is reply or turn.latest is not reply or reply.request is None
    finding = f"takes the turn back after frame {reply.frame.number}, whose More PPDU is 1"
    return fault(f"{finding}; expected the next PPDU of the reply", has_heard and turn.is_sure)


def _judge_fit(turn: Turn, grant: Ppdu, reply: Ppdu) -> Verdict:
    over = exchange_end(reply) - turn.granted_until
    if over <= ROUNDING + turn.tolerance:
        return PASS
    finding = (
        f"is in a reply whose exchange ends {over:.1f} us after the Duration of frame {grant.frame.number}"
    )
    return fault(f"{finding}; expected it inside", turn.is_unbroken)


def _judge_space(turn: Turn, grant: Ppdu, reply: Ppdu) -> Verdict:
    """`sifs` judges a reply that opens with an acknowledgement."""
    if reply.request is not None:
        return PASS
    latest, gap = turn.latest, turn.gap_to(reply)
    if turn.reply is None and answers_to(grant.frames[-1]):
        return DOUBT  # the acknowledgement was sent alone, or not at all
    if turn.is_after_sifs(reply) or (latest is turn.reply and abs(gap - RIFS) <= turn.tolerance):
        return PASS
    finding = f"starts {gap:.2f} us after frame {latest.frame.number} ends; expected {SIFS:.0f} us in a reply"
    return fault(finding, turn.is_gap_known(reply) and not reply.frame.is_retry)


def _judge_category(grant: Ppdu, reply: Ppdu) -> Verdict:
    """Our sources do not confirm which category AC Constraint leaves to a DMG station, so none fails."""
    asked = grant.frames[-1]
    if not asked.has_ac_constraint:
        return PASS
    categories = {CATEGORY_OF_TID.get(each.tid) for each in reply.frames if each.kind == kinds.QOS_DATA}
    return PASS if categories <= {CATEGORY_OF_TID.get(asked.tid)} else DOUBT
