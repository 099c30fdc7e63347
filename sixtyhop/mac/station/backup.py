"""A station's backup path, and the probes that keep its beams trained."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Final

from sixtyhop.mac import airtime
from sixtyhop.mac.air.queued_frame import QueuedFrame
from sixtyhop.mac.beamforming.training import Refinement
from sixtyhop.mac.station.neighbours import Neighbour

if TYPE_CHECKING:
    from sixtyhop.mac.station.station import Station

_PROBE_TRIES: Final = 4
#: For this many beacon intervals after it last had a backup, a station still tries its other stored beams.
_GRACE_INTERVALS: Final = 8


class Backup:
    """`neighbour` is the AP or relay to fall back on, or None."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self.neighbour: Neighbour | None = None
        #: The peers that it has tried since its path failed.
        self.tried: list[Neighbour] = []
        self._covered_until = 0
        self._ticks_to_probe = 0
        self._last_failed = False

    @property
    def is_ready(self) -> bool:
        return self.neighbour is not None and self._is_open(self.neighbour)

    def take(self) -> Neighbour | None:
        """The next peer to try: the backup, or if that has failed or is being replaced, the best of the others."""
        station, chosen = self._station, self.neighbour
        if chosen is not None and self.is_ready:
            self.keep(None)
        elif chosen is not None or station.events.now < self._covered_until:
            others = [
                each for each in station.neighbours.values() if each.rate_mbps > 0 and self._is_open(each)
            ]
            chosen = max(others, key=_promise, default=None)
        if chosen is not None:
            self.tried.append(chosen)
        return chosen

    def _is_open(self, neighbour: Neighbour) -> bool:
        return (
            neighbour.beams is not None
            and neighbour.bss is not None
            and not neighbour.is_in_use
            and neighbour.barred_until <= self._station.events.now
            and neighbour not in self.tried
        )

    def keep(self, neighbour: Neighbour | None) -> None:
        if neighbour is not self.neighbour:
            self._covered_until = self._station.events.now + _GRACE_INTERVALS * self._station.network.interval
            self.neighbour, self._last_failed = neighbour, False
            self._ticks_to_probe = self._station.index % self._station.settings.probe_intervals
            if neighbour is not None:
                neighbour.bss = self._station.network.bss_of(neighbour.peer) or neighbour.bss

    def tick(self) -> None:
        station, neighbour = self._station, self.neighbour
        if neighbour is None or neighbour.is_in_use or station.change is not None:
            return
        # The APs tell each other where a relay is now.
        neighbour.bss = bss = station.network.bss_of(neighbour.peer) or neighbour.bss
        if neighbour.beams is None:
            station.training_target = station.training_target or neighbour.peer
            return
        self._ticks_to_probe -= 1
        if bss is None or (self._ticks_to_probe >= 0 and not self._last_failed):
            return
        self._ticks_to_probe = station.settings.probe_intervals - 1
        probe: QueuedFrame
        if self._last_failed or neighbour.has_drifted or neighbour.sectors_to_sweep > 0:
            probe = Refinement(neighbour, neighbour.link, bss.bss)
        else:
            probe = station.vendor_frame(
                neighbour.link, bss.bss, station.network.upper.probe_content, kind=airtime.TRAINING
            )
        probe.try_limit = _PROBE_TRIES
        probe.on_done = partial(self._probed, neighbour, probe)
        station.outbox.post(probe)

    def _probed(self, neighbour: Neighbour, probe: QueuedFrame, answered: bool) -> None:
        if not probe.tries or neighbour.is_in_use:
            return
        self._last_failed = not answered and neighbour is self.neighbour
        if answered:
            neighbour.probed()
        elif probe.bss.uses_sps:
            neighbour.miss()
        else:
            neighbour.miss_among_data()


def _promise(neighbour: Neighbour) -> tuple[bool, bool, float]:
    """A relay may be taken, so an AP that will hear the request comes first."""
    return neighbour.contact_probability > 0.5, neighbour.peer.role == "ap", neighbour.snr_db
