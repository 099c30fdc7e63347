"""What the summary of an emulation says of its commands, and of how well it kept up."""

import signal
from collections.abc import Mapping
from typing import Any, Final

#: The host on the backbone.
SERVER: Final = "server"
GOODPUT_NOTE: Final = "The hosts' goodput counts whole IP packets, ACKs too."
#: By figure of `lag_ms`. Beyond these, lag rivals a PPDU, a round of SPs, and half of Linux's least RTO.
_MOST_LAG_MS: Final = {"median": 1.0, "p99": 5.0, "max": 100.0}
#: A loop with less time to spare sets the pace itself.
_MOST_BUSY_SHARE: Final = 0.9


def failed_commands(summary: Mapping[str, Any]) -> list[dict[str, Any]]:
    return [each for each in summary.get("commands", ()) if each["status"] == "failed"]


def outcome(command: Mapping[str, Any]) -> str:
    """For one of the summary's `commands`."""
    code = command["exit_code"]
    if code is None:
        return "stopped at the end"
    how = f"exit code {code}" if code >= 0 else f"signal {-code} ({signal.strsignal(-code)})"
    return f"{f'failed with {how}' if code else 'done'} at {command['ended_s']:.2f} s"


def doubts(summary: Mapping[str, Any]) -> list[str]:
    """Why the programs may not have met the network that the scenario describes. None for a simulated run."""
    if "emulation" not in summary:
        return []
    emulation, lag_ms, found = summary["emulation"], summary["lag_ms"], []
    if emulation["busy_share"] > _MOST_BUSY_SHARE or any(
        lag_ms[key] > most for key, most in _MOST_LAG_MS.items()
    ):
        found.append(
            f"the emulator did not keep up, so the programs met more delay and may have got less than the air gives. "
            f"Its lag had a median of {lag_ms['median']:.2f} ms, a 99th percentile of {lag_ms['p99']:.1f} ms and a "
            f"maximum of {lag_ms['max']:.0f} ms, and it was busy for {emulation['busy_share']:.0%} of the time. "
            "Use an idle machine, sixtyhop compile, fewer stations or packets, or a longer channel.update_period_ms"
        )
    if count := emulation["lost_frames"]:
        remedy = "Send fewer packets a second"
        if emulation["device"] == "veth":
            remedy += ", or let this user open /dev/net/tun, or raise the sysctl net.core.rmem_max"
        found.append(
            f"{count:,} frames were lost between a host and the emulator, and not on the air. {remedy}"
        )
    if count := emulation["unroutable_frames"]:
        found.append(
            f"{count:,} frames were not carried. Only IPv4 packets to another host are: no broadcast or multicast"
        )
    if emulation["diverged_s"] is not None:
        found.append(
            f"the run did not repeat itself when it was measured, so by {emulation['diverged_s']:.2f} s its results "
            "are not what the programs met. Let plug-ins use only their seeded streams, and no clock or outside state"
        )
    stopped = [each["host"] for each in summary["commands"] if each["status"] == "stopped"]
    if emulation["ended_by"] == "duration" and (stations := sorted(set(stopped) - {SERVER})):
        found.append(
            f"the duration was over before the commands of {', '.join(stations)} were, so they were stopped. "
            "Raise --duration if they were meant to finish"
        )
    return found
