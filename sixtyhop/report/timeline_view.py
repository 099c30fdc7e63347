"""One beacon interval of each AP, for timeline.js: what each bar is called, and its colour."""

from typing import Any, Final

from markupsafe import Markup

from sixtyhop.mac.access import plan
from sixtyhop.mac.frames.control import CF_END_BYTES, GRANT_BYTES, POLL_BYTES
from sixtyhop.report import blocks
from sixtyhop.report.run_charts import AIRTIME
from sixtyhop.scenarios.results.result import Result

#: Periods are pale, and frames have the colours of their airtime. No two are alike.
COLOURS: Final = {
    "BTI": "#b594d6",
    "A-BFT": "#8ed1b8",
    "ATI": "#f2b6d2",
    plan.SP: "#d3e5f1",
    plan.CBAP: "#e2dcc8",
    plan.SHORT_CBAP: "#8fb1c9",
    plan.RELAY_SWEEP: "#c5dc7a",
    plan.POLLING: "#f6dd8c",
    plan.RETURNED: "#f5b98f",
    plan.QUIET: "#a9afb8",
    **{
        f"{kind} frames": AIRTIME[kind][0]
        for kind in ("data", "training", "signalling", "contention", "failed")
    },
    "Announce frames": AIRTIME["beacon"][0],
    "CF-End frames": "#4b2e12",
    "Poll frames": "#8c6d31",
    "Grant frames": "#cc3399",
}
#: The frames that count as beacon time, by their length. Any longer one is an Announce, and none is a beacon.
_SCHEDULING: Final = {CF_END_BYTES: "CF-End", POLL_BYTES: "Poll", GRANT_BYTES: "Grant"}


def blocks_of(result: Result) -> list[Markup]:
    intervals = result.details["timeline"]
    if not intervals:
        return [blocks.paragraph("The interval is recorded near the end of the run, and none was.")]
    data = {
        "colours": COLOURS,
        "intervals": [each | {"exchanges": list(map(_named, each["exchanges"]))} for each in intervals],
    }
    aps = [result.links.aps[each["ap"]] for each in intervals]
    return [
        blocks.fill(
            "timeline.j2", aps=aps, all_aps=len(result.links.aps), data=blocks.json_block(data, "timeline")
        )
    ]


def _named(exchange: list[Any]) -> list[Any]:
    start_ms, end_ms, sender, receiver, kind, mcs, psdu_bytes, *rest = exchange
    if kind == "beacon":
        kind = _SCHEDULING.get(psdu_bytes, "Announce")
    return [start_ms, end_ms, sender, receiver, kind, mcs, psdu_bytes, *rest]
