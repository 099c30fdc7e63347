"""Why each station gets what it gets, in words and numbers."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any, Final, NamedTuple, TypeAlias

from sixtyhop.association.model.closed_forms import pair_rates
from sixtyhop.association.model.link_table import LinkRow
from sixtyhop.mac.packets.account import DROP_REASONS
from sixtyhop.report import flow_view
from sixtyhop.report.blocks import counted, decibels, number, percent
from sixtyhop.report.headline import listed
from sixtyhop.scenarios.results.result import Result, Rows

Row: TypeAlias = Mapping[str, Any]

#: A station that got this share of its packets through is limited by its own traffic.
_SATISFIED: Final = 0.98
#: A cause is named if it alone would leave less than this share of the goodput.
_WORTH_NAMING: Final = 0.9
_WELL_BELOW: Final = 0.5
_DROPS: Final = {
    "queue": "at a full queue",
    "retry": "after too many retries",
    "lifetime": "as too old",
    "path": "on a change of path",
}
_MOST_LINKS: Final = 6
_MOST_FLOWS: Final = 6
_MOST_EVENTS: Final = 20_000


class Explanation(NamedTuple):
    """`links` and `events` are rows of text for its best links and its latest events."""

    verdict: str
    sentences: list[str]
    links: list[list[str]]
    events: list[list[str]]
    event_count: int


class Explainer:
    def __init__(self, result: Result) -> None:
        self._result = result
        self._links: dict[str, dict[str, LinkRow]] = defaultdict(dict)
        for link in sorted(
            result.links.links, key=lambda link: (-(link.rate_mbps or 0), -(link.snr_db or 0))
        ):
            self._links[link.station][link.peer] = link
        self._top_mbps = max((link.rate_mbps or 0 for link in result.links.links), default=0)
        self._flows, self._events = _by_station(result.flows), _by_station(result.events)
        self._disturbances = _by_station(result.disturbances)
        self._demands_mbps = {node["name"]: node["demand_mbps"] for node in result.details["nodes"]}
        self._flow_demands_mbps = flow_view.demands_mbps(result)
        #: By station: how many flows of other stations start or end there.
        self._peer_flows = Counter(row["peer"] for row in result.flows if row["peer"])
        self._aps = set(result.links.aps)
        self._loads = Counter(row["ap"] for row in result.stations)
        self._active = Counter(
            row["ap"] for row in result.stations if self._has_traffic(row) or self._peer_flows[row["station"]]
        )
        self._air_shares: dict[str, float] = defaultdict(float)
        for row in result.stations:
            self._air_shares[row["ap"]] += row["air_share"] or 0
        self._clients = {row["relay"]: row["station"] for row in result.stations if row["relay"]}
        self._events_each = max(5, _MOST_EVENTS // max(1, len(result.stations)))

    def explain(self, row: Row) -> Explanation:
        name = row["station"]
        sentences = [
            *self._path(row),
            *self._share(row),
            *self._each_flow(name),
            *_recoveries(self._disturbances[name]),
        ]
        if whole_run := [*self._packets(row), *_troubles(row)]:
            sentences.append(" ".join(["The rest covers the whole run.", *whole_run]))
        events = [
            [
                f"{each['time_s']:.4f}",
                each["event"].replace("_", " "),
                each["relay"] or each["ap"] or "",
                each["detail"] or "",
            ]
            for each in self._events[name][-self._events_each :]
        ]
        verdict = self._limits(row) if row["served"] else f"Unserved at the end: {self._why_unserved(name)}."
        return Explanation(verdict, sentences, self._link_rows(row), events, len(self._events[name]))

    def _has_traffic(self, row: Row) -> bool:
        return bool(self._demands_mbps[row["station"]] != 0)

    def _total(self, row: Row, column: str) -> int:
        return sum(flow.get(column, 0) for flow in self._flows[row["station"]])

    def _rate_mbps(self, station: str, peer: str) -> float:
        link = self._links[station].get(peer)
        return (link.rate_mbps or 0.0) if link else 0.0

    def _path_mbps(self, row: Row) -> float:
        """What it would get from all of its AP's time; 0 if a hop cannot be trained."""
        name, ap, relay = row["station"], row["ap"], row["relay"]
        if not relay:
            return self._rate_mbps(name, ap)
        duplex = self._result.scenario.association.relay_duplex
        return float(pair_rates(self._rate_mbps(name, relay), self._rate_mbps(relay, ap), duplex)[0])

    def _joined_s(self, name: str) -> float:
        return next((each["time_s"] for each in self._events[name] if each["event"] == "associated"), 0.0)

    def _is_satisfied(self, flow: Row) -> bool:
        """What arrived in the last beacon interval may still be waiting for the station's turn."""
        if (demand_mbps := self._flow_demands_mbps.get(flow_view.key_of(flow))) is None:
            return False
        offered = flow["offered"]
        excused = offered / len(self._result.intervals)
        missed = flow["dropped"] + max(0, flow["queued"] - excused)
        # The counts include the warm-up, in which a station may have been without a path.
        return bool(missed <= (1 - _SATISFIED) * offered or flow["goodput_mbps"] >= _SATISFIED * demand_mbps)

    def _why_unserved(self, name: str) -> str:
        events = [each for each in self._events[name] if each["event"] != "move_failed"]
        last = events[-1] if events else {"event": None}
        if last["event"] == "switched_off":
            return f"it was switched off at {number(last['time_s'], 's')}"
        if not self._links[name]:
            return "no AP or relay is in its reach"
        if last["event"] == "suspended":
            return "the policy gives it no path"
        if last["event"] == "link_lost":
            return f"it lost its link at {number(last['time_s'], 's')} ({last['detail']})"
        if not self._aps.intersection(self._links[name]):
            return "no AP is in its reach, and no relay serves it"
        return "it has an AP in reach, but no working association"

    def _limits(self, row: Row) -> str:
        name, ap, relay = row["station"], row["ap"], row["relay"]
        if not self._has_traffic(row):
            return "It has no traffic of its own."
        if all(map(self._is_satisfied, self._flows[name])):
            return "It gets what it asks for: its own traffic is the limit."
        rate_mbps = self._path_mbps(row)
        slower = "needing two hops" if relay else "a slower link than others have"
        simulated_s = self._result.summary["simulated_s"]
        measured_s = simulated_s - self._result.summary["warmup_s"]
        # An old result folder has outages for the whole run alone, and retries for the measured time alone.
        outage_ms = row.get("measured_outage_ms", row["outage_ms"] * measured_s / (simulated_s or 1))
        left = {
            f"sharing {ap} with {counted(self._active[ap] - 1, 'other station')}": max(
                1 / self._active[ap], (row["air_share"] or 0) / (self._air_shares[ap] or 1)
            ),
            slower: rate_mbps / self._top_mbps if rate_mbps else 1.0,
            "joining late": (simulated_s - self._joined_s(name)) / measured_s if measured_s > 0 else 1.0,
            "retries": 1 - (row.get("measured_retry_share", row["retry_share"]) or 0),
            "outages": 1 - outage_ms / 1000 / measured_s if measured_s > 0 else 1.0,
        }
        causes = sorted((cause for cause in left if left[cause] < _WORTH_NAMING), key=left.__getitem__)
        if causes:
            return f"Limited by {', then by '.join(causes)}."
        return (
            f"It has little or no competition for {ap}, so its link and the channel access set its goodput."
        )

    def _path(self, row: Row) -> list[str]:
        if not row["served"]:
            return []
        name, ap, relay = row["station"], row["ap"], row["relay"]
        rate_mbps = self._rate_mbps(name, relay or ap)
        path = (
            f"At the end it reaches {ap} through {relay}" if relay else f"At the end it is attached to {ap}"
        )
        snr = "no signal" if row["snr_db"] is None else f"an SNR of {row['snr_db']:.1f} dB"
        sentences = [f"{path}, with {snr} on the beams in use, at MCS {row['mcs']}."]
        if not rate_mbps:
            sentences.append("That link could not be trained now.")
        elif relay:
            onward = number(self._rate_mbps(relay, ap), "Mbit/s")
            sentences.append(
                f"Alone, its hop to {relay} would carry {number(rate_mbps, 'Mbit/s')}, and the hop from there {onward}."
            )
        else:
            sentences.append(
                f"Alone and freshly trained, that link would carry {number(rate_mbps, 'Mbit/s')}."
            )
        if self._joined_s(name):
            sentences.append(f"It first joined at {number(self._joined_s(name), 's')}.")
        if name in self._clients:
            sentences.append(f"It relays for {self._clients[name]}.")
        return [" ".join(sentences)]

    def _share(self, row: Row) -> list[str]:
        share, goodput_mbps, ap = row["air_share"], row["goodput_mbps"], row["ap"]
        if not share:
            return []
        text = (
            f"After the warm-up its data was on the air for {percent(share)} of the time, and delivered "
            f"{number(goodput_mbps / share, 'Mbit/s')} while it was: {number(goodput_mbps, 'Mbit/s')} in all."
        )
        if row["served"] and (count := self._active[ap]) > 1:
            text += f" An equal share among the {count:,} stations with traffic on {ap} is "
            text += f"{percent(1 / count)}, before overhead."
        if row["served"] and goodput_mbps / share < _WELL_BELOW * self._path_mbps(row):
            text += (
                " That rate on the air is well below what its path would carry now: look for interference, "
                "collisions, short frames, or a weaker link earlier on."
            )
        return [text]

    def _each_flow(self, name: str) -> list[str]:
        flows = self._flows[name]
        is_worth_naming = len(flows) > 1 or any(flow["peer"] for flow in flows)
        sentences = [flow_view.sentence(flow) for flow in flows[:_MOST_FLOWS] if is_worth_naming]
        if len(flows) > _MOST_FLOWS:
            sentences.append(f"The table of flows has all {len(flows)}.")
        if count := self._peer_flows[name]:
            sentences.append(f"It is the peer in {counted(count, 'flow')}, which its figures leave out.")
        return [" ".join(sentences)] if sentences else []

    def _packets(self, row: Row) -> list[str]:
        offered, demand_mbps, sentences = self._total(row, "offered"), self._demands_mbps[row["station"]], []
        if demand_mbps and offered:
            delivered = percent(self._total(row, "delivered") / offered)
            sentences.append(
                f"It asks for {number(demand_mbps, 'Mbit/s')}, and {delivered} of its packets were delivered."
            )
        drops = [
            f"{count:,} {_DROPS[reason]}"
            for reason in DROP_REASONS
            if (count := self._total(row, f"dropped_{reason}"))
        ]
        if demand_mbps and (queued := self._total(row, "queued")):
            sentences.append(f"{queued:,} were still queued at the end.")
        if drops:
            sentences.append(f"Packets dropped: {listed(drops)}.")
        return [" ".join(sentences)] if sentences else []

    def _link_rows(self, row: Row) -> list[list[str]]:
        uses = {row["backup_relay"] or row["backup_ap"]: "backup", row["relay"] or row["ap"]: "in use"}
        links = self._links[row["station"]].values()
        best_aps = [link.peer for link in links if link.peer in self._aps][: _MOST_LINKS // 2]
        wanted = sorted(links, key=lambda link: not (link.peer in uses or link.peer in best_aps))[
            :_MOST_LINKS
        ]
        return [
            [
                *(link.peer, uses.get(link.peer, ""), self._occupancy(link.peer)),
                *(decibels(link.snr_db), number(link.rate_mbps)),
            ]
            for link in sorted(wanted, key=lambda link: link.peer not in self._aps)
        ]

    def _occupancy(self, peer: str) -> str:
        if peer in self._aps:
            return f"AP with {counted(self._loads[peer], 'station')}"
        return f"relay of {self._clients[peer]}" if peer in self._clients else "free relay"


def _recoveries(rows: Rows) -> list[str]:
    if not rows:
        return []
    longest = max(rows, key=lambda row: row["recovery_ms"])
    which = "It" if len(rows) == 1 else "The longest"
    ending = "until the flow was served in full" if longest["recovered"] else "and was not seen to end"
    return [
        f"After the warm-up its flows had {counted(len(rows), 'disturbance')}. {which}, a {longest['cause']} at "
        f"{number(longest['start_s'], 's')}, lasted {number(longest['recovery_ms'], 'ms')} {ending}."
    ]


def _troubles(row: Row) -> list[str]:
    sentences = []
    if row["retry_share"] and "measured_retry_share" in row:
        share = "Under 0.1%" if row["retry_share"] < 0.0005 else percent(row["retry_share"])
        sentences.append(f"{share} of the tries to send its MPDUs went unanswered.")
    if row["outages"]:
        sentences.append(
            f"It had {counted(row['outages'], 'outage')}, of {number(row['outage_ms'], 'ms')} in all."
        )
    if row["handovers"]:
        back = f", {row['ping_pongs']:,} of them straight back" if row["ping_pongs"] else ""
        sentences.append(
            f"It made {counted(row['handovers'], 'handover')}{back}, so it was not always on its last path."
        )
    return [" ".join(sentences)] if sentences else []


def _by_station(rows: Rows) -> dict[str, Rows]:
    grouped: dict[str, Rows] = defaultdict(list)
    for row in rows:
        grouped[row["station"]].append(row)
    return grouped
