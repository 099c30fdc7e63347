"""How often each hop's SPs recur, as the rounds that it gets in a beacon interval."""

import math
from collections.abc import Sequence
from typing import Final

from sixtyhop.core.errors import warn
from sixtyhop.core.time import CHIPS_PER_MS, NEVER
from sixtyhop.mac.access.plan import HopId
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.ap.member import Claim, Member
from sixtyhop.mac.ap.requests import is_at_work
from sixtyhop.mac.ap.schedule import MIN_BLOCK_US
from sixtyhop.mac.packets.needs import ELASTIC_PERIOD

#: A hop needs about this much of each round, with its guards or its poll and grant.
LEAST_TURN_US: Final = 3 * MIN_BLOCK_US
#: The rounds that flows ask for themselves may take this part of the time that the others leave.
_MOST_FLOWS_PART: Final = 0.5
#: The period of elastic flows stretches to this for each of their routes with SPs, so that idle ones cost little.
#: For one at work each saturated station counts too, so that its SPs stay long enough to be worth their upkeep.
_LEAST_ELASTIC_TURN: Final = CHIPS_PER_MS


class Periods:
    """The shortest `sp_period_ms` in a BSS holds for all. Where a station has none, its flows may ask for less."""

    def __init__(self, radio: Radio, bss: Bss) -> None:
        #: By station: the period in ms that the scheduler has put in place of what was asked.
        self.chosen_ms: dict[int, float] = {}
        #: Under polling, the rounds of the last plan. Each serves all that need no more.
        self.polling_rounds = 1
        self._radio = radio
        self._bss = bss
        self._interval_ms = bss.interval / CHIPS_PER_MS
        self._has_warned = False

    def rounds(
        self, members: Sequence[Member], time_us: int, *, is_planning: bool = False
    ) -> dict[HopId, int]:
        """What each hop asks for, as far as `time_us` has room."""
        set_ms = [self._radio.settings.sp_period_ms, *[each.traffic.sp_period_ms for each in members]]
        common = self._rounds_of(min([each for each in set_ms if each is not None], default=math.inf))
        elastic_periods = _elastic_periods(members)
        wanted = {
            claim.hop: self._wanted(each, route, common, elastic_periods.get(each, NEVER))
            for each in members
            for route in each.routes
            for claim in route
        }
        for each in members if self._bss.world.options.full_duplex else ():
            if each.relay is not None:
                pair = [claim.hop for claim in (*each.claims(), *each.relay.claims()) if claim.hop in wanted]
                wanted |= dict.fromkeys(pair, max([wanted[hop] for hop in pair]))
        given = _fit(wanted, common, time_us // LEAST_TURN_US)
        if is_planning and given:
            self.polling_rounds = min(common, max(given.values()))
            if given != wanted:
                self._warn(wanted, given, common)
        return given

    def paces(self, member: Member) -> bool:
        """Whether a greedy flow of the member gets time as its packets come. A long period that was set forbids it."""
        set_ms = self.chosen_ms.get(member.node) or min(
            [each for each in (member.traffic.sp_period_ms, self._radio.settings.sp_period_ms) if each],
            default=0.0,
        )
        is_greedy = any(route[0].is_greedy for route in member.routes)
        return is_greedy and member.takes_grants and set_ms * CHIPS_PER_MS <= ELASTIC_PERIOD

    def _wanted(self, member: Member, route: list[Claim], common: int, elastic_period: int) -> int:
        traffic = member.traffic
        if member.node in self.chosen_ms:
            return self._rounds_of(self.chosen_ms[member.node])
        period = traffic.uplink_period if route[0].hop.sender == member.node else traffic.downlink_period
        if member.rides_back(route):
            return common
        period = min(period, elastic_period)
        if period >= self._bss.interval or (traffic.sp_period_ms or self._radio.settings.sp_period_ms):
            return common
        return max(common, self._rounds_of(period / CHIPS_PER_MS))

    def _rounds_of(self, period_ms: float) -> int:
        return max(1, math.ceil(self._interval_ms / period_ms - 1e-9))

    def _warn(self, wanted: dict[HopId, int], given: dict[HopId, int], common: int) -> None:
        if not self._has_warned and any(given[hop] < min(common, rounds) for hop, rounds in wanted.items()):
            self._has_warned = True
            period_ms = self._interval_ms / max(given.values())
            warn(
                f"{self._bss.name} has too many stations for mac.sp_period_ms: their SPs recur every {period_ms:.1f} ms"
            )


def _elastic_periods(members: Sequence[Member]) -> dict[Member, int]:
    """Of those with elastic flows, in chips."""
    elastic = [each for each in members if each.is_elastic]
    routes = sum([not each.rides_back(route) for each in elastic for route in each.routes])
    saturated = sum([each.need > each.share and not each.is_elastic for each in members])
    periods = {}
    for each in elastic:
        rivals = routes + saturated * any(is_at_work(each, route[0]) for route in each.routes)
        periods[each] = max(ELASTIC_PERIOD, rivals * _LEAST_ELASTIC_TURN)
    return periods


def _fit(wanted: dict[HopId, int], common: int, turns: int) -> dict[HopId, int]:
    """Into so many `turns`. The common rounds come first, and those beyond them shrink by one factor."""
    possible = min(common, max(1, turns // max(1, len(wanted))))
    if max(wanted.values(), default=0) <= common:
        return {hop: min(rounds, possible) for hop, rounds in wanted.items()}
    beyond = sum([max(0, rounds - possible) for rounds in wanted.values()])
    part = min(1.0, _MOST_FLOWS_PART * max(0, turns - possible * len(wanted)) / beyond)
    return {
        hop: min(rounds, possible + int(part * max(0, rounds - possible))) for hop, rounds in wanted.items()
    }
