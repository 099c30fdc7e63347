"""Carries unicasts hop by hop: in frames along stations' paths, and between APs on the backbone."""

from collections.abc import Callable
from typing import Final

from sixtyhop.core.time import CHIPS_PER_MS
from sixtyhop.mac.network import Network
from sixtyhop.mac.node import Node
from sixtyhop.mac.station.station import Station

#: A station in an outage holds its messages back, this long at a time, so that its data goes first.
_HOLD_CHIPS: Final = 10 * CHIPS_PER_MS
_MOST_HOLDS: Final = 10


class Router:
    """`deliver(node, content, crossed_air)` runs at the addressee."""

    def __init__(self, network: Network, deliver: Callable[[Node, bytes, bool], None]) -> None:
        self._network = network
        self._deliver = deliver

    def originate(
        self, origin: Node, destination: Node, content: bytes, can_wait: bool, holds: int = 0
    ) -> None:
        if isinstance(origin, Station) and origin.ap is not None:
            watch, events = origin.watch, origin.events
            is_new = watch.outage_since is not None and events.now - origin.attached_at < _HOLD_CHIPS
            if watch.is_lost or is_new:
                if holds < _MOST_HOLDS:
                    events.after(
                        _HOLD_CHIPS, self.originate, origin, destination, content, can_wait, holds + 1
                    )
                return
        self.forward(origin, destination, content, can_wait)

    def forward(
        self, here: Node, destination: Node, content: bytes, can_wait: bool, sender: Node | None = None
    ) -> None:
        """Take the next hop. `sender` is the node whose frame last carried it, if any has."""
        network = self._network
        if not here.alive:
            return
        if here is destination:
            self._deliver(here, content, sender is not None)
        elif isinstance(here, Station):
            if here.client is not None and here.client is destination:
                _post(here.client, False, content, can_wait)
            elif here.ap is not None and sender is not here.primary.receiver:
                _post(here, True, content, can_wait)
        elif (ap := network.bss_of(destination)) is here and isinstance(destination, Station):
            if (destination.relay or destination).ap is here:
                _post(destination.relay or destination, False, content, can_wait)
        elif ap is not None:
            network.events.after(
                network.backbone_delay, self.forward, ap, destination, content, can_wait, sender
            )


def _post(station: Station, upward: bool, content: bytes, can_wait: bool) -> None:
    """Send it over the station's own link."""
    if station.ap is not None:
        link = station.primary if upward else station.primary.back
        frame = station.network.nodes[link.sender.index].vendor_frame(link, station.ap.bss, content)
        if can_wait:
            station.keep_for_sp(frame)
        else:
            station.network.post(frame)
