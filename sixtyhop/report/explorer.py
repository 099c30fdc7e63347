"""The parts of a run's page that follow the reader: the floor plan, the picked station and the timeline."""

import math
from collections import defaultdict
from typing import Any, Final

from markupsafe import Markup

from sixtyhop.report import blocks
from sixtyhop.report.blocks import decibels, number, percent
from sixtyhop.report.explanation import Explainer
from sixtyhop.report.modes import mode_text
from sixtyhop.report.needs import Row
from sixtyhop.report.run_charts import ap_colours
from sixtyhop.scenarios.results.result import Result, Rows

SCRIPTS: Final = ("run.js", "plan.js", "station.js", "stations_table.js", "timeline.js")
STATION_COLUMNS: Final = (
    *(
        "Station",
        "Role",
        "Path",
        "Backup",
        "Goodput (Mbit/s)",
        "Airtime",
        "Mean delay (ms)",
        "99% delay (ms)",
    ),
    *("Last SNR (dB)", "Last MCS", "Retries in all", "Outages in all", "Handovers in all"),
)
_GOLDEN_ANGLE: Final = math.pi * (3 - math.sqrt(5))


def station_cells(row: Row) -> list[str]:
    """Under `STATION_COLUMNS`."""
    return [
        *(row["station"], row["role"], _path(row["ap"], row["relay"]) or "unserved"),
        _path(row["backup_ap"], row["backup_relay"]) or number(None),
        *(number(row["goodput_mbps"]), percent(row["air_share"])),
        *(number(row["delay_mean_ms"]), number(row["delay_p99_ms"])),
        *(
            decibels(row["snr_db"]),
            mode_text(row["mcs"] or number(None), row.get("standard"), row.get("bonded_channels")),
        ),
        *(percent(row["retry_share"]), str(row["outages"]), str(row["handovers"])),
    ]


def times_covered(result: Result) -> str:
    """What to say under a table of `STATION_COLUMNS`."""
    # An old result folder has only the retries after the warm-up.
    is_old = any("measured_retry_share" not in row for row in result.stations)
    return (
        f"Goodput, airtime{', retries' * is_old} and delay leave out the warm-up, and the {'other ' * is_old}"
        "figures in all do not. Path, backup, SNR and MCS are those at the end."
    )


def plan_and_station(result: Result) -> Markup:
    """With the data that all of `SCRIPTS` read."""
    details, explainer = result.details, Explainer(result)
    is_schematic, histories = details["tracks"]["nodes"] is None, explainer.needs.histories
    drawn = snapshots(result)
    data = {
        **{key: details[key] for key in ("nodes", "room", "lobes")},
        "snapshots": drawn,
        "tracks": {"nodes": _schematic(result), "people": []} if is_schematic else details["tracks"],
        "is_schematic": is_schematic,
        "colours": list(ap_colours(result).values()),
        "columns": STATION_COLUMNS,
        "history": histories.blank.figure(),
        "stations": [
            explainer.explain(row)._asdict() | {"history": histories.filling(place)}
            for place, row in enumerate(result.stations)
        ],
        "first": explainer.needs.worst_off(),
    }
    return blocks.fill("explorer.j2", data=blocks.json_block(data, "run"), **_present(result, drawn))


def snapshots(result: Result) -> Rows:
    """As the plan needs them. In an old result folder, a link is known to be cut only where it has no signal."""
    drawn = []
    for each in result.details["snapshots"]:
        states = enumerate(zip(each["ap"], each["snr_db"], strict=True), len(result.links.aps))
        silent = [node for node, (ap, snr_db) in states if ap >= 0 and snr_db is None]
        own = {key: value for key, value in each.items() if key not in ("goodput_mbps", "prices")}
        drawn.append({"cut": silent, "cut_backups": [], "were_cut": []} | own)
    return drawn


def _present(result: Result, drawn: Rows) -> dict[str, bool]:
    """What the plan's legend must explain."""
    details = result.details
    is_placed = details["tracks"]["nodes"] is not None
    return {
        "is_schematic": not is_placed,
        "has_relays": bool(result.links.relays),
        "has_backups": any(max(each["backup"], default=-1) >= 0 for each in details["snapshots"]),
        "has_cuts": any(each["cut"] or each["cut_backups"] or each["were_cut"] for each in drawn),
        "has_people": is_placed and bool(details["tracks"]["people"]),
    }


def _path(ap: str | None, relay: str | None) -> str | None:
    return f"{ap} via {relay}" if relay else ap


def _schematic(result: Result) -> list[list[list[float]]]:
    """Tracks for nodes without positions: APs on a grid, each amid the stations that it has at the end."""
    members: dict[str | None, list[str]] = defaultdict(list)
    for row in sorted(result.stations, key=lambda row: bool(row["relay"])):
        members[row["ap"]].append(row["station"])
    groups: list[str | None] = [*result.links.aps, *[None] * (None in members)]
    columns = math.ceil(math.sqrt(1.5 * len(groups)))
    spacing = 2.4 * math.sqrt(max(map(len, members.values()), default=0) + 2)
    points: dict[str | None, list[Any]] = {}
    for place, ap in enumerate(groups):
        x, y = points[ap] = [place % columns * spacing, -(place // columns) * spacing]
        for rank, name in enumerate(members[ap]):
            radius, angle = math.sqrt(rank + 2), rank * _GOLDEN_ANGLE
            points[name] = [round(x + radius * math.cos(angle), 2), round(y + radius * math.sin(angle), 2)]
    return [[points[node["name"]]] for node in result.details["nodes"]]
