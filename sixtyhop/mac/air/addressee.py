"""What a radio hands up to its node."""

from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.frames.bodies import Body


class Addressee:
    """The node behind a radio. These calls are the only way in for what other nodes have sent."""

    def accepts(self, sender: int, body: Body) -> bool:
        """False if the node has stopped listening for such a frame, which then gets no Ack."""
        return True

    def on_frame(self, sender: int, bss: Bss, body: Body) -> None:
        """A management frame has arrived, for the first time."""

    def on_stranger(self, sender: int, bss: Bss) -> None:
        """A frame that needs an association has come from a node that is not among the radio's `peers`."""
