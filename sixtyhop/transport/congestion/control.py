"""What a congestion control derives from, and is told."""

from abc import ABC, abstractmethod
from typing import NamedTuple


class Acknowledged(NamedTuple):
    """News of one ACK, or of several that came at one instant."""

    #: How many segments they acknowledge.
    segments: float
    time_s: float
    #: A clock that stands still while the sender does not fill its window.
    busy_s: float
    rtt_s: float
    smoothed_rtt_s: float
    min_rtt_s: float


class CongestionControl(ABC):
    """Sets the window of one socket, in segments. Slow start and loss recovery are the socket's own."""

    @abstractmethod
    def increase(self, window: float, news: Acknowledged) -> float:
        """The new window, in congestion avoidance and while the window is in use. It may be smaller."""

    @abstractmethod
    def decrease(self, window: float, flight: float, is_timeout: bool) -> float:
        """The slow-start threshold after a loss. `flight` is what is sent and not cumulatively acknowledged."""

    def undo(self) -> None:  # noqa: B027
        """The last decrease was needless, and the socket has taken it back."""
