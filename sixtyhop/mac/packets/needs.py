"""What a flow's application has said that it needs, and what a station asks of its AP for all its flows."""

import math
from collections.abc import Sequence
from typing import Final, NamedTuple

from sixtyhop.core.time import CHIPS_PER_MS, NEVER
from sixtyhop.mac.frames.bodies import Elasticity, Urgency
from sixtyhop.mac.settings import SHORTEST_SP_PERIOD_MS

#: A flow gets so many SPs within its deadline: two to notice a dead link by, and time left to change path.
_PERIODS_PER_DEADLINE: Final = 5
#: And so many in the time that fills its queue, since they come unevenly.
_PERIODS_PER_QUEUE: Final = 2
#: A flow that waits for feedback moves one window in each period at least. One of 4 MiB then fills the fastest MCS.
ELASTIC_PERIOD: Final = 5 * CHIPS_PER_MS
_SHORTEST_PERIOD: Final = round(SHORTEST_SP_PERIOD_MS * CHIPS_PER_MS)


class Needs(NamedTuple):
    """The part of a traffic specification that comes from the application. Times are in chips, or NEVER for none."""

    #: The flow's name, unique at the station that it belongs to.
    name: str = ""
    #: The mean payload rate; infinite if it takes all that it can get, or is not known.
    rate_mbps: float = math.inf
    #: How long a packet may wait.
    deadline: int = NEVER
    #: How long its queue takes to fill.
    queue_time: int = NEVER
    #: Its sender waits for feedback, and sends more the sooner that comes.
    is_elastic: bool = False
    #: It is that feedback, for an elastic flow the other way.
    is_feedback: bool = False

    @property
    def period(self) -> int:
        """How often it needs an SP, apart from any wait for feedback."""
        return max(
            _SHORTEST_PERIOD,
            min(self.deadline // _PERIODS_PER_DEADLINE, self.queue_time // _PERIODS_PER_QUEUE),
        )


def elasticity_of(flows: Sequence[Needs]) -> Elasticity | None:
    """Of one direction's flows."""
    if not any(needs.is_elastic or needs.is_feedback for needs in flows):
        return None
    return Elasticity(
        math.fsum(needs.rate_mbps for needs in flows if needs.is_elastic),
        all(needs.is_feedback for needs in flows),
    )


def urgency_of(flows: Sequence[tuple[int, Needs, bool]]) -> Urgency | None:
    """Of one direction's flows: each with its category's priority, and whether it is saturated."""
    timed = [(priority, needs.deadline) for priority, needs, _ in flows if needs.deadline != NEVER]
    if not timed:
        return None
    lowest = min(priority for priority, _ in timed)
    # One that states no rate, such as a port, may as well be idle.
    rate_mbps = math.fsum(
        needs.rate_mbps
        for priority, needs, is_saturated in flows
        if priority >= lowest and (is_saturated or math.isfinite(needs.rate_mbps))
    )
    return Urgency(min(deadline for _, deadline in timed), lowest, rate_mbps)
