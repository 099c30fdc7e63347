"""From what an AP knows of its stations' queues and rates to each hop's share of the SP time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Final

import attrs

from sixtyhop.core.time import NEVER, ceil_us
from sixtyhop.mac.beamforming.training import Training
from sixtyhop.mac.choices.schedulers import Request, Scheduler, fill
from sixtyhop.mac.transfer.hop import Hop

if TYPE_CHECKING:
    from sixtyhop.mac.station.station import Station

#: Traffic may grow by this much from one round to the next without waiting.
_HEADROOM: Final = 1.3
#: Every hop gets at least this long in each round: enough to show that it has traffic.
_MIN_HOP_US: Final = 150
#: Neither hop through a relay gets less than this part of the route's time.
_MIN_HOP_PART: Final = 0.05


@attrs.define
class Shares:
    """Parts of the whole SP time. `needed` is what would do; `parallel` are off the AP's air, by their relay."""

    given: dict[Hop, float] = attrs.Factory(dict)
    needed: dict[Hop, float] = attrs.Factory(dict)
    parallel: dict[Station, dict[Hop, float]] = attrs.Factory(dict)


def _rate_mbps(hop: Hop) -> float:
    relay_link, ladder = hop.station.relay_link, hop.link.ladder
    if relay_link is not None and relay_link.is_switched:
        return max(relay_link.rate_mbps, 1.0)
    return max(ladder.goodput_mbps(max(hop.link.steered.known_db, ladder.floor_db)), 1.0)


def _bits(hop: Hop, packets: int) -> float:
    return math.inf if packets > NEVER // 2 else 8.0 * packets * hop.flow.source.payload_bytes


def _legs(route: Hop) -> list[Hop]:
    return [route] if route.onward is None else [route, route.onward]


def _need(route: Hop, time_us: float, rounds: int) -> float:
    """The part of `time_us` that would carry what it carried last time, and what it still holds."""
    bits = _HEADROOM * 8 * route.sent_bytes + _bits(route, route.reported_backlog)
    return math.fsum(bits / _rate_mbps(hop) + _upkeep_us(hop, rounds) for hop in _legs(route)) / time_us


def _upkeep_us(hop: Hop, rounds: int) -> int:
    """A link that is due for training gets room for it, however light its traffic."""
    link, training_chips = hop.link, 0
    if hop.pair.training_due or hop.pair.sectors_to_sweep > 0:
        training_chips = max(Training.longest_chips(link), rounds * Training.least_chips(link))
    return rounds * _MIN_HOP_US + ceil_us(training_chips)


def divide_time(
    scheduler: Scheduler, stations: Sequence[Station], time_us: float, rounds: int, full_duplex: bool
) -> Shares:
    """A relayed client follows its relay, so that a full-duplex pair's SPs lie together."""
    needs = [[_need(route, time_us, rounds) for route in station.routes] for station in stations]
    requests = [
        Request(
            station.name, 1 / math.fsum(1 / _rate_mbps(hop) for hop in _legs(station.routes[0])), sum(own)
        )
        for station, own in zip(stations, needs, strict=True)
    ]
    shares = Shares()
    for station, share, own in zip(stations, scheduler.shares(requests), needs, strict=True):
        parts = fill([need / share if share else 0.0 for need in own], [1.0] * len(own))
        for route, part, need in zip(station.routes, parts, own, strict=True):
            if route.onward is None:
                shares.given[route] = share * part
            elif full_duplex:
                _share_full_duplex(shares, route, route.onward, share * part, time_us)
            else:
                _share_half_duplex(shares, route, route.onward, share * part, time_us)
            for hop in _legs(route):
                if hop in shares.given:
                    shares.needed[hop] = shares.given[hop] * min(1.0, need / (share * part or math.inf))
                hop.sent_bytes = 0
    return shares


def _share_half_duplex(shares: Shares, first: Hop, second: Hop, share: float, time_us: float) -> None:
    """The second hop gets as long as it takes to forward what the first brings and what the relay holds."""
    first_mbps, second_mbps = _rate_mbps(first), _rate_mbps(second)
    held = _bits(second, second.queue.packets) / time_us
    balanced = (second_mbps * share - held) / (first_mbps + second_mbps)
    shares.given[first] = min(max(balanced, _MIN_HOP_PART * share), (1 - _MIN_HOP_PART) * share)
    shares.given[second] = share - shares.given[first]


def _share_full_duplex(shares: Shares, first: Hop, second: Hop, share: float, time_us: float) -> None:
    """The pair has twice the client's share. What the client's link cannot fill goes to the relay."""
    relay = first.station.relay
    assert relay is not None
    near, far = (second, first) if first.flow.uplink else (first, second)
    own = [hop for hop in relay.routes if hop in shares.given]
    span = share + math.fsum(shares.given[hop] for hop in own) / len(first.station.routes)
    carried = min(share, span * _rate_mbps(far) / _rate_mbps(near))
    for hop in own:
        shares.given[hop] += (share - carried) / len(own)
    # The relay keeps a round's worth in hand, as what arrives last cannot leave in the same SP.
    held = _bits(second, second.queue.packets) / time_us
    wanted = max(2 * carried * _rate_mbps(near) - held, 0.1 * carried * _rate_mbps(near))
    if first is near:
        shares.given[near] = min(carried, wanted / _rate_mbps(near)) if own else share
        shares.parallel.setdefault(relay, {})[far] = span
    else:
        shares.given[near] = carried if own else share
        shares.parallel.setdefault(relay, {})[far] = min(span, wanted / _rate_mbps(far))
