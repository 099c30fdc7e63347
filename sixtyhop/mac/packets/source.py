"""What the MAC asks of a traffic source."""

from abc import ABC, abstractmethod
from typing import Final

from sixtyhop.core.time import NEVER
from sixtyhop.mac.frames.data import LLC_SNAP

#: UDP, IP and LLC/SNAP.
MSDU_HEADER_BYTES: Final = 8 + 20 + len(LLC_SNAP)


class Source(ABC):
    """The packets of one flow, numbered from 0 in order of arrival. Times are in chips.

    A source needs no event per packet: the MAC asks how many have arrived when it can send.
    """

    #: A saturated source always has packets. Each comes into being when the MAC first takes it.
    saturated = False
    #: What an MSDU has beside a packet's payload.
    header_bytes = MSDU_HEADER_BYTES

    def __init__(self, payload_bytes: int) -> None:
        self.payload_bytes = payload_bytes

    @abstractmethod
    def arrived_by(self, time: int) -> int:
        """How many packets arrive at or before `time`. Successive calls never go back in time."""

    @abstractmethod
    def arrival_time(self, packet: int) -> int:
        """When that packet arrives, past or future; `NEVER` if it does not."""

    def payload_run(self, packet: int) -> tuple[int, int]:
        """That packet's payload in octets, and the number of the first later packet that may differ."""
        return self.payload_bytes, NEVER

    def content(self, packet: int) -> bytes | None:
        """The IP packet of that number, while it is under way; None if it has no content."""
        return None
