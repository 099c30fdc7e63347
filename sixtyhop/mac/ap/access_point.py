"""An AP and its BSS: the beacon interval, from the BTI to the last block of the DTI."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Final

from sixtyhop.core.time import CHIPS_PER_US, ceil_us
from sixtyhop.mac import airtime
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.airtime import AirtimeLedger
from sixtyhop.mac.ap import schedule
from sixtyhop.mac.ap.ati import Announcer
from sixtyhop.mac.ap.bti import Beacons
from sixtyhop.mac.ap.budget import Upkeep, refuse_full_interval, refuse_unlawful_header
from sixtyhop.mac.ap.cluster import BeaconSlot
from sixtyhop.mac.ap.members import Roster
from sixtyhop.mac.ap.planner import Planner
from sixtyhop.mac.ap.polling import Poller
from sixtyhop.mac.ap.schedule import Block, Plan, Series
from sixtyhop.mac.frames.elements import Allocation
from sixtyhop.mac.frames.fields import BROADCAST_AID
from sixtyhop.mac.node import Node, NodeSpec
from sixtyhop.mac.station.link_switching.period import begin_service_period
from sixtyhop.mac.timing import MBIFS
from sixtyhop.mac.transfer.hop import Hop
from sixtyhop.phy.mcs import MAX_PPDU_CHIPS

if TYPE_CHECKING:
    from sixtyhop.mac.network import Network
    from sixtyhop.mac.station.station import Station

#: The DTI's start stays put unless the header shrinks by more than this, which saves laying it out anew.
_HEADER_SLACK_US: Final = 40
#: An AP without signalling still opens short CBAPs for this many intervals after a station has trained.
_NEWCOMER_INTERVALS: Final = 4
#: How long a station of another BSS stays in a long CBAP.
_VISIT_CHIPS: Final = 1000 * CHIPS_PER_US
#: One that asks to join stays for longer than the longest PPDU, during which the AP is deaf to it.
_ASKING_CHIPS: Final = MAX_PPDU_CHIPS + _VISIT_CHIPS // 2


class AccessPoint(Node):
    """Its clock runs on while it is switched off, since its stations keep to it until they give up."""

    plan: Plan

    def __init__(self, network: Network, index: int, spec: NodeSpec, slot: BeaconSlot) -> None:
        super().__init__(network, index, spec)
        self.channel = spec.channel
        self.slot = slot
        self.bss = Bss(network.world, index, spec.channel, spec.settings, slot.offset_us)
        self.agenda.settle_in(self.bss)
        self.interval = network.interval
        self.interval_number = -1
        self.roster = Roster(self)
        self.beacons = Beacons(self)
        self.announcer = Announcer(self)
        self.planner = Planner(self)
        self._poller = Poller(self)
        self._sweepers: list[Station] = []
        self._sweep_turn = self._header_us = 0
        self._newcomers_until = -1

    def start(self) -> None:
        """Warm stations know the plan of the interval that time 0 falls in."""
        self.events.at(self.bss.next_tbtt, self._begin_interval)
        if self.bss.next_tbtt and self.followers:
            self._make_plan(with_signalling=False)
            for station in self.followers:
                self._hand_plan(station)
            self._next_block(0)

    def switch(self, on: bool) -> None:
        if on != self.alive:
            self.roster.clear()
            super().switch(on)
            self.bss.ledger.open(self.events.now, self.bss.next_tbtt, airtime.IDLE)

    @property
    def followers(self) -> list[Station]:
        return self.network.stations_among(self.bss.followers)

    def expect_newcomer(self) -> None:
        self._newcomers_until = self.interval_number + _NEWCOMER_INTERVALS

    def allocations(self, series: Sequence[Series]) -> list[Allocation]:
        found = []
        for number, (block, blocks, period_us) in enumerate(series):
            source = destination = BROADCAST_AID
            if block.hop is not None:
                source, destination = map(self.roster.aid, (block.hop.link.sender, block.hop.link.receiver))
            elif block.kind == schedule.RELAY_SWEEP:
                source = self.roster.aid(self._sweepers[block.turn])
            is_cbap = block.kind in (schedule.CBAP, schedule.SHORT_CBAP)
            found.append(
                Allocation(
                    source, destination, self.bss.tsf_us(self.bss.tbtt) + block.start_us, block.end_us - block.start_us,
                    blocks, period_us, cbap=is_cbap, allocation_id=0 if is_cbap else number % 15 + 1,
                    pseudo_static=block.hop is not None and self.settings.sp_kind == "pseudo-static",
                    truncatable=block.kind == schedule.POLLING, training=block.kind == schedule.RELAY_SWEEP,
                )
            )  # fmt: skip
        return found

    def open_period(self, start: int, end: int, kind: str, filler: int, hop: Hop | None = None) -> None:
        if self.alive:
            self.bss.ledger.open(start, end, filler)
            self.trace_period(start, end, kind, hop)

    def trace_period(self, start: int, end: int, kind: str, hop: Hop | None) -> None:
        nodes = () if hop is None else (hop.station.index, hop.link.sender.index, hop.link.receiver.index)
        self.bss.trace_period(start, end, kind, nodes)

    @property
    def _takes_visitors(self) -> bool:
        return self.network.options.signalling or self.interval_number <= self._newcomers_until

    def _begin_interval(self) -> None:
        self.interval_number += 1
        self.bss.tbtt, self.bss.next_tbtt = self.bss.next_tbtt, self.bss.next_tbtt + self.interval
        self.events.at(self.bss.next_tbtt, self._begin_interval)
        self.network.fingerprint.flush()
        if not self.alive:
            self.bss.ledger.open(self.bss.tbtt, self.bss.next_tbtt, airtime.IDLE)
        ati = self._make_plan(with_signalling=self.alive)
        self.beacons.send(self.plan, ati)
        if ati is not None:
            self.events.at(ati[0], self.announcer.start, ati[1])
        self.events.at(self.bss.header_until, self._begin_dti)

    def _make_plan(self, with_signalling: bool) -> tuple[int, int] | None:
        """Returns the ATI's start and end. The header and the schedule each depend on the other's length."""
        beacons, interval_us = self.beacons, self.interval // CHIPS_PER_US
        beacons.contents = self.network.upper.beacon_contents(self.index) if with_signalling else ()
        self.announcer.begin()
        self._choose_sweepers()
        sweeps_us = [ceil_us(beacons.relay_sweep_chips(relay)) for relay in self._sweepers]
        self.planner.begin(self._takes_visitors, sweeps_us)
        may_shrink = self.settings.sp_kind != "pseudo-static" or not self.bss.uses_sps
        while True:
            self.plan = self.planner.lay_out(self._header_us)
            ati_us = ceil_us(self.announcer.prepare(self.plan))
            beacon_bytes = beacons.frame_bytes(self.plan, ati_us > 0)
            bti_chips = beacons.bti_chips(beacon_bytes)
            ati_start_us = ceil_us(bti_chips + MBIFS + beacons.abft_chips + MBIFS)
            needed_us = ati_start_us + (ati_us + ceil_us(MBIFS) if ati_us else 0)
            header = [
                Upkeep("beacons", ceil_us(bti_chips), "lower phy.sectors or raise mac.beacon_span"),
                Upkeep("the A-BFT", ceil_us(beacons.abft_chips), "lower mac.abft_slots"),
                Upkeep("the ATI", ati_us, "lower mac.max_stations"),
            ]
            slack_us = self._header_us - needed_us
            if slack_us >= 0 and not (may_shrink and slack_us > (_HEADER_SLACK_US if ati_us else 0)):
                break
            refuse_full_interval(self.name, interval_us, header)
            self._header_us, may_shrink = needed_us + (_HEADER_SLACK_US // 2 if ati_us else 0), False
        refuse_full_interval(self.name, interval_us, header + self.planner.upkeep())
        refuse_unlawful_header(self.name, beacon_bytes, ceil_us(bti_chips), self._header_us - ati_start_us)
        self.bss.opens_cbaps = any(
            block.kind in (schedule.CBAP, schedule.SHORT_CBAP) for block in self.plan.blocks
        )
        self.bss.header_until = self.bss.tbtt + self._header_us * CHIPS_PER_US
        self.bss.sweeps_chips = (self._header_us + sum(sweeps_us)) * CHIPS_PER_US
        return (
            (self.bss.tbtt + ati_start_us * CHIPS_PER_US, self.bss.header_until - MBIFS) if ati_us else None
        )

    def _choose_sweepers(self) -> None:
        relays = [each for each in self.roster.members if each.role == "relay" and not each.legacy]
        count = min(self.settings.relay_sweeps, len(relays)) if self.network.has_relay_users else 0
        self._sweepers = [relays[(self._sweep_turn + step) % len(relays)] for step in range(count)]
        self._sweep_turn += count

    def _begin_dti(self) -> None:
        for station in list(self.followers):
            if station.ap is not self:
                continue
            got_announce = self.announcer.conclude(station)
            if got_announce or (station.plan is self.plan and self.settings.sp_kind == "pseudo-static"):
                self._hand_plan(station)
            elif self.bss.announces_sps:
                station.plan = None
                station.agenda.attend([])
            heard_beacon = None
            if station.relay is None and self.beacons.completes_sweep:
                heard_beacon, station.heard_beacon = station.heard_beacon, False
            if heard_beacon and station not in self.roster.members and self.alive and station.change is None:
                # Its TSF shows that the AP has restarted.
                station.join(station.pair, self, "follow")
            station.watch.header_passed(heard_beacon, got_announce)
        self._next_block(0)

    def _hand_plan(self, station: Station) -> None:
        station.plan = self.plan
        spans = []
        for block, blocks, period_us in self.plan.own.get(station, ()):
            for step in range(blocks):
                start = self.bss.tbtt + (block.start_us + step * period_us) * CHIPS_PER_US
                spans.append((start, start + (block.end_us - block.start_us) * CHIPS_PER_US))
        station.agenda.attend(sorted(spans))

    def _next_block(self, place: int) -> None:
        blocks, now = self.plan.blocks, self.events.now
        while place < len(blocks) and self.bss.tbtt + blocks[place].end_us * CHIPS_PER_US <= now:
            place += 1
        if place < len(blocks):
            self.events.at(
                max(now, self.bss.tbtt + blocks[place].start_us * CHIPS_PER_US), self._begin_block, place
            )

    def _begin_block(self, place: int) -> None:
        block, now = self.plan.blocks[place], self.events.now
        kind, end = block.kind, self.bss.tbtt + block.end_us * CHIPS_PER_US
        self._next_block(place + 1)
        if block.hop is not None:
            self._begin_sp(block, block.hop, end)
        elif kind in (schedule.SHORT_CBAP, schedule.CBAP):
            self.bss.cbap_until, self.bss.cbap_is_short = end, kind == schedule.SHORT_CBAP
            self.open_period(now, end, kind, airtime.CONTENTION if self.bss.cbap_is_short else airtime.IDLE)
            if not self.bss.cbap_is_short and self.bss.uses_sps:
                for station in self.followers:
                    station.contend_until_scheduled()
            self._call_contenders()
        elif kind == schedule.POLLING:
            self.open_period(now, end, kind, airtime.IDLE)
            self._poller.begin(self.plan, block, end)
        elif kind == schedule.RELAY_SWEEP:
            self.open_period(now, end, kind, airtime.TRAINING)
            if now == self.bss.tbtt + block.start_us * CHIPS_PER_US:
                self.beacons.send_relay_sweep(self._sweepers[block.turn])
        else:
            self.open_period(now, end, kind, airtime.BEACON)

    def _begin_sp(self, block: Block, hop: Hop, end: int) -> None:
        now, ledger = self.events.now, self.bss.ledger
        if block.kind == schedule.SP:
            self.open_period(now, end, block.kind, airtime.IDLE, hop)
        if block.kind != schedule.SP or not self.alive:
            ledger = AirtimeLedger()
        begin_service_period(self, hop, ledger, now, end)

    def _call_contenders(self) -> None:
        """A CBAP is open. In a long one, stations of other BSSs get their chance as often as in short ones."""
        now = self.events.now
        end = min(self.bss.cbap_until, now + max(_VISIT_CHIPS, self.settings.contention_us * CHIPS_PER_US))
        for node in [self.network.nodes[index] for index in self.bss.waiting]:
            agenda = node.agenda
            if not node.edca.wants(self.bss):
                del self.bss.waiting[node.index]
                continue
            if agenda.home is not self.bss:
                if not (agenda.expects is self.bss or node.outbox.has_frame_due(self.bss, end)):
                    continue
                is_asking = agenda.expects is self.bss and not self.bss.uses_sps
                until = min(self.bss.cbap_until, max(end, now + _ASKING_CHIPS)) if is_asking else end
                has_come = agenda.visit(self.bss, now, until, for_cbap=True)
                if agenda.service_periods and (not has_come or agenda.expects is self.bss):
                    agenda.plan_absence(now + self.bss.cbap_period, until + self.bss.cbap_period, now)
            node.edca.refresh()
        if self._takes_visitors and now + self.bss.cbap_period < self.bss.cbap_until:
            self.events.after(self.bss.cbap_period, self._call_contenders)
