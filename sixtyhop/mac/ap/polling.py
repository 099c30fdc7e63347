"""Dynamic allocation: each round an AP polls its stations, and grants SPs for what they ask."""

from __future__ import annotations

import math
from collections import deque
from typing import TYPE_CHECKING, Final

from sixtyhop.core.time import CHIPS_PER_US, NEVER, ceil_us
from sixtyhop.mac import airtime
from sixtyhop.mac.access.service_period import ServicePeriod
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.exchange import Exchange, Psdu
from sixtyhop.mac.air.link import Link
from sixtyhop.mac.air.signal import Signal
from sixtyhop.mac.ap.demand import divide_time
from sixtyhop.mac.ap.schedule import MIN_BLOCK_US, POLLING, Block, Plan
from sixtyhop.mac.frames import control
from sixtyhop.mac.frames.elements import MAX_SP_BLOCK_US
from sixtyhop.mac.timing import FAILURES_TO_ACT, SIFS
from sixtyhop.mac.transfer.hop import Hop
from sixtyhop.phy.mcs import CONTROL
from sixtyhop.phy.medium import Medium, Ppdu

if TYPE_CHECKING:
    from sixtyhop.mac.ap.access_point import AccessPoint

_GRANT_CHIPS: Final = CONTROL.txtime(control.GRANT_BYTES) + CONTROL.txtime(control.GRANT_ACK_BYTES) + 2 * SIFS
#: A Grant's Duration covers its SP, and must fit the field.
_MAX_GRANT_US: Final = MAX_SP_BLOCK_US - 100


class Poll(Psdu):
    """Asks for a hop's queue. The SPR that answers it asks for the time to send that."""

    def __init__(self, link: Link, hop: Hop) -> None:
        super().__init__(link, airtime.BEACON)
        self._hop = hop
        self.size(CONTROL, control.POLL_BYTES, control.SPR_BYTES)

    def receive(self, medium: Medium, ppdu: Ppdu, signal: Signal) -> bool:
        # So that the SPR counts what has arrived since the hop last looked.
        self._hop.has_packets(ppdu.end)
        return super().receive(medium, ppdu, signal)

    def settle(self, answered: bool, contended: bool) -> None:
        if answered and self.link.receiver is self._hop.link.sender:
            self._hop.report_backlog(self._hop.bss.events.now)

    def encode(self, bss: Bss, start: int, duration_us: int) -> list[bytes]:
        return [control.poll(self.link.receiver.address, self.link.sender.address, duration_us=duration_us)]

    def encode_reply(self, bss: Bss, duration_us: int) -> bytes:
        hop = self._hop
        aid = hop.station.network.aps[bss.index].roster.aid
        rate_mbps = max(hop.link.ladder.goodput_mbps(hop.link.steered.known_db), 1.0)
        wanted_us = 8 * hop.queue.packets * hop.flow.source.payload_bytes / rate_mbps
        return control.spr(
            self.link.sender.address,
            self.link.receiver.address,
            source_aid=aid(hop.link.sender),
            destination_aid=aid(hop.link.receiver),
            allocation_us=int(min(wanted_us, MAX_SP_BLOCK_US)),
            duration_us=duration_us,
            tid=hop.tid,
        )


class Grant(Psdu):
    """Gives a hop the time from `start` to `end`, and gets a Grant Ack."""

    def __init__(self, link: Link, hop: Hop, sent_at: int, start: int, end: int) -> None:
        super().__init__(link, airtime.BEACON)
        self._hop = hop
        self._length_us = (end - start) // CHIPS_PER_US
        self.size(CONTROL, control.GRANT_BYTES, control.GRANT_ACK_BYTES)
        self.reserves = end - sent_at - self.duration

    def encode(self, bss: Bss, start: int, duration_us: int) -> list[bytes]:
        hop = self._hop
        aid = hop.station.network.aps[bss.index].roster.aid
        return [
            control.grant(
                self.link.receiver.address,
                self.link.sender.address,
                source_aid=aid(hop.link.sender),
                destination_aid=aid(hop.link.receiver),
                allocation_us=self._length_us,
                duration_us=duration_us,
                tid=hop.tid,
            )
        ]

    def encode_reply(self, bss: Bss, duration_us: int) -> bytes:
        return control.grant_ack(
            self.link.sender.address, self.link.receiver.address, duration_us=duration_us
        )


class Errand:
    """A poll, or with `length_us` a grant, on its way out from the AP. A relay passes it on to its client."""

    def __init__(self, hop: Hop, length_us: int = 0) -> None:
        self.hop = hop
        self.length_us = length_us
        self.tries = self.step = 0
        self.start = self.end = 0
        station = hop.pair.owner
        self.links = [node.primary.back for node in (station.relay, station) if node is not None]


class Poller:
    """A round may span several blocks, with short CBAPs between them."""

    def __init__(self, ap: AccessPoint) -> None:
        self._ap = ap
        self._exchange = Exchange(ap.bss, ap.bss.ledger)
        self._round = (-NEVER, 0)
        self._errands: deque[Errand] = deque()
        self._has_granted = False
        self._end = self._later_us = self._rounds = 0

    def begin(self, plan: Plan, block: Block, end: int) -> None:
        ap = self._ap
        self._end = end
        self._later_us = sum(
            each.end_us - each.start_us
            for each in plan.blocks
            if each.kind == POLLING and each.turn == block.turn and each.start_us > block.start_us
        )
        if self._round != (ap.interval_number, block.turn):
            self._round, self._has_granted = (ap.interval_number, block.turn), False
            self._rounds += 1
            routes = [route for station in ap.planner.stations() for route in station.routes]
            self._errands = deque(Errand(route) for route in routes if route.flow.uplink)
            if not ap.alive:
                for station in list(ap.followers):
                    station.watch.suspect()
        self._next(ap.events.now)

    def _next(self, start: int) -> None:
        errands = self._errands
        while errands and errands[0].hop.closed:
            errands.popleft()
        if not self._ap.alive or start >= self._end:
            return
        if errands and errands[0].length_us and not errands[0].step:
            self._grant_to_one_present(start)
        elif errands:
            self._run(errands[0], start)
        elif not self._has_granted:
            self._has_granted = True
            self._plan_grants(start)
            self._next(start)

    def _grant_to_one_present(self, start: int) -> None:
        """A station that is away to hear another AP gets its time when it is back."""
        errands, soonest = self._errands, NEVER
        for errand in errands:
            if not errand.hop.closed:
                back_at = max([link.receiver.agenda.back_at(self._ap.bss, start) for link in errand.links])
                if not back_at:
                    errands.remove(errand)
                    errands.appendleft(errand)
                    self._run(errand, start)
                    return
                soonest = min(soonest, back_at)
        if soonest < self._end:
            self._ap.events.at(soonest, self._resume)

    def _plan_grants(self, start: int) -> None:
        ap = self._ap
        stations = ap.planner.stations()
        if not stations:
            return
        # Each takes its turn to be last, where whatever the round is short of is missing.
        first = self._rounds % len(stations)
        stations = stations[first:] + stations[:first]
        hops = [hop for station in stations for hop in station.hops()]
        for hop in hops:
            if hop.link.sender is ap:
                hop.report_backlog(ap.events.now)
        overhead_us = sum(len(Errand(hop).links) for hop in hops) * ceil_us(_GRANT_CHIPS + SIFS)
        time_us = max(MIN_BLOCK_US, (self._end - start) // CHIPS_PER_US + self._later_us - overhead_us)
        for hop in hops:
            hop.sent_bytes //= 4
        shares = divide_time(ap.planner.scheduler, stations, time_us, 1, full_duplex=False)
        # Light stations go first, as they would lose their whole turn.
        light = {
            station
            for station in stations
            if 2 * len(stations) * math.fsum([shares.needed.get(hop, 0.0) for hop in station.hops()]) < 1
        }
        for hop in sorted(shares.needed, key=lambda hop: hop.station not in light):
            if shares.needed[hop]:
                self._errands.append(Errand(hop, max(MIN_BLOCK_US, round(shares.needed[hop] * time_us))))

    def _run(self, errand: Errand, start: int) -> None:
        link = errand.links[errand.step]
        psdu: Psdu
        if not errand.length_us:
            psdu = Poll(link, errand.hop)
            if start + psdu.duration > self._end:
                return
        else:
            if not errand.step:
                errand.start = start + len(errand.links) * _GRANT_CHIPS
                length_us = min(errand.length_us, _MAX_GRANT_US, (self._end - errand.start) // CHIPS_PER_US)
                if length_us < MIN_BLOCK_US:
                    return
                errand.end = errand.start + length_us * CHIPS_PER_US
            psdu = Grant(link, errand.hop, start, errand.start, errand.end)
        psdu.tests_link = link.receiver.agenda.is_at(self._ap.bss, start) or not link.receiver.alive
        self._exchange.start(psdu, start, self._answered)

    def _answered(self, answered: bool) -> None:
        ap, errand = self._ap, self._errands[0]
        now = ap.events.now
        link = errand.links[errand.step]
        errand.step += 1
        if answered and errand.step < len(errand.links):
            self._next(now + SIFS)
            return
        errand.step = 0
        if not answered:
            self._errands.popleft()
            errand.tries += 1
            if link.monitor is not None and link.monitor.failures >= FAILURES_TO_ACT:
                link.monitor.suspect()
            elif errand.tries < FAILURES_TO_ACT:
                self._errands.insert(
                    0 if link.monitor and link.monitor.failures else len(self._errands), errand
                )
        elif errand.length_us:
            self._serve(errand)
            return
        else:
            self._errands.popleft()
        self._next(now + SIFS)

    def _serve(self, errand: Errand) -> None:
        ap, hop = self._ap, errand.hop
        errand.length_us -= (errand.end - errand.start) // CHIPS_PER_US
        if errand.length_us < MIN_BLOCK_US:
            self._errands.popleft()
        for link in errand.links:
            link.receiver.agenda.attend([(ap.events.now, errand.end)])
        ap.trace_period(errand.start, errand.end, "SP", hop)
        if not hop.closed:
            ServicePeriod(ap.bss, hop, ap.bss.ledger, errand.start, errand.end)
        if errand.end + SIFS < self._end:
            ap.events.at(errand.end + SIFS, self._resume)

    def _resume(self) -> None:
        self._ap.bss.ledger.charge(airtime.IDLE, self._ap.events.now)
        self._next(self._ap.events.now)
