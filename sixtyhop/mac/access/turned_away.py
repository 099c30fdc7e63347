"""The unserved stations that a full AP, or a relay, has had to refuse."""

from typing import Final

from sixtyhop.mac.air.world import World
from sixtyhop.mac.beamforming.beamformed import Beamformed

#: After its wait, a refused station is expected back within this many scans of all the channels.
_SCANS_TO_RETURN: Final = 3


class TurnedAway:
    """One node's refusals. It keeps a place that comes free for them, until they join or stay away for too long."""

    def __init__(self, world: World) -> None:
        self._world = world
        # By station: the link that it asked over, and until when it is expected back.
        self._refusals: dict[int, tuple[Beamformed, int]] = {}

    def note(self, first_hop: Beamformed, wait: int) -> None:
        """The station has been told to wait so long."""
        world = self._world
        patience = wait + _SCANS_TO_RETURN * len(world.scan_channels) * world.scan_dwell
        self._refusals[first_hop.station.index] = (first_hop, world.events.now + patience)

    def forget(self, station: int) -> None:
        self._refusals.pop(station, None)

    def forget_those_behind(self, relay: int) -> None:
        self._refusals = {
            station: each for station, each in self._refusals.items() if each[0].peer.index != relay
        }

    def clear(self) -> None:
        self._refusals.clear()

    def waiting(self) -> dict[int, Beamformed]:
        """The link of each station that still waits."""
        if not self._refusals:
            return {}
        now = self._world.events.now
        self._refusals = {station: each for station, each in self._refusals.items() if now < each[1]}
        return {station: first_hop for station, (first_hop, _) in self._refusals.items()}
