"""What the MAC asks of and tells the layer above it, which by default does nothing."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sixtyhop.mac.ap.access_point import AccessPoint
    from sixtyhop.mac.node import Node
    from sixtyhop.mac.station.station import Station


class Upper:
    """A content is the opaque inside of one of our vendor elements."""

    #: What a probe of a backup path carries.
    probe_content = b""

    def on_start(self) -> None:
        """The network is about to run. After a warm start, its stations know their links."""

    def beacon_contents(self, ap: AccessPoint) -> Sequence[bytes]:
        """Called at each TBTT."""
        return ()

    def announce_contents(self, ap: AccessPoint, station: Station) -> Sequence[bytes]:
        return ()

    def on_notices(self, station: Station, sender: Node, contents: Sequence[bytes], of_beacon: bool) -> None:
        """The station has received these in a beacon, or else in an Announce frame."""

    def on_vendor(self, receiver: Node, sender: Node, content: bytes) -> None:
        """A Vendor Specific Public Action frame has arrived."""

    def on_tick(self, station: Station) -> None:
        """Called once a beacon interval, at the station's own phase."""

    def on_path(self, station: Station, succeeded: bool, ordered: bool) -> None:
        """The station has gained, changed or lost its path, or an ordered move has failed."""

    def on_switched(self, node: Node) -> None:
        """The node has been switched on or off."""
