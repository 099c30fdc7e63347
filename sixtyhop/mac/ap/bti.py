"""The beacon transmission interval (BTI): the sweep by which stations find an AP, and the A-BFT after it."""

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Final

from sixtyhop.core.time import CHIPS_PER_US, ceil_us
from sixtyhop.mac import airtime
from sixtyhop.mac.access.plan import Plan
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.ap.cluster import BeaconSlot
from sixtyhop.mac.ap.schedule import Allocator
from sixtyhop.mac.beamforming import sweeps
from sixtyhop.mac.beamforming.abft import ResponderSlots
from sixtyhop.mac.beamforming.audience import Audience
from sixtyhop.mac.beamforming.listener import Listener
from sixtyhop.mac.frames import elements
from sixtyhop.mac.frames.beacon import Clustering, beacon_bytes, dmg_beacon
from sixtyhop.mac.frames.fields import node_address
from sixtyhop.mac.timing import MBIFS, abft_slot_chips, sweep_chips
from sixtyhop.phy.mcs import CONTROL, MAX_CONTROL_PSDU_BYTES
from sixtyhop.phy.medium import Sweep

_MAX_BEACON_SP_US: Final = 2040
#: The beacon for which a cluster's Beacon SPs are sized.
_TYPICAL_BEACON_BYTES: Final = 200


class Beacons:
    """An AP's beacons. It sweeps one antenna in a BTI, so a whole sweep takes `len(fragments)` intervals."""

    #: Called when a station has trained in the A-BFT.
    on_newcomer: Callable[[], None]

    def __init__(self, radio: Radio, bss: Bss, slot: BeaconSlot, audience: Audience) -> None:
        self._radio = radio
        self._bss = bss
        self._slot = slot
        self._audience = audience
        self._operation = radio.edmg_operation(bss)
        antenna, settings = radio.antenna, radio.settings
        self.fragments: list[tuple[int, ...]] = []
        per_antenna = [
            tuple(beams) for _, beams in groupby(antenna.beacon_sectors, lambda b: antenna.sector_id(b)[0])
        ]
        pieces = -(-settings.beacon_span // len(per_antenna))
        for beams in per_antenna:
            size = -(-len(beams) // pieces)
            self.fragments += [beams[first : first + size] for first in range(0, len(beams), size)]
        bss.sweep_intervals = len(self.fragments)
        is_clustered = settings.clustering and bss.world.options.interference
        self.quiet_us = slot.others_us if is_clustered else ()
        typical = sweep_chips(len(self.fragments[0]), CONTROL.txtime(_TYPICAL_BEACON_BYTES))
        self.beacon_sp_us = min(-(-ceil_us(typical) // 8) * 8, _MAX_BEACON_SP_US)
        self.abft_chips = settings.abft_slots * abft_slot_chips(settings.abft_frames)
        #: The vendor contents of this interval's beacons.
        self.contents: Sequence[bytes] = ()
        #: The stations that read them, and so have them to pass on.
        self.heard_by: set[int] = set()

    @property
    def beams(self) -> tuple[int, ...]:
        return self.fragments[self._bss.interval_number % len(self.fragments)]

    @property
    def completes_sweep(self) -> bool:
        return (self._bss.interval_number + 1) % len(self.fragments) == 0

    def frame_bytes(self, plan: Plan, has_ati: bool, with_vendor: bool = True) -> int:
        """Vendor elements for which the longest control PSDU has no room are left out."""
        element_bytes = (
            elements.extended_schedule_bytes(len(plan.broadcast)) + has_ati * elements.NEXT_DMG_ATI_BYTES
        ) + len(self._operation)
        length = beacon_bytes(element_bytes, clustered=bool(self.quiet_us))
        for count, content in enumerate(self.contents if with_vendor else ()):
            if length + elements.vendor_bytes(len(content)) > MAX_CONTROL_PSDU_BYTES:
                self.contents = self.contents[:count]
                break
            length += elements.vendor_bytes(len(content))
        return length

    def bti_chips(self, frame_bytes: int) -> int:
        return sweep_chips(len(self.beams), CONTROL.txtime(frame_bytes))

    def send(self, plan: Plan, ati: tuple[int, int] | None, allocator: Allocator) -> None:
        """The BTI, from now, and the A-BFT after it. Stations listen even to an AP that is off."""
        radio, bss, start = self._radio, self._bss, self._bss.events.now
        frame_bytes = self.frame_bytes(plan, ati is not None)
        end = start + self.bti_chips(frame_bytes)
        listeners = self._audience.tuned_to(radio, bss, end, bss.interval_number // len(self.fragments))
        sweep = None
        if radio.alive:
            self._open_period(start, end + MBIFS, "BTI", airtime.BEACON)
            for content in self.contents:
                bss.world.fingerprint.add_payload(content)
            body = self._elements(plan, ati, allocator) if bss.world.air_trace.listeners else b""

            def encode(frame: sweeps.SweepFrame) -> bytes:
                return self._encode(frame, end, plan, ati is not None, body)

            sweep = sweeps.send_sweep(
                bss, radio, None, self.beams, start, CONTROL.txtime(frame_bytes), encode
            )
        bare_end = start + self.bti_chips(self.frame_bytes(plan, ati is not None, with_vendor=False))
        bss.events.at(end, self._hear, sweep, listeners, frame_bytes, bare_end)

    def _open_period(self, start: int, end: int, kind: str, filler: int) -> None:
        if self._radio.agenda.alive:
            self._bss.ledger.open(start, end, filler)
            self._bss.trace_period(start, end, kind)

    def _hear(self, sweep: Sweep | None, listeners: list[Listener], frame_bytes: int, bare_end: int) -> None:
        radio, bss, now, settings = self._radio, self._bss, self._bss.events.now, self._radio.settings
        abft = ResponderSlots(
            bss, radio, now + MBIFS, settings.abft_slots, settings.abft_frames, self.on_newcomer
        )
        if sweep is not None and radio.agenda.alive:
            bss.ledger.charge(airtime.BEACON, bare_end)
            bss.ledger.charge(airtime.SIGNALLING, now)
            bss.events.at(now + MBIFS, self._open_period, now + MBIFS, abft.end, "A-BFT", airtime.TRAINING)
            results = sweeps.hear_sweep(bss, sweep, [each.radio for each in listeners], frame_bytes)
        else:
            results = [None] * len(listeners)
        is_last, self.heard_by = self.completes_sweep, set()
        for listener, heard in zip(listeners, results, strict=True):
            if not listener.radio.alive:
                continue
            listener.on_sweep(radio, bss, heard, is_last)
            if heard is not None:
                self.heard_by.add(listener.radio.index)
                listener.on_beacon(bss, self.contents)
                if listener.training_target is radio:
                    abft.invite(listener, heard)

    def _elements(self, plan: Plan, ati: tuple[int, int] | None, allocator: Allocator) -> bytes:
        body = elements.extended_schedule(allocator.allocations(plan.broadcast))
        if ati is not None:
            body += elements.next_dmg_ati(
                start_us=self._bss.tsf_us(ati[0]), duration_us=(ati[1] - ati[0]) // CHIPS_PER_US
            )
        return body + self._operation + b"".join(map(elements.vendor, self.contents))

    def _encode(
        self, frame: sweeps.SweepFrame, bti_end: int, plan: Plan, has_ati: bool, body: bytes
    ) -> bytes:
        bss, slot, settings = self._bss, self._slot, self._radio.settings
        clustering = None
        if self.quiet_us:
            clustering = Clustering(
                cluster_id=node_address(slot.synchroniser),
                beacon_sp_us=self.beacon_sp_us,
                max_members=slot.slots,
                synchronising=slot.synchroniser == bss.index,
            )
        return dmg_beacon(
            bss.address,
            duration_us=ceil_us(bti_end - frame.end),
            tsf_us=bss.tsf_us(frame.start),
            cdown=frame.cdown
            + sum(map(len, self.fragments[bss.interval_number % len(self.fragments) + 1 :])),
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
