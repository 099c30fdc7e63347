"""The source of a flow that carries TCP."""

from collections.abc import Callable

from sixtyhop.mac.packets.inlet import Inlet


class SegmentInlet(Inlet):
    """An inlet whose packets get their octets only when a capture asks. Its carrier sets `encode`."""

    def __init__(self, payload_bytes: int) -> None:
        Inlet.__init__(self, payload_bytes)
        self.encode: Callable[[int], bytes | None] = lambda packet: None

    def content(self, packet: int) -> bytes | None:
        return self.encode(packet)
