"""What a contending sender makes of failures in a row, which are most likely collisions.

First it tries a QoS Null, whose answer brings the SNR for a lower MCS. If it no longer hears its peer either,
it sweeps, and then its station asks whether the link is lost.
"""

from typing import Final

from sixtyhop.mac.air.monitor import Monitor
from sixtyhop.mac.beamforming.beamformed import Beamformed
from sixtyhop.mac.timing import FAILURES_TO_ACT

_FAILURES_TO_PROBE: Final = 7
_UNHEARD_TO_SWEEP: Final = 12
_UNHEARD_TO_SUSPECT: Final = 20
#: A peer that is heard may still be deaf to a stale beam. No crowd explains this many failures in a row.
_FAILURES_TO_SWEEP: Final = 64


def should_probe(monitor: Monitor, heard_others_until: int, uses_rts: bool) -> bool:
    """A sender that has heard nobody else since its failures began does not wait as long."""
    is_alone = heard_others_until <= monitor.first_failure_at
    # An RTS fetches the SNR as well, and wastes no turn.
    failures = monitor.unheard if uses_rts else monitor.failures
    return failures >= (FAILURES_TO_ACT if is_alone else _FAILURES_TO_PROBE)


def trusts_beams(monitor: Monitor) -> bool:
    return monitor.unheard < _FAILURES_TO_PROBE and monitor.failures < _FAILURES_TO_SWEEP


def keeps_turn(monitor: Monitor) -> bool:
    """A retry goes before the frames for other addressees, unless the link looks dead."""
    return monitor.failures < _FAILURES_TO_PROBE


def escalate(pair: Beamformed, monitor: Monitor) -> None:
    """After a failure on that pair's link."""
    if monitor.unheard == _UNHEARD_TO_SWEEP or monitor.failures % _FAILURES_TO_SWEEP == 0:
        pair.ask_for_sweep()
        pair.training_due = True
    elif monitor.unheard == _UNHEARD_TO_SUSPECT:
        monitor.suspect()
