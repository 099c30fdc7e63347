"""What both ends of a connection are set to, and the sizes of headers."""

from collections.abc import Callable
from typing import Final, NamedTuple

from sixtyhop.mac.frames.data import LLC_SNAP, MAX_MSDU_BYTES
from sixtyhop.transport.congestion.control import CongestionControl

#: IPv4, TCP and the timestamps option. Only segments without data carry more.
HEADER_BYTES: Final = 20 + 20 + 12
MAX_SEGMENT_BYTES: Final = MAX_MSDU_BYTES - len(LLC_SNAP) - HEADER_BYTES
#: The most that the header's field holds, which is all that a SYN can offer.
MAX_UNSCALED_WINDOW_BYTES: Final = 0xFFFF
MAX_WINDOW_BYTES: Final = 1 << 29


class TcpOptions(NamedTuple):
    #: The payload of a full segment.
    segment_bytes: int
    #: The send and receive buffers; at least one segment.
    window_bytes: int
    #: Makes a new one for each socket.
    congestion: Callable[[], CongestionControl]
    initial_window_segments: int
    #: In chips.
    min_rto: int

    @property
    def window_shift(self) -> int:
        """The window scale of RFC 7323."""
        return (self.window_bytes // (MAX_UNSCALED_WINDOW_BYTES + 1)).bit_length()

    @property
    def offered_bytes(self) -> int:
        """The receive window, as the scaled field can state it."""
        return self.window_bytes >> self.window_shift << self.window_shift
