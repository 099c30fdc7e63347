"""What the frames on a link have shown of one station's traffic."""

from sixtyhop.core.time import NEVER
from sixtyhop.mac.timing import CATEGORIES


def is_endless(backlog_bytes: int) -> bool:
    """Whether a backlog is that of a saturated flow, or is not known."""
    return backlog_bytes > NEVER // 2


class Load:
    """The octets that were acknowledged, and those that answered frames said were still queued."""

    __slots__ = ("_backlogs_bytes", "carried_at", "is_known", "sent_bytes", "told_at")

    def __init__(self) -> None:
        self.is_known = False
        self.sent_bytes = 0
        #: When data was last acknowledged, and when a frame last told of the queues.
        self.carried_at = self.told_at = -NEVER
        # By the priority of the category.
        self._backlogs_bytes = [0] * len(CATEGORIES)

    @property
    def backlog_bytes(self) -> int:
        """About NEVER or more while it is unknown or saturated."""
        return self.bytes_from(0)

    def bytes_from(self, priority: int) -> int:
        """The backlog of the categories from that priority up."""
        return sum(self._backlogs_bytes[priority:]) if self.is_known else NEVER

    def report(self, priority: int, backlog_bytes: int) -> None:
        self.is_known = True
        self._backlogs_bytes[priority] = backlog_bytes

    def reset(self, is_known: bool) -> None:
        """If it `is_known`, nothing is queued."""
        self.is_known = is_known
        self._backlogs_bytes = [0] * len(CATEGORIES)

    def take_over(self, other: "Load") -> None:
        """The traffic has gone by another link, whose time is counted as this one's."""
        self.sent_bytes, other.sent_bytes = self.sent_bytes + other.sent_bytes, 0
        self.is_known, self._backlogs_bytes = other.is_known, list(other._backlogs_bytes)
        self.carried_at = max(self.carried_at, other.carried_at)
