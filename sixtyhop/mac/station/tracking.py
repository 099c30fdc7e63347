"""The upkeep of the beams on a station's own link."""

from sixtyhop.mac.air.outbox import Outbox
from sixtyhop.mac.beamforming.training import refine_by_contention
from sixtyhop.mac.station.path import Standing
from sixtyhop.mac.station.routes import Routes


class Tracking:
    """Asks for a new sweep every `mac.retrain_intervals`. Training goes with the link's traffic, if it has any."""

    def __init__(self, outbox: Outbox, standing: Standing, routes: Routes) -> None:
        self._outbox = outbox
        self._standing = standing
        self._routes = routes
        self._ticks = 0

    def tick(self) -> None:
        radio, path = self._standing.radio, self._standing.path
        self._ticks += 1
        if path is None:
            return
        neighbour, period = path.neighbour, radio.settings.retrain_intervals
        # Stations take their turns at different times.
        if period and (self._ticks + 7 * radio.index) % period == 0:
            neighbour.ask_for_sweep()
        neighbour.training_due = neighbour.training_due or neighbour.sectors_to_sweep > 0
        if neighbour.training_due and not (self._standing.is_lost or self._routes.is_active):
            refine_by_contention(neighbour, path.bss, self._outbox)
