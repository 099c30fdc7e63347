"""An AP's beacon intervals: it plans each, sends its header, and hands the plan to the DTI."""

from typing import Final

from sixtyhop.core.time import CHIPS_PER_US, ceil_us
from sixtyhop.mac import airtime
from sixtyhop.mac.access.dti import Dti
from sixtyhop.mac.access.end import End
from sixtyhop.mac.access.plan import CBAP, SHORT_CBAP
from sixtyhop.mac.access.truncation import Recall
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.ap.ati import Announcer
from sixtyhop.mac.ap.bti import Beacons
from sixtyhop.mac.ap.budget import Upkeep, refuse_full_interval, refuse_unlawful_header
from sixtyhop.mac.ap.lending import Lender
from sixtyhop.mac.ap.member import Member
from sixtyhop.mac.ap.members import Members
from sixtyhop.mac.ap.paths import Paths
from sixtyhop.mac.ap.planner import Planner
from sixtyhop.mac.ap.polling import Poller
from sixtyhop.mac.ap.schedule import Allocator
from sixtyhop.mac.ap.wants import Wants
from sixtyhop.mac.beamforming.abft import relay_sweep_chips
from sixtyhop.mac.timing import MBIFS

#: The DTI's start stays put unless the header shrinks by more than this, which saves laying it out anew.
_HEADER_SLACK_US: Final = 40
#: An AP without signalling still opens short CBAPs for this many intervals after a station has trained.
_NEWCOMER_INTERVALS: Final = 4


class Intervals:
    """Runs one beacon interval after another. They run on, empty, while the AP is off."""

    def __init__(
        self, ends: list[End], bss: Bss, members: Members, paths: Paths, beacons: Beacons, planner: Planner
    ) -> None:
        self._end = ends[bss.index]
        self._radio = self._end.radio
        self._bss = bss
        self._members = members
        self._paths = paths
        self._beacons = beacons
        self._planner = planner
        self._dti = dti = Dti(bss, ends)
        self._allocator = Allocator(bss, members, planner.is_static)
        self._announcer = Announcer(self._radio, bss, members, beacons, self._allocator)
        wants = Wants(bss, dti, members, planner)
        lender = Lender(self._radio, bss, dti, members, wants)
        dti.on_sp, dti.recall = lender.on_sp, Recall(lender.on_returned)
        members.on_packets = lender.on_packets
        dti.on_polling = Poller(self._radio, bss, dti, members, planner, lender, wants).begin
        dti.on_newcomer = beacons.on_newcomer = self.expect_newcomer
        self._sweep_turn = self._header_us = 0
        self._newcomers_until = -1

    def start(self) -> None:
        bss = self._bss
        bss.events.at(bss.next_tbtt, self._begin)
        if bss.next_tbtt and self._members.all:
            self._make_plan(with_signalling=False)
            self._dti.begin_warm()

    def expect_newcomer(self) -> None:
        self._newcomers_until = self._bss.interval_number + _NEWCOMER_INTERVALS
        self._dti.takes_visitors = True

    def _begin(self) -> None:
        bss, radio = self._bss, self._radio
        bss.interval_number += 1
        bss.tbtt, bss.next_tbtt = bss.next_tbtt, bss.next_tbtt + bss.interval
        bss.events.at(bss.next_tbtt, self._begin)
        bss.world.fingerprint.flush()
        if not radio.alive:
            bss.ledger.open(bss.tbtt, bss.next_tbtt, airtime.IDLE)
        elif not radio.agenda.alive:
            radio.agenda.power(True)
            bss.tsf_origin = bss.tbtt
        self._end.outbox.release_kept(bss.tbtt)
        for member in self._announcer.given_up():
            self._paths.drop(member)
        ati = self._make_plan(with_signalling=radio.alive)
        self._beacons.send(self._dti.plan, ati, self._allocator)
        if ati is not None:
            bss.events.at(ati[0], self._announcer.start, ati[1])
        bss.events.at(bss.header_until, self._begin_dti)

    def _begin_dti(self) -> None:
        self._announcer.conclude()
        self._dti.unannounced_us = self._announcer.unannounced()
        self._dti.begin()

    def _make_plan(self, with_signalling: bool) -> tuple[int, int] | None:
        """Returns the ATI's start and end. The header and the schedule each depend on the other's length."""
        bss, dti, beacons, planner = self._bss, self._dti, self._beacons, self._planner
        interval_us, settings = bss.interval // CHIPS_PER_US, self._radio.settings
        beacons.contents = bss.world.upper.beacon_contents(bss.index) if with_signalling else ()
        self._announcer.begin()
        sweepers = self._choose_sweepers()
        dti.sweepers = self._allocator.sweepers = [relay.node for relay in sweepers]
        sweeps_us = [ceil_us(relay_sweep_chips(relay.radio, settings.abft_frames)) for relay in sweepers]
        dti.takes_visitors = bss.world.options.signalling or bss.interval_number <= self._newcomers_until
        planner.begin(dti.takes_visitors, sweeps_us)
        may_shrink = not planner.is_static
        while True:
            plan = planner.lay_out(self._header_us)
            ati_us = ceil_us(self._announcer.prepare(plan))
            beacon_bytes = beacons.frame_bytes(plan, ati_us > 0)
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
            refuse_full_interval(bss.name, interval_us, header)
            self._header_us, may_shrink = needed_us + (_HEADER_SLACK_US // 2 if ati_us else 0), False
        refuse_full_interval(bss.name, interval_us, header + planner.upkeep())
        refuse_unlawful_header(bss.name, beacon_bytes, ceil_us(bti_chips), self._header_us - ati_start_us)
        dti.plan = self._end.plan = self._end.told = plan
        self._allocator.truncatable = plan.truncatable
        bss.opens_cbaps = any(block.kind in (CBAP, SHORT_CBAP) for block in plan.blocks)
        bss.header_until = bss.tbtt + self._header_us * CHIPS_PER_US
        bss.sweeps_chips = (self._header_us + sum(sweeps_us)) * CHIPS_PER_US
        return (bss.tbtt + ati_start_us * CHIPS_PER_US, bss.header_until - MBIFS) if ati_us else None

    def _choose_sweepers(self) -> list[Member]:
        relays = [
            each for each in self._members.all.values() if each.radio.role == "relay" and not each.legacy
        ]
        count = min(self._radio.settings.relay_sweeps, len(relays)) if self._bss.world.has_relay_users else 0
        first, self._sweep_turn = self._sweep_turn, self._sweep_turn + count
        return [relays[(first + step) % len(relays)] for step in range(count)]
