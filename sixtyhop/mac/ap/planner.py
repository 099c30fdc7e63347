"""An AP's plan for each DTI."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Final

from sixtyhop.core.errors import warn
from sixtyhop.core.time import CHIPS_PER_US, ceil_us
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.ap import schedule
from sixtyhop.mac.ap.budget import Upkeep
from sixtyhop.mac.ap.demand import Shares, divide_time
from sixtyhop.mac.ap.schedule import MIN_BLOCK_US, Block, FreeTime, Plan, Series, in_series
from sixtyhop.mac.choices.checked import checked_scheduler
from sixtyhop.mac.timing import guard_us
from sixtyhop.mac.transfer.hop import Hop

if TYPE_CHECKING:
    from sixtyhop.mac.ap.access_point import AccessPoint
    from sixtyhop.mac.station.station import Station

#: Pseudo-static SPs move only when some share has changed by this part of itself.
_STATIC_TOLERANCE: Final = 0.15
#: Stations that have missed this many Announce frames in a row get no SP.
_MISSED_ANNOUNCES: Final = 2
#: A hop needs about this much of each round, with its guards or its poll and grant.
_LEAST_TURN_US: Final = 3 * MIN_BLOCK_US


class Planner:
    """Call `begin` once an interval, then `lay_out` until the beacon header fits before the DTI."""

    def __init__(self, ap: AccessPoint) -> None:
        self._ap = ap
        self.scheduler = checked_scheduler(ap.settings, ap.events)
        self._interval_us = ap.interval // CHIPS_PER_US
        #: What the last plan with stations had to divide among them.
        self._time_us = self._interval_us
        self._is_static = ap.bss.uses_sps and ap.settings.sp_kind == "pseudo-static"
        self._places: dict[Station, float] = {}
        self._draws = ap.network.streams.draws(ap.name, "SP order")
        self._shares = Shares()
        self._layout: tuple[object, ...] = ()
        self._plan: Plan | None = None
        self._rounds = 1
        self._hops = self._windows = self._free_us = 0
        self._has_windows = self._has_stations = False
        self._sweeps_us: list[int] = []
        self._has_warned = False

    def stations(self) -> list[Station]:
        """Those with traffic and, as far as the AP knows, a working path; each client after its relay."""
        missed = self._ap.announcer.missed
        present = [each for each in self._with_traffic() if missed.get(each, 0) < _MISSED_ANNOUNCES]
        return sorted(present, key=lambda each: (self._place(each.relay or each), each.relay is not None))

    def sp_period(self) -> int:
        """How often each SP recurs, in chips. Newcomers and cut-off members count, as both will be served."""
        stations = self._with_traffic()
        possible = self._rounds_possible(_count_hops(stations))
        return self._ap.interval // min(self._rounds_wanted(stations), possible)

    def move_elsewhere(self, station: Station) -> None:
        """Put the station's SPs at a random place in the order."""
        ap = self._ap
        if ap.bss.announces_sps and len(ap.roster.members) > 1:
            self._places[station.relay or station] = self._draws.uniform() * (
                max(ap.roster.aids.values()) + 1
            )

    def _with_traffic(self) -> list[Station]:
        return [each for each in self._ap.roster.members if each.ap is self._ap and each.routes]

    def _place(self, station: Station) -> float:
        return self._places.get(station) or self._ap.roster.aid(station)

    def begin(self, has_windows: bool, sweeps_us: list[int]) -> None:
        ap = self._ap
        stations = self.stations() if ap.bss.uses_sps else []
        time_us = self._time_us
        self._hops = _count_hops(stations)
        rounds = self._count_rounds(stations)
        shares = Shares()
        if stations and not ap.bss.polls:
            shares = divide_time(self.scheduler, stations, time_us, rounds, ap.network.options.full_duplex)
        layout = (
            has_windows and bool(stations),
            sweeps_us,
            rounds,
            [_standing_by(each) for each in stations],
        )
        if layout != self._layout or not self._is_close(shares):
            self._shares, self._plan = shares, None
        self._layout, self._rounds = layout, rounds
        self._has_windows, self._sweeps_us = has_windows and bool(stations), sweeps_us
        self._has_stations = bool(stations)

    def lay_out(self, start_us: int) -> Plan:
        if self._plan is not None and self._plan.start_us == start_us:
            return self._plan
        ap = self._ap
        free = FreeTime(start_us, self._interval_us - self._guard_us(self._interval_us), self._guard_us)
        blocks = self._fixed_blocks(free)
        is_cbap_only = not blocks and not self._has_stations
        self._free_us = free.total_us
        announced = None
        if self._has_stations:
            self._time_us = max(free.total_us, MIN_BLOCK_US)
        if is_cbap_only:
            blocks = [Block(*free.spans[0], schedule.CBAP)]
        elif not self._has_stations:
            blocks += [block for span in free.spans for block in free.blocks(*span, schedule.CBAP)]
        elif ap.bss.polls:
            # Rounds are the AP's own affair. Were they announced, no beacon could hold them.
            polling = [block for span in free.spans for block in free.blocks(*span, schedule.POLLING)]
            announced = [*blocks, *polling]
            free.spans = [(block.start_us, block.end_us) for block in polling]
            rounds = free.divide([1 / self._rounds] * self._rounds)
            blocks += [Block(start, end, schedule.POLLING, turn=turn) for turn, start, end in rounds]
        else:
            blocks += self._service_periods(free)
        blocks.sort(key=lambda block: block.start_us)
        broadcast, own = _describe(announced or blocks)
        self._plan = Plan(start_us, blocks, [] if is_cbap_only else broadcast, own, is_cbap_only)
        return self._plan

    def upkeep(self) -> list[Upkeep]:
        """What the DTI as last laid out must spend on other things than data."""
        ap, plan = self._ap, self._plan
        assert plan is not None
        quiet_us = len(ap.beacons.quiet_us) * ap.beacons.beacon_sp_us
        windows = Upkeep(
            "short CBAPs", self._windows * ap.settings.contention_us, "raise mac.contention_period_ms"
        )
        fixed = [
            Upkeep("other APs' beacons", quiet_us, "put APs on different channels"),
            Upkeep("relay sweeps", sum(self._sweeps_us), "lower mac.relay_sweeps"),
            windows,
        ]
        lost_us = self._interval_us - plan.start_us - self._free_us - sum([each.time_us for each in fixed])
        return [
            *fixed,
            Upkeep("guards and gaps too short to use", max(0, lost_us), windows.remedy),
            Upkeep("polling", ap.bss.polls * self._hops * _LEAST_TURN_US, 'use mac.sp_kind = "scheduled"'),
        ]

    def _guard_us(self, offset_us: int) -> int:
        if self._is_static:
            return guard_us((self._ap.settings.max_lost_beacons + 1) * self._interval_us)
        # One guard for all keeps the blocks of polling alike, so that few allocations describe them.
        return guard_us(self._interval_us if self._ap.bss.polls else offset_us)

    def _is_close(self, shares: Shares) -> bool:
        old = self._shares
        if not self._is_static:
            return list(shares.given.items()) == list(old.given.items()) and shares.parallel == old.parallel
        return shares.given.keys() == old.given.keys() and all(
            math.isclose(share, old.given[hop], rel_tol=_STATIC_TOLERANCE)
            for hop, share in shares.given.items()
        )

    def _rounds_wanted(self, stations: list[Station]) -> int:
        periods_ms = [node.settings.sp_period_ms for node in (self._ap, *stations)]
        shortest_ms = min([period for period in periods_ms if period is not None], default=math.inf)
        return max(1, math.ceil(self._interval_us / 1000 / shortest_ms - 1e-9))

    def _rounds_possible(self, hops: int) -> int:
        return max(1, self._time_us // (_LEAST_TURN_US * max(1, hops)))

    def _count_rounds(self, stations: list[Station]) -> int:
        rounds, possible = self._rounds_wanted(stations), self._rounds_possible(self._hops)
        if rounds > possible and not self._has_warned:
            self._has_warned = True
            period_ms = self._interval_us / 1000 / possible
            warn(
                f"{self._ap.name} has too many stations for mac.sp_period_ms: their SPs recur every {period_ms:.1f} ms"
            )
        return min(rounds, possible)

    def _fixed_blocks(self, free: FreeTime) -> list[Block]:
        ap = self._ap
        wanted = [
            Block(start, start + ap.beacons.beacon_sp_us, schedule.QUIET) for start in ap.beacons.quiet_us
        ]
        blocks = [block for block in wanted if free.take(block.start_us, block.end_us)]
        for turn, length_us in enumerate(self._sweeps_us):
            start_us = free.spans[0][0] if free.spans else 0
            if free.take(start_us, start_us + length_us):
                blocks.append(Block(start_us, start_us + length_us, schedule.RELAY_SWEEP, turn=turn))
        others = len(blocks)
        if self._has_windows:
            period_us, length_us = ceil_us(ap.bss.cbap_period), ap.settings.contention_us
            first_us = (round(ap.slot.window_phase * period_us) - ap.slot.offset_us) % period_us
            for start_us in range(first_us, self._interval_us, period_us):
                if free.take(start_us, start_us + length_us):
                    blocks.append(Block(start_us, start_us + length_us, schedule.SHORT_CBAP))
            # If the header covers them all, nobody could reach the AP.
            start_us = free.spans[0][0] if free.spans else 0
            if len(blocks) == others and free.take(start_us, start_us + length_us):
                blocks.append(Block(start_us, start_us + length_us, schedule.SHORT_CBAP))
        self._windows = len(blocks) - others
        return blocks

    def _service_periods(self, free: FreeTime) -> list[Block]:
        given = self._shares.given
        hops: list[Hop | None] = list(given)
        if 2 * MIN_BLOCK_US * len(hops) > free.total_us:
            # Not all fit, so they take turns to be first.
            first = self._ap.interval_number * max(1, free.total_us // (2 * MIN_BLOCK_US)) % len(hops)
            hops = hops[first:] + hops[:first]
            self._layout = ()
        parts = [given[hop] / self._rounds for hop in hops if hop is not None]
        unused = (1 - math.fsum(given.values())) / self._rounds
        if unused * free.total_us >= MIN_BLOCK_US:
            hops.append(None)
            parts.append(unused)
        blocks = []
        for index, start_us, end_us in free.divide(parts * self._rounds):
            hop = hops[index % len(hops)]
            if hop is not None:
                blocks += free.blocks(start_us, end_us, schedule.SP, hop)
        return blocks + self._parallel_periods(blocks, free.total_us)

    def _parallel_periods(self, blocks: list[Block], total_us: int) -> list[Block]:
        found = []
        for relay, shares in self._shares.parallel.items():
            pair = FreeTime(0, 0, self._guard_us)
            pair.spans = [
                (block.start_us, block.end_us)
                for block in blocks
                if block.hop is not None and relay in (block.hop.link.sender, block.hop.link.receiver)
            ]
            scale = min(total_us / max(pair.total_us, 1), 1 / math.fsum(shares.values())) / self._rounds
            parts = [share * scale for share in shares.values()]
            hops: list[Hop | None] = [*shares, None]
            for index, start_us, end_us in pair.divide(
                [*parts, 1 / self._rounds - math.fsum(parts) - 1e-9] * self._rounds
            ):
                hop = hops[index % len(hops)]
                if hop is not None:
                    found.append(Block(start_us, end_us, schedule.PARALLEL_SP, hop))
        return found


def _count_hops(stations: list[Station]) -> int:
    return sum([len(each.hops()) for each in stations])


def _standing_by(station: Station) -> Station | None:
    return None if station.relay_link is None else station.relay_link.relay


def _describe(blocks: list[Block]) -> tuple[list[Series], dict[Radio, list[Series]]]:
    owners: dict[object, list[Block]] = {}
    for block in blocks:
        owner: object = block.hop or (block.kind, block.turn if block.kind == schedule.RELAY_SWEEP else 0)
        owners.setdefault(owner, []).append(block)
    broadcast: list[Series] = []
    own: dict[Radio, list[Series]] = {}
    for owner, its_blocks in owners.items():
        series = in_series(its_blocks)
        if isinstance(owner, Hop):
            standing_by = _standing_by(owner.station)
            for node in (owner.link.sender, owner.link.receiver, *([standing_by] if standing_by else [])):
                own.setdefault(node, []).extend(series)
        else:
            broadcast += series
    return broadcast, own
