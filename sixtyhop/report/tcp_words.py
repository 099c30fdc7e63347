"""TCP flows in words."""

from collections.abc import Sequence
from operator import attrgetter
from statistics import median
from typing import Final

from sixtyhop.report.blocks import counted, listed, number
from sixtyhop.report.tcp_flows import NOUNS, TcpFlow

WINDOW_AND_DELAY: Final = "its receive window and the server's delay"


def held_by(flow: TcpFlow) -> str | None:
    """What limits it, if its segments hardly wait for the air. Then the air is not the limit."""
    return (window_cause(flow) or "its round trips to the server") if flow.waits_for_wire else None


def window_cause(flow: TcpFlow) -> str | None:
    """Why it may leave air unused."""
    if flow.fills_window:
        return WINDOW_AND_DELAY if 2 * flow.wire_ms > (flow.row["rtt_mean_ms"] or 0) else "its receive window"
    return "losses, which keep its congestion window small" if flow.row["recoveries"] else None


def finished(flows: Sequence[TcpFlow]) -> list[str]:
    """What they have finished, by kind: "3 pages in a median of 80 ms"."""
    parts = []
    for noun in NOUNS.values():
        times_ms = [each["completion_ms"] for flow in flows if flow.noun == noun for each in flow.transfers]
        if times_ms:
            middle = "a median of " * (len(times_ms) > 1)
            parts.append(f"{counted(len(times_ms), noun)} in {middle}{number(median(times_ms), 'ms')}")
    return parts


def unfinished(flows: Sequence[TcpFlow]) -> str:
    """A sentence on the oldest that is overdue, if any is."""
    overdue = [flow for flow in flows if flow.is_overdue]
    if not overdue:
        return ""
    oldest = max(overdue, key=lambda flow: flow.row["unfinished_ms"])
    return f"A {oldest.noun} was still under way after {number(oldest.row['unfinished_ms'], 'ms')}."


def described(flow: TcpFlow) -> str:
    """Sentences that cover the whole run."""
    row, sentences = flow.row, []
    if done := finished([flow]):
        sentences.append(f"It finished {done[0]}.")
    if row["unfinished_ms"] is not None:
        sentences.append(
            f"At the end a {flow.noun} had been under way for {number(row['unfinished_ms'], 'ms')}."
        )
    if flow.fills_window and flow.waits_for_wire:
        window = number(flow.settings["window_bytes"] / 1000, "kB")
        sentences.append(
            f"Its receive window of {window} allows at most {number(flow.most_mbps, 'Mbit/s')}, as the round trip "
            f"to the server takes {number(flow.wire_ms, 'ms')}: raise window_bytes for more."
        )
    if row["retransmissions"]:
        dropped = f", and the MAC dropped {row['segments_dropped']:,}" * bool(row["segments_dropped"])
        sent = counted(row["segments_sent"], "segment")
        sentences.append(f"It sent {sent}, {row['retransmissions']:,} of them again{dropped}.")
    sentences.append(_timeouts(flow))
    return " ".join(sentences)


def _timeouts(flow: TcpFlow) -> str:
    timeouts = flow.timeouts()
    if not timeouts:
        return "It had no timeout."
    parts = []
    for cause in dict.fromkeys(map(attrgetter("cause"), timeouts)):
        own = [each for each in timeouts if each.cause == cause]
        count = sum(each.number for each in own)
        when = f"{'the first ' * (count > 1)}by {number(own[0].time_s, 's')}"
        parts.append(f"{counted(count, 'timeout')} {cause} ({when})")
    return f"It had {listed(parts)}."
