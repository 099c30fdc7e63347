"""What a run was, and its main figures."""

from collections import Counter
from typing import Final

from sixtyhop.core.time import US_PER_TU
from sixtyhop.report import programs
from sixtyhop.report.blocks import Source, Tile, counted, listed, number, percent
from sixtyhop.scenarios.measuring.stalls import measured_frames
from sixtyhop.scenarios.results.result import Result

#: With fewer, one SP more or less is over 5% of a station's goodput.
_FEW_TURNS: Final = 20
_STARTS: Final = {
    "warm": "Warm start: stations began associated, knowing the SNRs and beams of time 0.",
    "cold": "Cold start: stations began knowing nothing, and had to scan, train and associate.",
}


def title(result: Result) -> str:
    return f"{_nodes(result)} \N{MIDDLE DOT} policy {result.summary['policy']}"


def _nodes(result: Result) -> str:
    roles = Counter(row["role"] for row in result.stations)
    parts = [
        counted(len(result.links.aps), "AP"),
        *(counted(roles[role], role) for role in ("relay", "client") if roles[role]),
    ]
    return listed(parts)


def subtitle(result: Result) -> str:
    summary, scenario = result.summary, result.scenario
    return (
        f"{summary['simulated_s']:g} s on the {scenario.channel.model} channel, seed {summary['seed']}, "
        f"run {summary['run']}. {_STARTS[summary['start']]}"
    )


def source(result: Result) -> Source:
    summary = result.summary
    policy = summary["policy"].rpartition(":")[2]
    drop = f"seed {summary['seed']}, run {summary['run']}"
    return Source(
        f"{policy} {drop}", f"{_nodes(result)}, policy {policy}, {summary['simulated_s']:g} s, {drop}."
    )


def tiles(result: Result) -> dict[str, list[Tile]]:
    """Under the time that they cover."""
    summary = result.summary
    goodput, outage, settled_s = summary["goodput_mbps"], summary["outage_ms"], summary["settled_s"]
    relayed = sum(1 for row in result.stations if row["relay"])
    settling = "not settled" if settled_s is None else f"settled at {number(settled_s, 's')}"
    outages = (
        f"median {number(outage['median'], 'ms')}, longest {number(outage['max'], 'ms')}, to the first packet"
    )
    return {
        f"After the warm-up of {summary['warmup_s']:g} s": [
            *_recovery(result),
            *_video(result),
            Tile(
                "Total goodput", number(goodput["total"], "Mbit/s"), f"Jain's index {number(summary['jain'])}"
            ),
            Tile(
                "Geometric mean",
                number(goodput["geomean"], "Mbit/s"),
                f"median {number(goodput['median'], 'Mbit/s')}",
            ),
            Tile("5th percentile", number(goodput["p5"], "Mbit/s"), "of stations' goodput"),
        ],
        "At the end": [
            Tile(
                "Stations served",
                f"{summary['served']} of {summary['stations']}",
                f"{relayed:,} through a relay",
            ),
            _gap(result),
        ],
        "Over the whole run": [
            *programs.tiles(result),
            *_tcp(result),
            Tile("Handovers", f"{summary['handovers']:,}", settling if summary["handovers"] else ""),
            Tile("Outages", f"{outage['count']:,}", outages if outage["count"] else ""),
            *_fail_overs(result),
        ],
    }


def warnings(result: Result) -> list[str]:
    """What a reader must know before quoting the figures."""
    summary, found = result.summary, programs.warnings(result)
    if summary["simulated_s"] <= summary["warmup_s"]:
        found.append("The run has not passed its warm-up, so no goodput, delay or airtime has been measured.")
    elif 0 < (turns := _broken_turns(result)) < _FEW_TURNS:
        found.append(
            f"The measured time holds {turns:.2f} beacon intervals, so some stations had one SP more than others. "
            "To compare stations, make duration_s and warmup_s whole numbers of intervals, or run for longer."
        )
    if count := summary.get("unrecovered"):
        found.append(
            f"In {counted(count, 'disturbance')} the flow was not seen to recover. That counts as lasting until "
            "the end of the run, so the recovery times may be too short."
        )
    if count := summary.get("unfinished_transfers"):
        found.append(
            f"At the end {count:,} of the transfers and pages had not finished, and had taken longer than usual. "
            "They count until then, so the completion times may be too short."
        )
    if names := result.unserved:
        shown = [*names[:10], f"{len(names) - 10:,} more"] if len(names) > 10 else names
        possible = (
            f"{summary['servable']:,} of the {counted(summary['stations'], 'station')} can be served at once"
        )
        found.append(f"Unserved at the end: {listed(shown)}. On the true links, {possible}.")
    return found


def _broken_turns(result: Result) -> float:
    """The intervals in the measured time, where each gives a station one SP and they are not whole; else 0."""
    mac, summary = result.scenario.mac, result.summary
    turns = 1e6 * (summary["simulated_s"] - summary["warmup_s"]) / (mac.beacon_interval_tu * US_PER_TU)
    takes_turns = mac.access == "sp" and mac.sp_period_ms is None and summary["served"] > 1
    return float(turns) if takes_turns and abs(turns - round(turns)) > 0.01 else 0.0


def _recovery(result: Result) -> list[Tile]:
    """An old result folder has no such figure."""
    recovery = result.summary.get("recovery_ms")
    if recovery is None:
        return []
    note = f"of {counted(recovery['count'], 'disturbance')}; longest {number(recovery['max'], 'ms')}"
    return [
        Tile(
            "Median recovery",
            number(recovery["median"], "ms"),
            note if recovery["count"] else "no break or move",
        )
    ]


def _video(result: Result) -> list[Tile]:
    decided = measured_frames(result.video, result.summary["warmup_s"])
    if not decided:
        return []
    late, lost = (sum(row[fate] for row in decided) for fate in ("late", "lost"))
    figures = [
        Tile(
            "Video frames on time", percent(1 - (late + lost) / len(decided)), f"{late:,} late, {lost:,} lost"
        )
    ]
    if "video" in result.summary:
        stall_ms = result.summary["video"]["longest_stall_ms"]
        figures.append(Tile("Longest stall", number(stall_ms, "ms"), "of frames late or lost in a row"))
    return figures


def _tcp(result: Result) -> list[Tile]:
    """An old result folder has no such figures."""
    tcp = result.summary.get("tcp")
    if tcp is None or not tcp["flows"]:
        return []
    resent = f"{tcp['retransmissions']:,} of {counted(tcp['segments_sent'], 'segment')} sent again"
    figures = [Tile("TCP timeouts", f"{tcp['timeouts']:,}", resent)]
    if (completion := result.summary["completion_ms"])["count"]:
        note = f"of {completion['count']:,}; longest {number(completion['max'], 'ms')}"
        if result.summary["warmup_s"] and any(each["kind"] == "web" for each in result.details["flows"]):
            note += "; without the warm-up's pages"
        figures.insert(0, Tile("Median completion", number(completion["median"], "ms"), note))
    return figures


def _fail_overs(result: Result) -> list[Tile]:
    used = [event for event in result.events if event["event"] == "backup_used"]
    if not used:
        return []
    note = "first {station}, to {ap} at {time_s:.2f} s".format_map(used[0])
    return [Tile("Fail-overs to a backup", f"{len(used):,}", note)]


def _gap(result: Result) -> Tile:
    summary = result.summary
    if summary["gap_is_bound"]:
        return Tile("Gap to the optimum", f"≤ {percent(summary['gap'], 2)}", "against a bound")
    note = "from its geometric mean"
    if summary["gap"] == 1:
        note = "as fewer have a working path than can" if summary["servable"] else "as nobody can be served"
    return Tile("Gap to the optimum", percent(summary["gap"], 2), note)
