"""An AP."""

from collections.abc import Sequence

from sixtyhop.mac import airtime
from sixtyhop.mac.access.end import End
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.ap.admission import Admission
from sixtyhop.mac.ap.bti import Beacons
from sixtyhop.mac.ap.cluster import BeaconSlot
from sixtyhop.mac.ap.distribution import Distribution
from sixtyhop.mac.ap.forwarding import Forwarding
from sixtyhop.mac.ap.interval import Intervals
from sixtyhop.mac.ap.members import Members
from sixtyhop.mac.ap.paths import Paths
from sixtyhop.mac.ap.planner import Planner
from sixtyhop.mac.ap.reception import ApReception
from sixtyhop.mac.ap.relay_links import RelayLinks
from sixtyhop.mac.beamforming.audience import Audience


class AccessPoint:
    """An AP: it owns its parts and wires them together."""

    def __init__(
        self,
        radio: Radio,
        channels: Sequence[int],
        slot: BeaconSlot,
        ends: list[End],
        audience: Audience,
        distribution: Distribution,
    ) -> None:
        self.radio = radio
        self.index, self.name = radio.index, radio.name
        self.end = end = End(radio, ends)
        self.bss = bss = Bss(radio.world, radio.index, channels, radio.settings, slot.offset_us)
        radio.agenda.settle_in(bss)
        self.members = members = Members(radio)
        beacons = Beacons(radio, bss, slot, audience)
        self.planner = Planner(radio, bss, slot, members, beacons.beacon_sp_us, beacons.quiet_us)
        paths = Paths(end, bss, members, distribution, self.planner.move_elsewhere)
        self.admission = Admission(end, bss, members, paths, distribution)
        self.forwarding = Forwarding(end, bss, members, paths, distribution)
        self.intervals = Intervals(ends, bss, members, paths, beacons, self.planner)
        relay_links = RelayLinks(end, bss, members, paths, self.intervals.expect_newcomer)
        end.belong_to(ApReception(end, members, paths, self.admission, self.forwarding, relay_links))

    def switch(self, on: bool) -> None:
        """It comes back knowing nobody, and hears nothing until it starts its BSS anew at the next TBTT."""
        radio = self.radio
        if on != radio.alive:
            radio.power(on)
            radio.agenda.power(False)
            self.admission.clear()
            self.end.clear()
            self.bss.ledger.open(radio.events.now, self.bss.next_tbtt, airtime.IDLE)
            self.bss.ledger.is_off = not on
            radio.world.upper.on_switched(radio.index)
            radio.world.channel_trace.fire()
