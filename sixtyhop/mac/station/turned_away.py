"""The unserved stations that a full AP, or a relay, has had to refuse."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from sixtyhop.mac.timing import REFUSAL_WAIT

if TYPE_CHECKING:
    from sixtyhop.mac.station.neighbours import Neighbour
    from sixtyhop.mac.station.station import Station

#: After its wait, a refused station is expected back within this many scans of all the channels.
_SCANS_TO_RETURN: Final = 3


class TurnedAway:
    """A place that comes free is kept for these, until they join somewhere or stay away for too long."""

    def __init__(self) -> None:
        #: By station: the first hop that it asked for, and when.
        self.refusals: dict[Station, tuple[Neighbour, int]] = {}

    def note(self, first_hop: Neighbour) -> None:
        self.refusals[first_hop.owner] = (first_hop, first_hop.station.events.now)

    def waiting(self) -> dict[Station, Neighbour]:
        """Those that still wait, with their first hops. The APs tell each other who has joined."""
        for station, (_, refused_at) in list(self.refusals.items()):
            network = station.network
            patience = (
                REFUSAL_WAIT + _SCANS_TO_RETURN * len(network.world.scan_channels) * network.world.scan_dwell
            )
            if station.attached_at >= refused_at or station.events.now >= refused_at + patience:
                del self.refusals[station]
        return {station: first_hop for station, (first_hop, _) in self.refusals.items()}
