"""An AP's plan for each DTI."""

import math
from itertools import groupby
from typing import Final

from sixtyhop.core.errors import warn
from sixtyhop.core.time import CHIPS_PER_US, ceil_us
from sixtyhop.mac.access.plan import (
    CBAP,
    PARALLEL_SP,
    POLLING,
    QUIET,
    RELAY_SWEEP,
    SHORT_CBAP,
    SP,
    Block,
    HopId,
    Plan,
    Series,
)
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.ap.budget import Upkeep
from sixtyhop.mac.ap.cluster import BeaconSlot
from sixtyhop.mac.ap.demand import Shares, divide_time
from sixtyhop.mac.ap.member import Member
from sixtyhop.mac.ap.members import Members
from sixtyhop.mac.ap.schedule import MIN_BLOCK_US, FreeTime, in_series
from sixtyhop.mac.choices.checked import checked_scheduler
from sixtyhop.mac.timing import guard_us

#: Pseudo-static SPs move only when some share has changed by this part of itself.
_STATIC_TOLERANCE: Final = 0.15
#: A hop needs about this much of each round, with its guards or its poll and grant.
_LEAST_TURN_US: Final = 3 * MIN_BLOCK_US


class Planner:
    """Plans an AP's DTIs. Call `begin` once an interval, then `lay_out` until the beacon header fits before the DTI."""

    def __init__(
        self,
        radio: Radio,
        bss: Bss,
        slot: BeaconSlot,
        members: Members,
        beacon_sp_us: int,
        quiet_us: tuple[int, ...],
    ) -> None:
        self.scheduler = checked_scheduler(radio.settings, radio.events)
        self.is_static = bss.uses_sps and radio.settings.sp_kind == "pseudo-static"
        self._radio = radio
        self._bss = bss
        self._slot = slot
        self._members = members
        self._beacon_sp_us = beacon_sp_us
        self._quiet_us = quiet_us
        self._interval_us = bss.interval // CHIPS_PER_US
        #: What the last plan with stations had to divide among them.
        self._time_us = self._interval_us
        self._places: dict[int, float] = {}
        self._draws = radio.world.streams.draws(radio.name, "SP order")
        self._shares = Shares()
        self._layout: tuple[object, ...] = ()
        self._plan: Plan | None = None
        self._rounds = 1
        self._hops = self._short_cbaps = self._free_us = 0
        self._has_short_cbaps = self._has_stations = False
        self._sweeps_us: list[int] = []
        self._has_warned = False

    def stations(self) -> list[Member]:
        """Those with traffic and, as far as the AP knows, a working path; each client after its relay."""
        present = [each for each in self._with_traffic() if not each.is_unreachable]
        return sorted(present, key=lambda each: (self._place(each.relay or each), each.relay is not None))

    def sp_period(self) -> int:
        """How often each SP recurs, in chips. Newcomers and cut-off members count, as both will be served."""
        stations = self._with_traffic()
        possible = self._rounds_possible(_count_hops(stations))
        return self._bss.interval // min(self._rounds_wanted(stations), possible)

    def move_elsewhere(self, member: Member) -> None:
        """Its link is whole after all, so another BSS's beam may cross its SPs, and would do so in every interval."""
        if self._bss.announces_sps and len(self._members.all) > 1:
            self._places[member.node] = self._draws.uniform() * (max(self._members.aids.values()) + 1)

    def _with_traffic(self) -> list[Member]:
        return [each for each in self._members.all.values() if each.routes]

    def _place(self, member: Member) -> float:
        return self._places.get(member.node) or member.aid

    def begin(self, has_short_cbaps: bool, sweeps_us: list[int]) -> None:
        stations = self.stations() if self._bss.uses_sps else []
        time_us = self._time_us
        self._hops = _count_hops(stations)
        rounds = self._count_rounds(stations)
        shares = Shares()
        if stations and not self._bss.polls:
            shares = divide_time(
                self.scheduler, stations, time_us, rounds, self._bss.world.options.full_duplex
            )
        layout = (
            has_short_cbaps and bool(stations),
            sweeps_us,
            rounds,
            [(each.aid, _standing_by(each)) for each in stations],
        )
        if layout != self._layout or not self._is_close(shares):
            self._shares, self._plan = shares, None
        self._layout, self._rounds = layout, rounds
        self._has_short_cbaps, self._sweeps_us = has_short_cbaps and bool(stations), sweeps_us
        self._has_stations = bool(stations)

    def lay_out(self, start_us: int) -> Plan:
        if self._plan is not None and self._plan.start_us == start_us:
            return self._plan
        free = FreeTime(start_us, self._interval_us - self._guard_us(self._interval_us), self._guard_us)
        blocks = self._fixed_blocks(free)
        is_cbap_only = not blocks and not self._has_stations
        self._free_us = free.total_us
        announced = None
        if self._has_stations:
            self._time_us = max(free.total_us, MIN_BLOCK_US)
        if is_cbap_only:
            blocks = [Block(*free.spans[0], CBAP)]
        elif not self._has_stations:
            blocks += [block for span in free.spans for block in free.blocks(*span, CBAP)]
        elif self._bss.polls:
            # Rounds are the AP's own affair. Were they announced, no beacon could hold them.
            polling = [block for span in free.spans for block in free.blocks(*span, POLLING)]
            announced = [*blocks, *polling]
            free.spans = [(block.start_us, block.end_us) for block in polling]
            rounds = free.divide([1 / self._rounds] * self._rounds)
            blocks += [Block(start, end, POLLING, turn=turn) for turn, start, end in rounds]
        else:
            blocks += self._service_periods(free)
        blocks.sort(key=lambda block: block.start_us)
        broadcast, own = _describe(announced or blocks, self._members)
        self._plan = Plan(
            start_us, blocks, [] if is_cbap_only else broadcast, own, is_cbap_only, self.is_static
        )
        return self._plan

    def upkeep(self) -> list[Upkeep]:
        """What the DTI as last laid out must spend on other things than data."""
        plan = self._plan
        assert plan is not None
        quiet_us = len(self._quiet_us) * self._beacon_sp_us
        short_cbaps = Upkeep(
            "short CBAPs",
            self._short_cbaps * self._radio.settings.contention_us,
            "raise mac.contention_period_ms",
        )
        fixed = [
            Upkeep("other APs' beacons", quiet_us, "put APs on different channels"),
            Upkeep("relay sweeps", sum(self._sweeps_us), "lower mac.relay_sweeps"),
            short_cbaps,
        ]
        lost_us = self._interval_us - plan.start_us - self._free_us - sum([each.time_us for each in fixed])
        return [
            *fixed,
            Upkeep("guards and gaps too short to use", max(0, lost_us), short_cbaps.remedy),
            Upkeep("polling", self._bss.polls * self._hops * _LEAST_TURN_US, 'use mac.sp_kind = "scheduled"'),
        ]

    def _guard_us(self, offset_us: int) -> int:
        if self.is_static:
            return guard_us((self._radio.settings.max_lost_beacons + 1) * self._interval_us)
        # One guard for all keeps the blocks of polling alike, so that few allocations describe them.
        return guard_us(self._interval_us if self._bss.polls else offset_us)

    def _is_close(self, shares: Shares) -> bool:
        old = self._shares
        if not self.is_static:
            is_alike = (shares.parallel, shares.turns) == (old.parallel, old.turns)
            return is_alike and list(shares.given.items()) == list(old.given.items())
        new, before = shares.of_all_hops(), old.of_all_hops()
        return new.keys() == before.keys() and all(
            math.isclose(share, before[hop], rel_tol=_STATIC_TOLERANCE) for hop, share in new.items()
        )

    def _rounds_wanted(self, stations: list[Member]) -> int:
        periods_ms = [self._radio.settings.sp_period_ms, *[each.traffic.sp_period_ms for each in stations]]
        shortest_ms = min([period for period in periods_ms if period is not None], default=math.inf)
        return max(1, math.ceil(self._interval_us / 1000 / shortest_ms - 1e-9))

    def _rounds_possible(self, hops: int) -> int:
        return max(1, self._time_us // (_LEAST_TURN_US * max(1, hops)))

    def _count_rounds(self, stations: list[Member]) -> int:
        rounds, possible = self._rounds_wanted(stations), self._rounds_possible(self._hops)
        if rounds > possible and not self._has_warned:
            self._has_warned = True
            period_ms = self._interval_us / 1000 / possible
            warn(
                f"{self._bss.name} has too many stations for mac.sp_period_ms: their SPs recur every {period_ms:.1f} ms"
            )
        return min(rounds, possible)

    def _fixed_blocks(self, free: FreeTime) -> list[Block]:
        wanted = [Block(start, start + self._beacon_sp_us, QUIET) for start in self._quiet_us]
        blocks = [block for block in wanted if free.take(block.start_us, block.end_us)]
        for turn, length_us in enumerate(self._sweeps_us):
            start_us = free.spans[0][0] if free.spans else 0
            if free.take(start_us, start_us + length_us):
                blocks.append(Block(start_us, start_us + length_us, RELAY_SWEEP, turn=turn))
        others = len(blocks)
        if self._has_short_cbaps:
            period_us, length_us = ceil_us(self._bss.cbap_period), self._radio.settings.contention_us
            first_us = (round(self._slot.cbap_phase * period_us) - self._slot.offset_us) % period_us
            for start_us in range(first_us, self._interval_us, period_us):
                if free.take(start_us, start_us + length_us):
                    blocks.append(Block(start_us, start_us + length_us, SHORT_CBAP))
            # If the header covers them all, nobody could reach the AP.
            start_us = free.spans[0][0] if free.spans else 0
            if len(blocks) == others and free.take(start_us, start_us + length_us):
                blocks.append(Block(start_us, start_us + length_us, SHORT_CBAP))
        self._short_cbaps = len(blocks) - others
        return blocks

    def _service_periods(self, free: FreeTime) -> list[Block]:
        given = self._shares.given
        turns = self._shares.turns
        hops: list[HopId | None] = []
        for station, own in groupby(given, _station_of):
            hops += list(own) * turns.get(station, 1)
        if 2 * MIN_BLOCK_US * len(hops) > free.total_us:
            # Not all fit, so they take turns to be first.
            first = self._bss.interval_number * max(1, free.total_us // (2 * MIN_BLOCK_US)) % len(hops)
            hops = hops[first:] + hops[:first]
            self._layout = ()
        parts = [given[hop] / (self._rounds * turns.get(hop.station, 1)) for hop in hops if hop is not None]
        unused = (1 - math.fsum(given.values())) / self._rounds
        if unused * free.total_us >= MIN_BLOCK_US:
            hops.append(None)
            parts.append(unused)
        blocks = []
        for index, start_us, end_us in free.divide(parts * self._rounds):
            hop = hops[index % len(hops)]
            if hop is not None:
                blocks += free.blocks(start_us, end_us, SP, hop)
        return blocks + self._parallel_periods(blocks, free.total_us)

    def _parallel_periods(self, blocks: list[Block], total_us: int) -> list[Block]:
        found = []
        for relay, shares in self._shares.parallel.items():
            pair = FreeTime(0, 0, self._guard_us)
            pair.spans = [
                (block.start_us, block.end_us)
                for block in blocks
                if block.hop is not None and relay in (block.hop.sender, block.hop.receiver)
            ]
            scale = min(total_us / max(pair.total_us, 1), 1 / math.fsum(shares.values())) / self._rounds
            parts = [share * scale for share in shares.values()]
            hops: list[HopId | None] = [*shares, None]
            for index, start_us, end_us in pair.divide(
                [*parts, 1 / self._rounds - math.fsum(parts) - 1e-9] * self._rounds
            ):
                hop = hops[index % len(hops)]
                if hop is not None:
                    found.append(Block(start_us, end_us, PARALLEL_SP, hop))
        return found


def _station_of(hop: HopId) -> int:
    return hop.station


def _count_hops(stations: list[Member]) -> int:
    return sum([len(route) for each in stations for route in each.routes])


def _standing_by(member: Member | None) -> int | None:
    return None if member is None or member.relay_link is None else member.relay_link.relay


def _describe(blocks: list[Block], members: Members) -> tuple[list[Series], dict[int, list[Series]]]:
    owners: dict[object, list[Block]] = {}
    for block in blocks:
        owner: object = block.hop or (block.kind, block.turn if block.kind == RELAY_SWEEP else 0)
        owners.setdefault(owner, []).append(block)
    broadcast: list[Series] = []
    own: dict[int, list[Series]] = {}
    for its_blocks in owners.values():
        series, hop = in_series(its_blocks), its_blocks[0].hop
        if hop is None:
            broadcast += series
            continue
        for node in (hop.sender, hop.receiver, _standing_by(members.all.get(hop.station))):
            if node is not None:
                own.setdefault(node, []).extend(series)
    return broadcast, own
