"""The sweep by which clients find a relay. This goes beyond the standard."""

from collections.abc import Callable

from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.beamforming import sweeps
from sixtyhop.mac.beamforming.abft import ResponderSlots, relay_sweep_chips
from sixtyhop.mac.beamforming.audience import Audience
from sixtyhop.mac.beamforming.listener import Listener
from sixtyhop.mac.frames.control import SSW_BYTES
from sixtyhop.mac.station.path import Standing
from sixtyhop.mac.timing import MBIFS, sweep_chips
from sixtyhop.phy.medium import Sweep


class RelaySweep:
    """A relay sweeps to everyone in a block that its AP gives it, then listens for one slot."""

    def __init__(self, standing: Standing, audience: Audience) -> None:
        self._standing = standing
        self._audience = audience
        self._turn = 0

    def send(self, abft_frames: int, on_newcomer: Callable[[], None]) -> None:
        relay, path = self._standing.radio, self._standing.path
        start = relay.events.now
        if path is None or not self._standing.is_served or not relay.agenda.is_at(path.bss, start):
            return
        bss, slots = path.bss, sweeps.with_antenna_changes(relay, relay.antenna.beacon_sectors)
        end = start + sweep_chips(len(slots))
        relay.agenda.visit(bss, start, start + relay_sweep_chips(relay, abft_frames))
        self._turn += 1
        listeners = self._audience.tuned_to(relay, bss, end, self._turn)
        sweep = sweeps.send_ssw(bss, relay, None, slots, start, end + MBIFS)
        slot = ResponderSlots(bss, relay, end + MBIFS, 1, abft_frames, on_newcomer)
        relay.events.at(end, self._hear, bss, sweep, listeners, slot)

    def _hear(self, bss: Bss, sweep: Sweep, listeners: list[Listener], slot: ResponderSlots) -> None:
        relay, results = (
            self._standing.radio,
            sweeps.hear_sweep(bss, sweep, [each.radio for each in listeners], SSW_BYTES),
        )
        for listener, heard in zip(listeners, results, strict=True):
            if listener.radio.alive:
                listener.on_sweep(relay, bss, heard, True)
                if heard is not None and listener.training_target is relay:
                    slot.invite(listener, heard)
