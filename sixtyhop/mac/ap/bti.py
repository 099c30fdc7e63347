"""The sweeps by which stations find APs and relays: the BTI with its A-BFT, and a relay's own."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Final

from sixtyhop.core.time import CHIPS_PER_US, ceil_us
from sixtyhop.mac import airtime
from sixtyhop.mac.ap.schedule import Plan
from sixtyhop.mac.beamforming import sweeps
from sixtyhop.mac.beamforming.abft import ResponderSlots
from sixtyhop.mac.frames import elements
from sixtyhop.mac.frames.beacon import Clustering, beacon_bytes, dmg_beacon
from sixtyhop.mac.frames.control import SSW_BYTES
from sixtyhop.mac.timing import MBIFS, abft_slot_chips, sweep_chips
from sixtyhop.phy.mcs import CONTROL, MAX_CONTROL_PSDU_BYTES
from sixtyhop.phy.medium import Sweep

if TYPE_CHECKING:
    from sixtyhop.mac.ap.access_point import AccessPoint
    from sixtyhop.mac.node import Node
    from sixtyhop.mac.station.station import Station

_MAX_BEACON_SP_US: Final = 2040
#: The beacon for which a cluster's Beacon SPs are sized.
_TYPICAL_BEACON_BYTES: Final = 200


class Beacons:
    """An AP sweeps one antenna in a BTI, so a whole sweep takes `len(fragments)` intervals."""

    def __init__(self, ap: AccessPoint) -> None:
        self._ap = ap
        antenna, settings = ap.antenna, ap.settings
        self.fragments: list[tuple[int, ...]] = []
        per_antenna = [
            tuple(beams) for _, beams in groupby(antenna.beacon_sectors, lambda b: antenna.sector_id(b)[0])
        ]
        pieces = -(-settings.beacon_span // len(per_antenna))
        for beams in per_antenna:
            size = -(-len(beams) // pieces)
            self.fragments += [beams[first : first + size] for first in range(0, len(beams), size)]
        ap.bss.sweep_intervals = len(self.fragments)
        is_clustered = settings.clustering and ap.network.options.interference
        self.quiet_us = ap.slot.others_us if is_clustered else ()
        typical = sweep_chips(len(self.fragments[0]), CONTROL.txtime(_TYPICAL_BEACON_BYTES))
        self.beacon_sp_us = min(-(-ceil_us(typical) // 8) * 8, _MAX_BEACON_SP_US)
        self.abft_chips = settings.abft_slots * abft_slot_chips(settings.abft_frames)
        #: The vendor contents of this interval's beacons.
        self.contents: Sequence[bytes] = ()

    @property
    def beams(self) -> tuple[int, ...]:
        return self.fragments[self._ap.interval_number % len(self.fragments)]

    @property
    def completes_sweep(self) -> bool:
        return (self._ap.interval_number + 1) % len(self.fragments) == 0

    def frame_bytes(self, plan: Plan, has_ati: bool, with_vendor: bool = True) -> int:
        """Vendor elements for which the longest control PSDU has no room are left out."""
        element_bytes = (
            elements.extended_schedule_bytes(len(plan.broadcast)) + has_ati * elements.NEXT_DMG_ATI_BYTES
        )
        length = beacon_bytes(element_bytes, clustered=bool(self.quiet_us))
        for count, content in enumerate(self.contents if with_vendor else ()):
            if length + elements.vendor_bytes(len(content)) > MAX_CONTROL_PSDU_BYTES:
                self.contents = self.contents[:count]
                break
            length += elements.vendor_bytes(len(content))
        return length

    def bti_chips(self, frame_bytes: int) -> int:
        return sweep_chips(len(self.beams), CONTROL.txtime(frame_bytes))

    def send(self, plan: Plan, ati: tuple[int, int] | None) -> None:
        """The BTI, from now, and the A-BFT after it. Stations listen even to an AP that is off."""
        ap, start = self._ap, self._ap.events.now
        frame_bytes = self.frame_bytes(plan, ati is not None)
        end = start + self.bti_chips(frame_bytes)
        listeners = self._listeners(ap, end, ap.interval_number // len(self.fragments))
        sweep = None
        if ap.alive:
            ap.open_period(start, end + MBIFS, "BTI", airtime.BEACON)
            for content in self.contents:
                ap.network.fingerprint.add_payload(content)
            body = self._elements(plan, ati) if ap.network.air_trace.listeners else b""

            def encode(frame: sweeps.SweepFrame) -> bytes:
                return self._encode(frame, end, plan, ati is not None, body)

            sweep = sweeps.send_sweep(
                ap.bss, ap, None, self.beams, start, CONTROL.txtime(frame_bytes), encode
            )
        bare_end = start + self.bti_chips(self.frame_bytes(plan, ati is not None, with_vendor=False))
        ap.events.at(end, self._hear, sweep, listeners, frame_bytes, bare_end)

    def relay_sweep_chips(self, relay: Station) -> int:
        slots = sweeps.with_antenna_changes(relay, relay.antenna.beacon_sectors)
        return sweep_chips(len(slots)) + MBIFS + abft_slot_chips(self._ap.settings.abft_frames)

    def send_relay_sweep(self, relay: Station) -> None:
        """A relay sweeps to everyone, then listens for one slot. This goes beyond the standard."""
        ap, start = self._ap, self._ap.events.now
        if relay.ap is not ap or not relay.is_served or not relay.agenda.is_at(ap.bss, start):
            return
        slots = sweeps.with_antenna_changes(relay, relay.antenna.beacon_sectors)
        end = start + sweep_chips(len(slots))
        relay.agenda.visit(ap.bss, start, start + self.relay_sweep_chips(relay))
        relay.relay_sweeps += 1
        listeners = self._listeners(relay, end, relay.relay_sweeps)
        sweep = sweeps.send_ssw(ap.bss, relay, None, slots, start, end + MBIFS)
        ap.events.at(end, self._hear_relay, relay, sweep, listeners)

    def _listeners(self, sender: Node, end: int, turn: int) -> list[Station]:
        ap = self._ap
        return ap.network.stations_among(
            [each.radio.index for each in ap.network.audience.tuned_to(sender, ap.bss, end, turn)]
        )

    def _hear(self, sweep: Sweep | None, listeners: list[Station], frame_bytes: int, bare_end: int) -> None:
        ap, now = self._ap, self._ap.events.now
        abft = ResponderSlots(
            ap.bss, ap, now + MBIFS, ap.settings.abft_slots, ap.settings.abft_frames, ap.expect_newcomer
        )
        if sweep is not None and ap.alive:
            ap.bss.ledger.charge(airtime.BEACON, bare_end)
            ap.bss.ledger.charge(airtime.SIGNALLING, now)
            ap.events.at(now + MBIFS, ap.open_period, now + MBIFS, abft.end, "A-BFT", airtime.TRAINING)
            results = sweeps.hear_sweep(ap.bss, sweep, listeners, frame_bytes)
        else:
            results = [None] * len(listeners)
        is_last, upper = self.completes_sweep, ap.network.upper
        for station, heard in zip(listeners, results, strict=True):
            if not station.alive:
                continue
            station.listener.on_sweep(ap, ap.bss, heard, is_last)
            if heard is not None:
                ap.announcer.heard_contents[station] = None
                if self.contents:
                    upper.on_notices(station.index, ap.index, self.contents, True)
                if station.training_target is ap:
                    abft.invite(station.listener, heard)

    def _hear_relay(self, relay: Station, sweep: Sweep, listeners: list[Station]) -> None:
        ap = self._ap
        slot = ResponderSlots(
            ap.bss, relay, sweep.end + MBIFS, 1, ap.settings.abft_frames, ap.expect_newcomer
        )
        for station, heard in zip(
            listeners, sweeps.hear_sweep(ap.bss, sweep, listeners, SSW_BYTES), strict=True
        ):
            if station.alive:
                station.listener.on_sweep(relay, ap.bss, heard, True)
                if heard is not None and station.training_target is relay:
                    slot.invite(station.listener, heard)

    def _elements(self, plan: Plan, ati: tuple[int, int] | None) -> bytes:
        ap = self._ap
        body = elements.extended_schedule(ap.allocations(plan.broadcast))
        if ati is not None:
            body += elements.next_dmg_ati(
                start_us=ap.bss.tsf_us(ati[0]), duration_us=(ati[1] - ati[0]) // CHIPS_PER_US
            )
        return body + b"".join(map(elements.vendor, self.contents))

    def _encode(
        self, frame: sweeps.SweepFrame, bti_end: int, plan: Plan, has_ati: bool, body: bytes
    ) -> bytes:
        ap, settings = self._ap, self._ap.settings
        clustering = None
        if self.quiet_us:
            clustering = Clustering(
                cluster_id=ap.network.aps[ap.slot.synchroniser].address,
                beacon_sp_us=self.beacon_sp_us,
                max_members=ap.slot.slots,
                synchronising=ap.slot.synchroniser == ap.index,
            )
        return dmg_beacon(
            ap.address,
            duration_us=ceil_us(bti_end - frame.end),
            tsf_us=ap.bss.tsf_us(frame.start),
            cdown=frame.cdown + sum(map(len, self.fragments[ap.interval_number % len(self.fragments) + 1 :])),
            sector=frame.sector,
            antenna=frame.antenna,
            interval_tu=settings.beacon_interval_tu,
            abft_slots=settings.abft_slots,
            abft_frames=settings.abft_frames,
            ati=has_ati,
            sweep_span=len(self.fragments),
            cbap_only=plan.is_cbap_only,
            clustering=clustering,
            elements=body,
        )
