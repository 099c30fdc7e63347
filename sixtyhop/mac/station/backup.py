"""A station's backup path, and the probes that keep its beams trained."""

from functools import partial
from typing import Final

from sixtyhop.mac import airtime
from sixtyhop.mac.air.outbox import Outbox
from sixtyhop.mac.air.queued_frame import QueuedFrame
from sixtyhop.mac.beamforming.training import Refinement
from sixtyhop.mac.frames.bodies import Vendor
from sixtyhop.mac.station.listening import Listening
from sixtyhop.mac.station.neighbours import Neighbour, Neighbours
from sixtyhop.mac.station.path import Standing

_PROBE_TRIES: Final = 4
#: For this many beacon intervals after it last had a backup, a station still tries its other stored beams.
_COVERED_INTERVALS: Final = 8


class Backup:
    """The AP or relay that a station would fall back on: `neighbour`, or None."""

    def __init__(
        self, outbox: Outbox, standing: Standing, neighbours: Neighbours, listening: Listening
    ) -> None:
        self._outbox = outbox
        self._standing = standing
        self._radio = standing.radio
        self._neighbours = neighbours
        self._listening = listening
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
        chosen = self.neighbour
        if chosen is not None and self.is_ready:
            self.keep(None)
        elif chosen is not None or self._radio.events.now < self._covered_until:
            others = [
                each for each in self._neighbours.known.values() if each.rate_mbps > 0 and self._is_open(each)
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
            and neighbour.barred_until <= self._radio.events.now
            and neighbour not in self.tried
        )

    def keep(self, neighbour: Neighbour | None) -> None:
        radio = self._radio
        if neighbour is not self.neighbour:
            self._covered_until = radio.events.now + _COVERED_INTERVALS * radio.world.interval
            self.neighbour, self._last_failed = neighbour, False
            self._ticks_to_probe = radio.index % radio.settings.probe_intervals

    def on_new_path(self, neighbour: Neighbour) -> None:
        self.tried.clear()
        if neighbour is self.neighbour:
            self.keep(None)

    def tick(self) -> None:
        standing, neighbour = self._standing, self.neighbour
        if neighbour is None or neighbour.is_in_use or standing.joining is not None or standing.is_lost:
            return
        if neighbour.beams is None:
            self._listening.train_with(self._listening.training_target or neighbour.peer)
            return
        self._ticks_to_probe -= 1
        bss = neighbour.bss
        if bss is None or (self._ticks_to_probe >= 0 and not self._last_failed):
            return
        self._ticks_to_probe = self._radio.settings.probe_intervals - 1
        probe: QueuedFrame
        if self._last_failed or neighbour.has_drifted or neighbour.sectors_to_sweep > 0:
            probe = Refinement(neighbour, neighbour.link, bss)
        else:
            probe = QueuedFrame(
                neighbour.link, bss, Vendor(bss.world.upper.probe_content), kind=airtime.TRAINING
            )
        probe.try_limit = _PROBE_TRIES
        probe.on_done = partial(self._probed, neighbour, probe)
        self._outbox.post(probe)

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
