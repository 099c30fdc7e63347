"""What the tables say of each TCP flow: its transfers, what holds it back, and why its timer ran out."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from operator import itemgetter
from statistics import fmean, median
from typing import Any, Final, NamedTuple, TypeVar

import attrs

from sixtyhop.report.flow_view import GREEDY_KINDS, key_of
from sixtyhop.scenarios.results.result import Result, Rows

_Key = TypeVar("_Key", bound=Hashable)

#: By kind of traffic: what one of its rows in transfers.csv is called.
NOUNS: Final = {"transfer": "transfer", "web": "page"}
#: Where the wire to the server makes this share of the RTT, segments hardly wait for the air.
_WIRE_SHARE: Final = 0.85
#: A congestion window of this share of the receive window is held by it.
_FULL_SHARE: Final = 0.95
_AWAY: Final = {"switched_off": "while it was switched off", "suspended": "while the policy gave it no path"}
_BACK: Final = ("associated", "handover", "resumed")
_DISTURBED: Final = {"break": "after a break of its path", "move": "after a move"}


class Timeouts(NamedTuple):
    """Those in one row of tcp.csv. `cause` completes "the timer ran out"."""

    time_s: float
    number: int
    cause: str


@attrs.frozen(eq=False)
class TcpFlow:
    #: Its row of flows.csv, and its entry in the details.
    row: Mapping[str, Any]
    settings: Mapping[str, Any]
    history: Rows
    transfers: Rows
    disturbances: Rows
    #: Of its station and its peer. Outages are (start_s, end_s).
    events: Rows
    outages: list[tuple[float, float]]
    warmup_s: float

    @property
    def label(self) -> str:
        return ", ".join(key_of(self.row))

    @property
    def noun(self) -> str | None:
        """None unless it is made of transfers or pages."""
        return NOUNS.get(self.settings["kind"])

    @property
    def is_greedy(self) -> bool:
        return self.settings["kind"] in GREEDY_KINDS

    @property
    def median_ms(self) -> float | None:
        return median(each["completion_ms"] for each in self.transfers) if self.transfers else None

    @property
    def is_overdue(self) -> bool:
        """As in summary.json: one is under way, and older than the flow's median."""
        return bool((self.row["unfinished_ms"] or 0) > (self.median_ms or 0))

    @property
    def has_finished(self) -> bool:
        """All its transfers or pages have, but for one that is young yet."""
        return bool(self.transfers) and not self.is_overdue

    @property
    def is_one_long_transfer(self) -> bool:
        """The one under way has taken longer than all others together, so it is as good as bulk."""
        return bool((self.row["unfinished_ms"] or 0) > sum(each["completion_ms"] for each in self.transfers))

    @property
    def wire_ms(self) -> float:
        """The round trip between the backbone and the server."""
        return 0.0 if self.row["peer"] else float(2 * (self.settings["server_delay_ms"] or 0))

    @property
    def most_mbps(self) -> float | None:
        """One receive window in each round trip of the wire."""
        return 8e-3 * self.settings["window_bytes"] / self.wire_ms if self.wire_ms else None

    @property
    def waits_for_wire(self) -> bool:
        rtt_ms = self.row["rtt_mean_ms"]
        return rtt_ms is not None and self.wire_ms >= _WIRE_SHARE * rtt_ms

    @property
    def fills_window(self) -> bool:
        """For most of its busy time."""
        most_bytes = self.settings["window_bytes"]
        full = [
            row["cwnd_bytes"] >= _FULL_SHARE * most_bytes and 2 * row["in_flight_bytes"] >= most_bytes
            for row in self._busy_rows()
        ]
        return 2 * sum(full) > len(full)

    @property
    def busy_mbps(self) -> float:
        """Its goodput in its busy time, or in all the measured time if that is more."""
        return max(
            fmean([row["goodput_mbps"] for row in self._busy_rows()] or [0]), float(self.row["goodput_mbps"])
        )

    def timeouts(self) -> list[Timeouts]:
        found, moved_s, before_s = [], 0.0, 0.0
        for row in self.history:
            if row["timeouts"]:
                # What was on the wire when the path broke still arrives.
                cause = self._cause(moved_s - self.wire_ms / 1000, row["time_s"])
                found.append(Timeouts(row["time_s"], row["timeouts"], cause))
            if row["goodput_mbps"] or row["rtt_ms"] is not None:
                moved_s = before_s
            before_s = row["time_s"]
        return found

    def _busy_rows(self) -> Rows:
        """Those of the measured time that end with data in flight."""
        return [row for row in self.history if row["time_s"] > self.warmup_s and row["in_flight_bytes"]]

    def _cause(self, start_s: float, end_s: float) -> str:
        """What befell its path between its last progress and a timeout."""
        for station in filter(None, (self.row["station"], self.row["peer"])):
            state = "before it had joined"
            for event in self.events:
                if event["station"] == station and event["time_s"] < end_s:
                    state = "" if event["event"] in _BACK else _AWAY.get(event["event"], state)
            if state:
                return state
        for each in self.disturbances:
            if start_s <= each["start_s"] <= end_s:
                return _DISTURBED[each["cause"]]
        if any(start_s <= until_s and since_s <= end_s for since_s, until_s in self.outages):
            return "in an outage of its link"
        if any(start_s <= each["time_s"] <= end_s for each in self.events if each["time_s"]):
            return "around a change of its path"
        if self.row["segments_dropped"] or self.settings.get("segment_loss"):
            return "on an unbroken path that loses segments"
        if self.row["feedback_dropped"]:
            return "on an unbroken path that loses what its receiver sends back"
        return "on an unbroken path that lost nothing, so its segments or ACKs were late"


def tcp_flows(result: Result) -> list[TcpFlow]:
    """In the order of flows.csv. An old result folder has none."""
    rows = [row for row in result.flows if row.get("transport") == "tcp"]
    if not rows:
        return []
    settings = {key_of(each): each for each in result.details["flows"]}
    history = grouped(sorted(result.tcp, key=itemgetter("time_s")), key_of)
    transfers = grouped(sorted(result.transfers, key=itemgetter("start_s")), key_of)
    disturbances, events = grouped(result.disturbances, key_of), grouped(result.events, itemgetter("station"))
    outages = defaultdict(list)
    for node, start_s, end_s in result.details["outages"]:
        outages[result.details["nodes"][node]["name"]].append((start_s, end_s))
    return [
        TcpFlow(
            row,
            settings[key],
            history[key],
            transfers[key],
            disturbances[key],
            [*events[row["station"]], *events[row["peer"]]],
            [*outages[row["station"]], *outages[row["peer"]]],
            result.summary["warmup_s"],
        )
        for key, row in zip(map(key_of, rows), rows, strict=True)
    ]


def grouped(rows: Iterable[dict[str, Any]], key: Callable[[dict[str, Any]], _Key]) -> dict[_Key, Rows]:
    """Any other key has no rows."""
    groups: dict[_Key, Rows] = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups
