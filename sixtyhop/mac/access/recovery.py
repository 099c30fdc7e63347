"""What a contending sender makes of failures in a row, which are most likely collisions.

First it tries a QoS Null, whose answer brings the SNR for a lower MCS. If it no longer hears its peer either,
it sweeps, and then its station asks whether the link is lost.
"""

from typing import Final

from sixtyhop.mac.air.link import Link
from sixtyhop.mac.station.link_monitor import FAILURES_TO_ACT, LinkMonitor

_FAILURES_TO_PROBE: Final = 7
_UNHEARD_TO_SWEEP: Final = 12
_UNHEARD_TO_SUSPECT: Final = 20
#: A peer that is heard may still be deaf to a stale beam. No crowd explains this many failures in a row.
_FAILURES_TO_SWEEP: Final = 64


def should_probe(watch: LinkMonitor, heard_others_until: int, uses_rts: bool) -> bool:
    """A sender that has heard nobody else since its failures began does not wait as long."""
    is_alone = heard_others_until <= watch.first_failure_at
    # An RTS fetches the SNR as well, and wastes no turn.
    failures = watch.unheard if uses_rts else watch.failures
    return failures >= (FAILURES_TO_ACT if is_alone else _FAILURES_TO_PROBE)


def trusts_beams(watch: LinkMonitor) -> bool:
    return watch.unheard < _FAILURES_TO_PROBE and watch.failures < _FAILURES_TO_SWEEP


def keeps_turn(watch: LinkMonitor) -> bool:
    """A retry goes before the frames for other addressees, unless the link looks dead."""
    return watch.failures < _FAILURES_TO_PROBE


def escalate(link: Link, watch: LinkMonitor) -> None:
    """After a failure."""
    if watch.unheard == _UNHEARD_TO_SWEEP or watch.failures % _FAILURES_TO_SWEEP == 0:
        link.neighbour.ask_for_sweep()
        link.neighbour.training_due = True
    elif watch.unheard == _UNHEARD_TO_SUSPECT:
        watch.suspect()
