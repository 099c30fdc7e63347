"""Dynamic allocation: each round an AP polls its stations, and grants SPs for what they ask."""

import math
from collections import deque

from sixtyhop.core.time import CHIPS_PER_US, NEVER, ceil_us
from sixtyhop.mac import airtime
from sixtyhop.mac.access.dti import Dti
from sixtyhop.mac.access.plan import POLLING, Block
from sixtyhop.mac.access.truncation import LEAST_RETURNED_CHIPS
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.link import Link
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.ap.courier import Courier, Errand
from sixtyhop.mac.ap.demand import divide_time
from sixtyhop.mac.ap.grants import GRANT_CHIPS
from sixtyhop.mac.ap.lending import Lender
from sixtyhop.mac.ap.members import Members
from sixtyhop.mac.ap.planner import Planner
from sixtyhop.mac.ap.portions import APART_PART
from sixtyhop.mac.ap.schedule import MIN_BLOCK_US
from sixtyhop.mac.ap.wants import Wants
from sixtyhop.mac.timing import FAILURES_TO_ACT, SIFS


class Poller:
    """Runs an AP's rounds of polling. A round may span several blocks, with short CBAPs between them."""

    def __init__(
        self,
        radio: Radio,
        bss: Bss,
        dti: Dti,
        members: Members,
        planner: Planner,
        lender: Lender,
        wants: Wants,
    ) -> None:
        self._radio = radio
        self._bss = bss
        self._dti = dti
        self._members = members
        self._planner = planner
        self._lender = lender
        self._wants = wants
        # The part of the round that is left to those whom it was planned for.
        self._part = 1.0
        self._courier = Courier(bss, dti, members)
        self._round = (-NEVER, 0)
        self._turns: deque[Errand] = deque()
        self._has_granted = False
        self._end = self._later_us = self._rounds = self._span = 0
        self._round_at = -NEVER

    def begin(self, block: Block, end: int) -> None:
        bss = self._bss
        self._end = end
        self._later_us = sum(
            [
                each.end_us - each.start_us
                for each in self._dti.plan.blocks
                if each.kind == POLLING and each.turn == block.turn and each.start_us > block.start_us
            ]
        )
        if self._round != (bss.interval_number, block.turn):
            self._round, self._has_granted = (bss.interval_number, block.turn), False
            self._rounds += 1
            self._dti.begin_round(self._round_at)
            self._span, self._round_at = min(bss.events.now - self._round_at, bss.interval), bss.events.now
            firsts = [(member, route[0]) for member in self._planner.stations() for route in member.routes]
            for claim in [claim for member, _ in firsts for claim in member.claims()]:
                claim.is_planned = True
            self._members.schedule_version += 1
            self._turns = deque(
                [
                    Errand(member, first)
                    for member, first in firsts
                    if first.hop.sender != bss.index and member.has_sps
                ]
            )
        self._next(bss.events.now)

    def _next(self, start: int) -> None:
        turns = self._turns
        while turns and turns[0].is_void:
            turns.popleft()
        if (
            not self._radio.agenda.alive
            or start >= self._end
            or self._lender.serve(start, self._end, self._next, paces=self._may_pace(start))
        ):
            return
        if turns and turns[0].length_us:
            self._make_room()
            self._grant_to_one_present(start)
        elif turns:
            self._courier.run(turns[0], start, self._end, self._done)
        elif not self._has_granted:
            self._has_granted, self._part = True, 1.0
            self._plan_grants(start)
            self._next(start)
        elif not self._lender.serve_spare(start, self._end, self._next):
            self._wait(start, NEVER)

    def _may_pace(self, start: int) -> bool:
        """A greedy flow may always be due, so Polls go before it, and so do stations that keep within their share."""
        turn = self._turns[0] if self._turns else None
        return self._has_granted and (
            turn is None or turn.member.need > turn.member.share or turn.back_at(self._bss, start) > 0
        )

    def _make_room(self) -> None:
        """All that have yet to be served give a newcomer its share alike, or the last in line would give all."""
        part = 1 - self._wants.unplanned_share()
        if part < self._part:
            for turn in self._turns:
                turn.length_us = max(MIN_BLOCK_US, round(turn.length_us * part / self._part))
            self._part = part

    def _grant_to_one_present(self, start: int) -> None:
        """A station that is away to hear another AP gets its time when it is back."""
        turns, soonest = self._turns, NEVER
        for turn in turns:
            if not turn.is_void:
                back_at = turn.back_at(self._bss, start)
                if not back_at:
                    turns.remove(turn)
                    turns.appendleft(turn)
                    # It pauses for a hop that is owed time, unless that would leave it only a sliver.
                    due_at = self._lender.due_at(start, self._end, paces=self._may_pace(start))
                    due_at = max(due_at, start + 3 * LEAST_RETURNED_CHIPS)
                    self._courier.run(turn, start, min(self._end, due_at), self._done)
                    return
                soonest = min(soonest, back_at)
        self._wait(start, soonest)

    def _wait(self, start: int, until: int) -> None:
        due_at = self._lender.due_at(start, self._end)
        self._lender.hold(start, min(until, due_at) if due_at > start else until, self._end, self._next)

    def _plan_grants(self, start: int) -> None:
        members = self._planner.stations()
        if not members:
            return
        # Each takes its turn to be last, where whatever the round is short of is missing.
        first = self._rounds % len(members)
        members = members[first:] + members[:first]
        claims = {claim.hop: (member, claim) for member in members for claim in member.claims()}
        for member, claim in claims.values():
            if member.downlink is not None and claim.hop.sender == self._bss.index:
                member.downlink.report_backlog(self._bss.events.now)
            if not member.is_served_apart:
                claim.load.sent_bytes //= 4
        grants = sum([len(Errand(member, claim).links) for member, claim in claims.values()])
        overhead_us = grants * ceil_us(GRANT_CHIPS + SIFS)
        time_us = max(MIN_BLOCK_US, (self._end - start) // CHIPS_PER_US + self._later_us - overhead_us)
        shares = divide_time(self._planner.scheduler, members, time_us, self._span)
        needed, places = shares.needed, {station: place for place, station in enumerate(shares.order)}
        self._members.schedule_version += 1
        # Light stations go first, as they would lose their whole turn.
        light = {
            member.node
            for member in members
            if 2 * len(members) * math.fsum([needed.get(claim.hop, 0.0) for claim in member.claims()]) < 1
        }
        for hop in sorted(needed, key=lambda hop: (hop.station not in light, places[hop.station])):
            member, claim = claims[hop]
            length_us = round(needed[hop] * time_us * (1 - APART_PART if member.is_served_apart else 1))
            if needed[hop] and not (
                member.is_paced or (member.is_served_apart and member.need <= member.share)
            ):
                self._turns.append(Errand(member, claim, max(MIN_BLOCK_US, length_us)))

    def _done(self, failed: Link | None) -> None:
        turns, now = self._turns, self._bss.events.now
        turn = turns.popleft()
        if failed is not None:
            turn.tries += 1
            failures = 0 if failed.monitor is None else failed.monitor.failures
            if max(failures, turn.tries) < FAILURES_TO_ACT:
                turns.insert(0 if failures else len(turns), turn)
        elif turn.length_us:
            turn.length_us -= (turn.end - turn.start) // CHIPS_PER_US
            if turn.length_us >= MIN_BLOCK_US:
                turns.appendleft(turn)
            if turn.end + SIFS < self._end:
                self._bss.events.at(turn.end + SIFS, self._resume)
            return
        self._next(now + SIFS)

    def _resume(self) -> None:
        self._bss.ledger.charge(airtime.IDLE, self._bss.events.now)
        self._next(self._bss.events.now)
