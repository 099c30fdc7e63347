"""How the destination of an SP notices that its source has fallen silent."""

from sixtyhop.mac.air.link import Link
from sixtyhop.mac.beamforming.training import Training
from sixtyhop.mac.timing import SP_IDLE_TIMEOUT
from sixtyhop.phy.mcs import MAX_PPDU_CHIPS


def await_frame(link: Link, since: int, end: int) -> None:
    """The link's receiver is owed a frame from `since` on, in an SP that lasts until `end`.

    It waits for as long as the source could take to send its longest PPDU, probe, and sweep for new beams.
    """
    if link.back.monitor is not None:
        due = since + MAX_PPDU_CHIPS + SP_IDLE_TIMEOUT + Training.longest_chips(link)
        events = link.receiver.events
        events.at(max(min(due, end), events.now), _check, link, since, due <= end)


def _check(link: Link, since: int, is_conclusive: bool) -> None:
    monitor = link.back.monitor
    if monitor is not None and link.received_at <= since and link.receiver.alive:
        monitor.on_silence(since, is_conclusive)
