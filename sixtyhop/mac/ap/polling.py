"""Dynamic allocation: each round an AP polls its stations, and grants SPs for what they ask."""

import math
from collections import deque
from typing import Final

from sixtyhop.core.time import CHIPS_PER_US, NEVER, ceil_us
from sixtyhop.mac import airtime
from sixtyhop.mac.access.dti import Dti
from sixtyhop.mac.access.plan import POLLING, Block
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.exchange import Exchange, Psdu
from sixtyhop.mac.air.link import Link
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.ap.demand import divide_time
from sixtyhop.mac.ap.grants import GRANT_CHIPS, Grant, Poll
from sixtyhop.mac.ap.member import Claim, Member
from sixtyhop.mac.ap.members import Members
from sixtyhop.mac.ap.planner import Planner
from sixtyhop.mac.ap.schedule import MIN_BLOCK_US
from sixtyhop.mac.frames.elements import MAX_SP_BLOCK_US
from sixtyhop.mac.timing import FAILURES_TO_ACT, SIFS

#: A Grant's Duration covers its SP, and must fit the field.
_MAX_GRANT_US: Final = MAX_SP_BLOCK_US - 100


def _links_to(member: Member, claim: Claim) -> list[Link]:
    """From the AP to the station of the claim's link."""
    pairs = (
        [claim.pair]
        if claim.pair.peer.role == "ap" or member.relay is None
        else [member.relay.pair, claim.pair]
    )
    return [pair.link.back for pair in pairs]


class _Turn:
    """A poll, or with `length_us` a grant, on its way out from the AP. A relay passes it on to its client."""

    def __init__(self, member: Member, claim: Claim, length_us: int = 0) -> None:
        self.member = member
        self.claim = claim
        self.length_us = length_us
        self.tries = self.step = 0
        self.start = self.end = 0
        self.links = _links_to(member, claim)

    @property
    def is_void(self) -> bool:
        """The member's path has ended."""
        return not self.member.routes or any(link.monitor is None for link in self.links)


class Poller:
    """Runs an AP's rounds of polling. A round may span several blocks, with short CBAPs between them."""

    def __init__(self, radio: Radio, bss: Bss, dti: Dti, members: Members, planner: Planner) -> None:
        self._radio = radio
        self._bss = bss
        self._dti = dti
        self._members = members
        self._planner = planner
        self._exchange = Exchange(bss, bss.ledger)
        self._round = (-NEVER, 0)
        self._turns: deque[_Turn] = deque()
        self._has_granted = False
        self._end = self._later_us = self._rounds = 0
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
            self._round_at = bss.events.now
            firsts = [(member, route[0]) for member in self._planner.stations() for route in member.routes]
            self._turns = deque(
                [_Turn(member, first) for member, first in firsts if first.hop.sender != bss.index]
            )
        self._next(bss.events.now)

    def _next(self, start: int) -> None:
        turns = self._turns
        while turns and turns[0].is_void:
            turns.popleft()
        if not self._radio.agenda.alive or start >= self._end:
            return
        if turns and turns[0].length_us and not turns[0].step:
            self._grant_to_one_present(start)
        elif turns:
            self._run(turns[0], start)
        elif not self._has_granted:
            self._has_granted = True
            self._plan_grants(start)
            self._next(start)

    def _grant_to_one_present(self, start: int) -> None:
        """A station that is away to hear another AP gets its time when it is back."""
        turns, soonest = self._turns, NEVER
        for turn in turns:
            if not turn.is_void:
                back_at = max([link.receiver.agenda.back_at(self._bss, start) for link in turn.links])
                if not back_at:
                    turns.remove(turn)
                    turns.appendleft(turn)
                    self._run(turn, start)
                    return
                soonest = min(soonest, back_at)
        if soonest < self._end:
            self._bss.events.at(soonest, self._resume)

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
            claim.load.sent_bytes //= 4
        grants = sum([len(_links_to(member, claim)) for member, claim in claims.values()])
        overhead_us = grants * ceil_us(GRANT_CHIPS + SIFS)
        time_us = max(MIN_BLOCK_US, (self._end - start) // CHIPS_PER_US + self._later_us - overhead_us)
        needed = divide_time(self._planner.scheduler, members, time_us, 1, full_duplex=False).needed
        # Light stations go first, as they would lose their whole turn.
        light = {
            member.node
            for member in members
            if 2 * len(members) * math.fsum([needed.get(claim.hop, 0.0) for claim in member.claims()]) < 1
        }
        for hop in sorted(needed, key=lambda hop: hop.station not in light):
            if needed[hop]:
                member, claim = claims[hop]
                self._turns.append(_Turn(member, claim, max(MIN_BLOCK_US, round(needed[hop] * time_us))))

    def _run(self, turn: _Turn, start: int) -> None:
        link, hop = turn.links[turn.step], turn.claim.hop
        aids = (self._members.aid(hop.sender), self._members.aid(hop.receiver))
        psdu: Psdu
        if not turn.length_us:
            psdu = Poll(link, turn.claim, aids, self._dti)
            if start + psdu.duration > self._end:
                return
        else:
            if not turn.step:
                turn.start = start + len(turn.links) * GRANT_CHIPS
                length_us = min(turn.length_us, _MAX_GRANT_US, (self._end - turn.start) // CHIPS_PER_US)
                if length_us < MIN_BLOCK_US:
                    return
                turn.end = turn.start + length_us * CHIPS_PER_US
            psdu = Grant(link, aids, start, turn.start, turn.end)
        psdu.tests_link = not link.receiver.agenda.back_at(self._bss, start)
        self._exchange.start(psdu, start, self._answered)

    def _answered(self, answered: bool) -> None:
        turns, now = self._turns, self._bss.events.now
        turn = turns[0]
        monitor = turn.links[turn.step].monitor
        turn.step += 1
        if answered and turn.step < len(turn.links):
            self._next(now + SIFS)
            return
        turn.step = 0
        if not answered:
            turns.popleft()
            turn.tries += 1
            failures = 0 if monitor is None else monitor.failures
            if monitor is not None and failures >= FAILURES_TO_ACT:
                monitor.lose("no answer")
            elif turn.tries < FAILURES_TO_ACT:
                turns.insert(0 if failures else len(turns), turn)
        elif turn.length_us:
            self._serve(turn)
            return
        else:
            turns.popleft()
        self._next(now + SIFS)

    def _serve(self, turn: _Turn) -> None:
        turn.length_us -= (turn.end - turn.start) // CHIPS_PER_US
        if turn.length_us < MIN_BLOCK_US:
            self._turns.popleft()
        self._dti.begin_granted_sp(turn.claim.hop, turn.start, turn.end)
        if turn.end + SIFS < self._end:
            self._bss.events.at(turn.end + SIFS, self._resume)

    def _resume(self) -> None:
        self._bss.ledger.charge(airtime.IDLE, self._bss.events.now)
        self._next(self._bss.events.now)
