"""From the scheduler's share for each member to each hop's share of the SP time."""

import math
from collections.abc import Sequence
from operator import ge
from typing import Final

import attrs

from sixtyhop.mac.access.plan import HopId
from sixtyhop.mac.ap.member import Claim, Member
from sixtyhop.mac.ap.requests import MIN_HOP_US, backlog_bits, request_of, rounds_within, route_needs
from sixtyhop.mac.choices.filling import fill
from sixtyhop.mac.choices.schedulers import Request, Scheduler

#: A station with light or unknown traffic one way, and any the other, changes direction about this often in its time.
_TURN_US: Final = 4000
#: Neither hop through a relay gets less than this part of the route's time.
_MIN_HOP_PART: Final = 0.05
#: Reservations are kept while they take at most this together.
_MOST_RESERVED_SHARE: Final = 0.75


@attrs.define
class Shares:
    """Parts of the whole SP time. `needed` is what would do; `parallel` are off the AP's air, by their relay."""

    given: dict[HopId, float] = attrs.Factory(dict)
    needed: dict[HopId, float] = attrs.Factory(dict)
    parallel: dict[int, dict[HopId, float]] = attrs.Factory(dict)
    #: By station, where it is more than one: the turns that its hops take in each round.
    turns: dict[int, int] = attrs.Factory(dict)
    #: The stations, in the scheduler's order.
    order: list[int] = attrs.Factory(list)

    def of_all_hops(self) -> dict[HopId, float]:
        return self.given | {hop: share for own in self.parallel.values() for hop, share in own.items()}


def _parts(needs: list[float], share: float) -> list[float]:
    """How a station's two directions divide its share. What neither needs goes by need, as delay grows with load."""
    total = math.fsum(needs)
    if total <= share:
        return [need / total for need in needs]
    return fill([need / share if share else 0.0 for need in needs], [1.0] * len(needs))


def _take_turns(
    member: Member, needs: list[float], share: float, time_us: float, span: int
) -> tuple[int, list[float]]:
    """The turns of its directions in each round, and their needs with the least time for each turn."""
    if len(needs) < 2 or member.routes[0][0].rounds != member.routes[1][0].rounds or member.is_elastic:
        return 1, needs
    rounds = rounds_within(member.routes[0][0], span)
    turns = int(share * time_us / rounds / _TURN_US)
    is_known = all(route[0].load.is_known for route in member.routes)
    if turns < 2 or (is_known and min(needs) > share / 4):
        return 1, needs
    more = (turns - 1) * rounds * MIN_HOP_US / time_us
    return turns, [need + more * len(route) for need, route in zip(needs, member.routes, strict=True)]


def shares_of(
    scheduler: Scheduler, members: Sequence[Member], requests: Sequence[Request]
) -> Sequence[float]:
    """The scheduler's, except that a station on its backup gets what its flows with a deadline need."""
    shares = scheduler.shares(requests)
    floors: list[float] = []
    for each, request in zip(members, requests, strict=True):
        is_kept = each.has_reservation and math.fsum(floors) + request.deadline_need <= _MOST_RESERVED_SHARE
        floors.append(request.deadline_need if is_kept else 0.0)
    if all(map(ge, shares, floors)):
        return shares
    beyond = [max(0.0, share - floor) for share, floor in zip(shares, floors, strict=True)]
    scale = min(1.0, (1 - math.fsum(floors)) / (math.fsum(beyond) or 1.0))
    return [floor + scale * more for floor, more in zip(floors, beyond, strict=True)]


def divide_time(scheduler: Scheduler, members: Sequence[Member], time_us: float, span: int) -> Shares:
    """For an interval or one round of polling, `span` after the last. A relayed client must follow its relay."""
    needs = [route_needs(member, time_us, span) for member in members]
    requests = [request_of(member, own, time_us, span) for member, own in zip(members, needs, strict=True)]
    given = shares_of(scheduler, members, requests)
    shares = Shares(order=[members[place].node for place in scheduler.order(requests)])
    for member, request, share, own in zip(members, requests, given, needs, strict=True):
        member.request = request
        member.set_share(share)
        turns, with_turns = (1, own) if member.is_paired else _take_turns(member, own, share, time_us, span)
        if turns > 1:
            shares.turns[member.node] = turns
        for route, part, need in zip(member.routes, _parts(with_turns, share), own, strict=True):
            if len(route) == 1:
                shares.given[route[0].hop] = share * part
            elif member.radio.world.options.full_duplex:
                _share_full_duplex(shares, member, route[0], route[1], share * part, part, time_us)
            else:
                _share_half_duplex(shares, route[0], route[1], share * part, time_us)
            for claim in route:
                claim.share = shares.given.get(claim.hop, 0.0)
                if claim.hop in shares.given:
                    shares.needed[claim.hop] = shares.given[claim.hop] * min(
                        1.0, need / (share * part or math.inf)
                    )
                claim.load.sent_bytes, claim.is_planned = 0, True
    return shares


def _share_half_duplex(shares: Shares, first: Claim, second: Claim, share: float, time_us: float) -> None:
    """The second hop gets as long as it takes to forward what the first brings and what the relay holds."""
    first_mbps, second_mbps = first.rate_mbps(), second.rate_mbps()
    balanced = (second_mbps * share - backlog_bits(second) / time_us) / (first_mbps + second_mbps)
    shares.given[first.hop] = min(max(balanced, _MIN_HOP_PART * share), (1 - _MIN_HOP_PART) * share)
    shares.given[second.hop] = share - shares.given[first.hop]


def _share_full_duplex(
    shares: Shares, client: Member, first: Claim, second: Claim, share: float, part: float, time_us: float
) -> None:
    """For a route with that `part` of its client's time.

    The pair has twice the client's share. What the client's link cannot fill goes to the relay.
    """
    relay = client.relay
    assert relay is not None
    near, far = (second, first) if first.hop.sender == client.node else (first, second)
    near_mbps, far_mbps = near.rate_mbps(), far.rate_mbps()
    own = [claim.hop for claim in relay.claims() if claim.hop in shares.given]
    span = share + math.fsum([shares.given[hop] for hop in own]) * part
    carried = min(share, span * far_mbps / near_mbps)
    for hop in own:
        shares.given[hop] += (share - carried) / len(own)
    # The relay keeps a round's worth in hand, as what arrives last cannot leave in the same SP.
    wanted = max(2 * carried * near_mbps - backlog_bits(second) / time_us, 0.1 * carried * near_mbps)
    if first is near:
        shares.given[near.hop] = min(carried, wanted / near_mbps) if own else share
        shares.parallel.setdefault(relay.node, {})[far.hop] = span
    else:
        shares.given[near.hop] = carried if own else share
        shares.parallel.setdefault(relay.node, {})[far.hop] = min(span, wanted / far_mbps)
