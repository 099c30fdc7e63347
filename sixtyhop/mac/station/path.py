"""A station's path, and how it stands with it."""

from sixtyhop.core.trace import TraceSource
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.station.neighbours import Neighbour
from sixtyhop.mac.timing import NOBODY
from sixtyhop.mac.traces import PathEvent


class Path:
    """An association: with which BSS, under which AID, and over the link to which AP or relay."""

    __slots__ = ("aid", "bss", "is_cut", "link", "neighbour", "relay", "since", "tsf_origin")

    def __init__(self, bss: Bss, aid: int, neighbour: Neighbour) -> None:
        self.bss = bss
        self.aid = aid
        self.since = bss.events.now
        #: A beacon that counts from another time shows that the AP has restarted.
        self.tsf_origin = bss.tsf_origin
        #: Its relay has said that it has no path for it.
        self.is_cut = False
        self.neighbour = neighbour
        self.link = neighbour.link
        self.relay = NOBODY
        self.go_by(neighbour)

    def go_by(self, neighbour: Neighbour) -> None:
        self.neighbour, self.link = neighbour, neighbour.link
        self.relay = neighbour.peer.index if neighbour.peer.role == "relay" else NOBODY


class Standing:
    """What a station believes of its own place in the network. All its parts read this."""

    def __init__(self, radio: Radio, legacy: bool) -> None:
        self.radio = radio
        self.legacy = legacy
        self.may_use_relay = radio.role == "client" and not legacy and radio.world.options.uses_relays
        self.path: Path | None = None
        #: The AP or relay that it is trying to join.
        self.joining: Neighbour | None = None
        #: The path is given up for dead, though the station is still associated.
        self.is_lost = False
        #: Its link has failed, but under `mac.link_loss = "beacons"` it keeps the path and tries other beams.
        self.is_mending = False
        self.is_suspended = False
        #: Whether its path is a backup that it fell back on.
        self.has_failed_over = False
        #: When it began the move that gave it its path.
        self.move_started = 0
        #: Between these times it sends nothing and expects nothing, as its relay is changing AP.
        self.held_since = self.held_until = 0
        self.path_trace = TraceSource(
            "a PathEvent when this station joins, moves, loses its link or recovers"
        )

    @property
    def is_held(self) -> bool:
        """Its relay is changing AP, and has asked it to send nothing."""
        return self.radio.events.now < self.held_until

    @property
    def is_served(self) -> bool:
        """Whether, for all that it knows, it has a working path."""
        return self.path is not None and not (self.is_lost or self.is_suspended)

    def log(self, event: str, detail: str = "") -> None:
        path = self.path
        ap = "" if path is None else path.bss.name
        relay = "" if path is None or path.relay == NOBODY else path.neighbour.peer.name
        self.path_trace.fire(PathEvent(self.radio.events.now, event, self.radio.name, ap, relay, detail))
