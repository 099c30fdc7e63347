"""Time that an AP owes a hop before its next plan. Times are in chips."""

from typing import Final, NamedTuple

from sixtyhop.core.time import CHIPS_PER_US, NEVER
from sixtyhop.mac.access.dti import Dti
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.load import is_endless
from sixtyhop.mac.ap.member import Claim, Member
from sixtyhop.mac.ap.requests import MIN_HOP_US
from sixtyhop.mac.ap.schedule import MIN_BLOCK_US

MIN_HOP_CHIPS: Final = MIN_HOP_US * CHIPS_PER_US
#: What an SP needs beyond the data that it carries.
SP_MARGIN: Final = MIN_BLOCK_US * CHIPS_PER_US // 2
#: A shorter part of a share would mostly pay for its own CF-End and Grants.
LEAST_PORTION: Final = 500 * CHIPS_PER_US


class Want(NamedTuple):
    """From `due_at` on, a hop should get that long. Of two that are due, the earlier `limit` goes first."""

    due_at: int
    limit: int
    member: Member
    claim: Claim
    length: int
    #: The link is failing, so its SP is to begin even if the Grant goes unanswered.
    is_rescue: bool = False


def is_queue_known(member: Member, claim: Claim) -> bool:
    """The AP sees its own queues and its relays'. A station's are as its last frame told."""
    return claim.hop.sender != member.node or claim.load.is_known


def backlog_chips(dti: Dti, member: Member, claim: Claim, priority: int) -> int:
    """From that priority up; NEVER if it is saturated or not known."""
    is_told = claim.hop.sender == member.node
    octets = claim.load.bytes_from(priority) if is_told else dti.queued_bytes(claim.hop, priority)
    return NEVER if is_endless(octets) else int(8 * octets / member.rate_mbps(claim) * CHIPS_PER_US)


def length_for(member: Member, claim: Claim, backlog: int) -> int:
    """A station whose queue is not known yet gets the time to tell."""
    return max(MIN_HOP_CHIPS, backlog + SP_MARGIN) if is_queue_known(member, claim) else LEAST_PORTION


def step_of(bss: Bss, member: Member) -> int:
    """How often it gets time outside the plan."""
    period = bss.interval // member.rounds
    return period if member.is_served_apart else min(period, bss.cbap_period)
