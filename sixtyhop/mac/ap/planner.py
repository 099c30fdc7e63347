"""An AP's plan for each DTI."""

import math
from typing import Final

from sixtyhop.core.time import CHIPS_PER_US, ceil_us
from sixtyhop.mac.access.plan import (
    CBAP,
    POLLING,
    QUIET,
    RELAY_SWEEP,
    SHORT_CBAP,
    Block,
    HopId,
    Plan,
    Series,
)
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.ap.budget import Upkeep
from sixtyhop.mac.ap.cluster import BeaconSlot
from sixtyhop.mac.ap.demand import Shares, divide_time, shares_of
from sixtyhop.mac.ap.member import Member
from sixtyhop.mac.ap.members import Members
from sixtyhop.mac.ap.periods import LEAST_TURN_US, Periods
from sixtyhop.mac.ap.requests import request_of, route_needs
from sixtyhop.mac.ap.rounds import service_periods
from sixtyhop.mac.ap.schedule import MIN_BLOCK_US, FreeTime, in_series
from sixtyhop.mac.choices.checked import checked_scheduler
from sixtyhop.mac.timing import guard_us

#: Pseudo-static SPs move only when some share has changed by this part of itself.
_STATIC_TOLERANCE: Final = 0.15
#: Or when one has been off by this part of the whole for so many intervals in a row.
_STATIC_DRIFT: Final = 0.02
_DRIFT_INTERVALS: Final = 4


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
        self._rounds: dict[HopId, int] = {}
        self._short_cbaps = self._free_us = self._drifted_intervals = 0
        self._has_short_cbaps = self._has_stations = False
        self._sweeps_us: list[int] = []
        self._periods = Periods(radio, bss)

    @property
    def sp_part(self) -> float:
        """The part of an interval that shares are of."""
        return self._time_us / self._interval_us

    def stations(self) -> list[Member]:
        """Those with traffic and, as far as the AP knows, a working path; each client after its relay."""
        present = [each for each in self._with_traffic() if not each.is_unreachable]
        return sorted(present, key=lambda each: (self._place(each.relay or each), each.relay is not None))

    def sp_period(self, station: int, uplink: bool) -> int:
        """How often its SPs recur, in chips. Newcomers and cut-off members count, as both will be served."""
        rounds = self._periods.rounds(self._with_traffic(), self._time_us)
        own = [count for hop, count in rounds.items() if station == hop.station == hop[1 if uplink else 2]]
        return self._bss.interval // max(own or rounds.values(), default=1)

    def share_anew(self, newcomers: list[Member]) -> None:
        """In mid-interval: what the scheduler would have given, had it known of them. The plan stays."""
        members = list(dict.fromkeys([*self.stations(), *newcomers]))
        rounds = self._periods.rounds(members, self._time_us)
        for member in members:
            if member.request is None or not member.is_planned:
                self._set_rounds([member], rounds)
                member.request = request_of(
                    member, [math.inf] * len(member.routes), self._time_us, self._bss.interval
                )
        shares = shares_of(
            self.scheduler, members, [each.request for each in members if each.request is not None]
        )
        for member, share in zip(members, shares, strict=True):
            member.set_share(share)

    def move_elsewhere(self, member: Member) -> None:
        """Its link is whole after all, so another BSS's beam may cross its SPs, and would do so in every interval."""
        if self._bss.announces_sps and len(self._members.all) > 1:
            self._places[member.node] = self._draws.uniform() * (max(self._members.aids.values()) + 1)

    def _with_traffic(self) -> list[Member]:
        return [each for each in self._members.all.values() if each.routes]

    def _place(self, member: Member) -> float:
        """The last to join comes first, so that its SPs follow closely on the time that it was granted."""
        return self._places.get(member.node) or -member.joined_at or member.aid

    def begin(self, has_short_cbaps: bool, sweeps_us: list[int]) -> None:
        bss = self._bss
        stations = self.stations() if bss.uses_sps else []
        rounds = self._choose_rounds(stations)
        for each in stations if bss.polls else ():
            each.is_served_apart = each.is_paced or each.rounds > self._periods.polling_rounds
        shares = Shares()
        if bss.announces_sps:
            for claim in [claim for each in self._members.all.values() for claim in each.claims()]:
                claim.is_planned = False
            if stations:
                shares = divide_time(self.scheduler, stations, self._time_us, bss.interval)
        layout = (
            has_short_cbaps and bool(stations),
            sweeps_us,
            rounds,
            self._periods.polling_rounds,
            shares.order,
            [(each.aid, _standing_by(each), each.takes_grants) for each in stations],
        )
        if layout != self._layout or not self._is_close(shares):
            self._shares, self._plan, self._drifted_intervals = shares, None, 0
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
            count = self._periods.polling_rounds
            rounds = free.divide([1 / count] * count)
            blocks += [Block(start, end, POLLING, turn=turn) for turn, start, end in rounds]
        else:
            blocks += self._service_periods(free)
        blocks.sort(key=lambda block: block.start_us)
        broadcast, own = _describe(announced or blocks, self._members)
        truncatable = frozenset(
            hop
            for hop in self._shares.given
            if self._bss.index in hop[1:] and self._members.all[hop.station].takes_grants
        )
        self._plan = Plan(
            start_us,
            blocks,
            [] if is_cbap_only else broadcast,
            own,
            is_cbap_only,
            self.is_static,
            truncatable,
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
            Upkeep(
                "polling",
                self._bss.polls * len(self._rounds) * LEAST_TURN_US,
                'use mac.sp_kind = "scheduled"',
            ),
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
        if new.keys() != before.keys():
            return False
        has_drifted = any(abs(share - before[hop]) > _STATIC_DRIFT for hop, share in new.items())
        self._drifted_intervals = (self._drifted_intervals + 1) * has_drifted
        return self._drifted_intervals < _DRIFT_INTERVALS and all(
            math.isclose(share, before[hop], rel_tol=_STATIC_TOLERANCE) for hop, share in new.items()
        )

    def _choose_rounds(self, stations: list[Member]) -> dict[HopId, int]:
        periods, time_us, interval = self._periods, self._time_us, self._bss.interval
        periods.chosen_ms = {}
        if stations and self.scheduler.chooses_periods:
            self._set_rounds(stations, periods.rounds(stations, time_us))
            requests = [
                request_of(each, route_needs(each, time_us, interval), time_us, interval) for each in stations
            ]
            chosen_ms = self.scheduler.periods_ms(requests)
            periods.chosen_ms = {
                each.node: period_ms
                for each, request, period_ms in zip(stations, requests, chosen_ms, strict=True)
                if period_ms != request.period_ms
            }
        rounds = periods.rounds(stations, time_us, is_planning=True)
        self._set_rounds(stations, rounds)
        return rounds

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
        blocks, do_all_fit = service_periods(free, self._shares, self._rounds, self._bss.interval_number)
        if not do_all_fit:
            self._layout = ()
        return blocks

    def _set_rounds(self, stations: list[Member], rounds: dict[HopId, int]) -> None:
        for member in stations:
            member.is_paced = self._periods.paces(member)
            for claim in member.claims():
                claim.rounds = rounds[claim.hop]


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
