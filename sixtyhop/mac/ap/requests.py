"""From what an AP knows of a member's queues and rates to the request that its scheduler sees."""

import math
from typing import Final

from sixtyhop.core.time import CHIPS_PER_MS, CHIPS_PER_US, ceil_us
from sixtyhop.mac.air.load import is_endless
from sixtyhop.mac.ap.member import Claim, Member
from sixtyhop.mac.ap.schedule import MIN_BLOCK_US
from sixtyhop.mac.beamforming.training import Training
from sixtyhop.mac.choices.schedulers import Request
from sixtyhop.mac.settings import SHORTEST_SP_PERIOD_MS

#: Traffic may grow by this much from one round to the next without waiting.
_HEADROOM: Final = 1.3
#: Every hop gets at least this long in each round: enough to show that it has traffic.
MIN_HOP_US: Final = 150
#: One with a deadline can get more by a Grant, and needs only room for a packet or two probes.
_MIN_URGENT_HOP_US: Final = 85
#: One with an elastic flow has many rounds, and needs only to tell of its queue: the shortest block and a guard.
MIN_ELASTIC_HOP_US: Final = MIN_BLOCK_US + 5
#: What a round costs a hop beyond its data: a guard, a preamble and a response.
_ROUND_US: Final = 25
_PERIODS_TO_REST: Final = 2
#: So many take a window from one segment to the largest.
_MOST_DOUBLINGS: Final = 20


def backlog_bits(claim: Claim) -> float:
    backlog_bytes = claim.load.backlog_bytes
    return math.inf if is_endless(backlog_bytes) else 8.0 * backlog_bytes


def is_saturated(route: list[Claim]) -> bool:
    return route[0].load.is_known and is_endless(route[0].load.backlog_bytes)


def rounds_within(claim: Claim, span: int) -> int:
    """Its SPs in an interval, or in one round of polling."""
    return max(1, round(claim.rounds * span / claim.link.sender.world.interval))


def route_needs(member: Member, time_us: float, span: int) -> list[float]:
    """For each direction, the part of `time_us` that would carry what it carried in the last `span`, and holds.

    One that joined meanwhile is taken to go on as it began.
    """
    served = member.radio.events.now - member.joined_at
    growth = _HEADROOM * (span / served if member.joined_at and span // 8 < served < span else 1)
    return [
        _time_us(member, route, _bits(member, route, growth, span), span) / time_us for route in member.routes
    ]


def _bits(member: Member, route: list[Claim], growth: float, span: int) -> float:
    """What an elastic flow has carried and holds says only what its window was.

    So one that is greedy counts as saturated while at work, unless its ACKs must wait for the next round: its window
    can then at most double in each. Another may refill its queue in each round, and needs its rate while packets wait.
    """
    claim, load = route[0], route[0].load
    if member.rides_back(route) or (claim.is_only_feedback and not load.is_known):
        return 0.0
    if is_at_work(member, claim) and (member.is_paced or member.answers_in_place(route)):
        return math.inf
    bits = growth * 8 * load.sent_bytes + backlog_bits(claim)
    if claim.elasticity is None or not load.backlog_bytes:
        return bits
    rounds = rounds_within(claim, span)
    if claim.is_greedy:
        return max(bits, (2.0 ** min(rounds, _MOST_DOUBLINGS) - 1) * backlog_bits(claim))
    stated_bits = _HEADROOM * claim.elasticity.rate_mbps * span / CHIPS_PER_US
    return max(bits, stated_bits, rounds * backlog_bits(claim))


def is_at_work(member: Member, claim: Claim) -> bool:
    """Whether the first hop of a route has a greedy flow that is not idle."""
    load, now = claim.load, member.radio.events.now
    return claim.is_greedy and (load.backlog_bytes > 0 or load.carried_at > now - rest_of(member))


def rest_of(member: Member) -> int:
    """After so many chips without packets, its greedy flows are taken to be idle."""
    return _PERIODS_TO_REST * member.radio.world.interval // member.rounds


def request_of(member: Member, needs: list[float], time_us: float, span: int) -> Request:
    """`needs` are those of `route_needs`."""
    routes, interval = member.routes, member.radio.world.interval
    request = Request(
        member.name, 1 / math.fsum([1 / member.rate_mbps(claim) for claim in routes[0]]), math.fsum(needs)
    )
    request.queue_bytes = math.fsum([backlog_bits(route[0]) for route in routes]) / 8
    request.period_ms = max(interval / CHIPS_PER_MS / member.rounds, SHORTEST_SP_PERIOD_MS)
    for route, need in zip(routes, needs, strict=True):
        urgency = route[0].urgency
        if urgency is not None:
            request.deadline_ms = min(request.deadline_ms, urgency.deadline / CHIPS_PER_MS)
            bits = _HEADROOM * urgency.rate_mbps * time_us
            request.deadline_need += min(need, _time_us(member, route, bits, span) / time_us)
    return request


def as_saturated(request: Request) -> Request:
    """The same, from a station that would fill any share."""
    endless = Request(request.station, request.rate_mbps, math.inf)
    endless.deadline_ms, endless.deadline_need = request.deadline_ms, request.deadline_need
    endless.period_ms = request.period_ms
    return endless


def _time_us(member: Member, route: list[Claim], bits: float, span: int) -> float:
    rounds = rounds_within(route[0], span)
    return math.fsum(
        [_with_upkeep_us(member, claim, bits / member.rate_mbps(claim), rounds) for claim in route]
    )


def _with_upkeep_us(member: Member, claim: Claim, data_us: float, rounds: int) -> float:
    """A link that is due for training gets room for it, however light its traffic.

    One with a deadline gets Grants for that, and for its bursts.
    """
    if claim.urgency is not None and member.takes_grants:
        return max(data_us + rounds * _ROUND_US, rounds * _MIN_URGENT_HOP_US)
    link, training_chips = claim.link, 0
    is_due = claim.pair.training_due or claim.pair.sectors_to_sweep > 0
    if is_due and not (claim.trains_apart and member.takes_grants):
        training_chips = max(Training.longest_chips(link), rounds * Training.least_chips(link))
    least_us = MIN_ELASTIC_HOP_US if claim.elasticity is not None else MIN_HOP_US
    return data_us + (rounds * least_us + ceil_us(training_chips))
