"""Why each station gets what it gets, in words and numbers."""

from collections import Counter
from typing import Final, NamedTuple

from sixtyhop.mac.packets.account import DROP_REASONS
from sixtyhop.report import flow_view, tcp_words
from sixtyhop.report.blocks import counted, decibels, listed, number, percent
from sixtyhop.report.histories import end_s
from sixtyhop.report.modes import mode_text
from sixtyhop.report.needs import Row
from sixtyhop.report.verdicts import Verdicts
from sixtyhop.scenarios.results.result import Result, Rows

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
        self._verdicts = Verdicts(result)
        self._flows, self._events = self._verdicts.flows, self._verdicts.events
        self.needs = self._verdicts.needs
        self._aps = set(result.links.aps)
        self._loads = Counter(row["ap"] for row in result.stations)
        self._clients = {row["relay"]: row["station"] for row in result.stations if row["relay"]}
        self._events_each = max(5, _MOST_EVENTS // max(1, len(result.stations)))

    def explain(self, row: Row) -> Explanation:
        name = row["station"]
        sentences = [
            *self._path(row),
            *self._share(row),
            *self._each_flow(name),
            *_recoveries(self.needs.disturbances[name]),
        ]
        if whole_run := [*self._packets(row), *_troubles(row)]:
            sentences.append(" ".join(["The rest covers the whole run.", *whole_run]))
        for flow in self.needs.tcp_of(name)[:_MOST_FLOWS]:
            sentences.append(f"TCP flow {flow.row['flow']}, over the whole run. {tcp_words.described(flow)}")
        events = self._event_rows(name)
        verdict = self._verdicts.of(row)
        return Explanation(
            verdict, sentences, self._link_rows(row), events[-self._events_each :], len(events)
        )

    def _event_rows(self, name: str) -> list[list[str]]:
        """Those of its path, between the start and the end of each disturbance as its flows felt it."""
        rows = [(each["time_s"], *_event_cells(each)) for each in self._events[name]]
        for each in self.needs.disturbances[name]:
            flow, lasted = (
                f"flow {each['flow']}",
                f"{number(each['recovery_ms'], 'ms')} after the {each['cause']}",
            )
            if each["missed_frames"]:
                lasted += f", with {counted(each['missed_frames'], 'frame')} missed"
            if each["cause"] == "break":
                rows.insert(0, (each["start_s"], "path broke", "", flow))
            ending = "served in full" if each["recovered"] else "not yet recovered"
            rows.append((end_s(each), ending, "", f"{flow}, {lasted}"))
        return [
            [f"{time_s:.4f}", *cells] for time_s, *cells in sorted(rows, key=lambda row: round(row[0], 9))
        ]

    def _total(self, row: Row, column: str) -> int:
        return sum(flow.get(column, 0) for flow in self._flows[row["station"]])

    def _path(self, row: Row) -> list[str]:
        if not row["served"]:
            return []
        name, ap, relay = row["station"], row["ap"], row["relay"]
        rate_mbps = self._verdicts.rate_mbps(name, relay or ap)
        path = (
            f"At the end it reaches {ap} through {relay}" if relay else f"At the end it is attached to {ap}"
        )
        snr = "no signal" if row["snr_db"] is None else f"an SNR of {row['snr_db']:.1f} dB"
        mode = mode_text(row["mcs"], row.get("standard"), row.get("bonded_channels"))
        sentences = [f"{path}, with {snr} on the beams in use, at MCS {mode}."]
        if not rate_mbps:
            sentences.append("That link could not be trained now.")
        elif relay:
            onward = number(self._verdicts.rate_mbps(relay, ap), "Mbit/s")
            sentences.append(
                f"Alone, its hop to {relay} would carry {number(rate_mbps, 'Mbit/s')}, and the hop from there {onward}."
            )
        else:
            sentences.append(
                f"Alone and freshly trained, that link would carry {number(rate_mbps, 'Mbit/s')}."
            )
        if self._verdicts.joined_s(name):
            sentences.append(f"It first joined at {number(self._verdicts.joined_s(name), 's')}.")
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
        if row["served"] and (count := self._verdicts.active[ap]) > 1:
            text += f" An equal share among the {count:,} stations with traffic on {ap} is "
            text += f"{percent(1 / count)}, before overhead."
        if row["served"] and goodput_mbps / share < _WELL_BELOW * self._verdicts.path_mbps(row):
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
        if count := self._verdicts.peer_flows[name]:
            sentences.append(f"It is the peer in {counted(count, 'flow')}, which its figures leave out.")
        return [" ".join(sentences)] if sentences else []

    def _packets(self, row: Row) -> list[str]:
        offered, demand_mbps, sentences = (
            self._total(row, "offered"),
            self._verdicts.demands_mbps[row["station"]],
            [],
        )
        if any(flow.is_greedy for flow in self.needs.tcp_of(row["station"])):
            demand_mbps = None  # what policies are told is no rate that it asks for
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
        links = self._verdicts.links[row["station"]].values()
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


def _event_cells(event: Row) -> tuple[str, str, str]:
    peer = event["relay"] or event["ap"] or ""
    # One packet ends an outage, which is long before an application has recovered.
    if event["event"] == "recovered":
        return "first packet through", peer, f"{event['detail']} of outage"
    return event["event"].replace("_", " "), peer, event["detail"] or ""


def _recoveries(rows: Rows) -> list[str]:
    if not rows:
        return []
    longest = max(rows, key=lambda row: row["recovery_ms"])
    ending = "until the flow was served in full" if longest["recovered"] else "and was not seen to end"
    what = f"a {longest['cause']} at {number(longest['start_s'], 's')}"
    lasted = f"lasted {number(longest['recovery_ms'], 'ms')} {ending}"
    if len(rows) == 1:
        return [f"After the warm-up it had one disturbance: {what}, which {lasted}."]
    return [f"After the warm-up its flows had {len(rows):,} disturbances. The longest, {what}, {lasted}."]


def _troubles(row: Row) -> list[str]:
    sentences = []
    if row["retry_share"] and "measured_retry_share" in row:
        share = "Under 0.1%" if row["retry_share"] < 0.0005 else percent(row["retry_share"])
        sentences.append(f"{share} of the tries to send its MPDUs went unanswered.")
    if row["outages"]:
        sentences.append(
            f"It had {counted(row['outages'], 'outage')}, of {number(row['outage_ms'], 'ms')} in all, "
            "counted from a failed exchange until one packet got through, or the run ended."
        )
    if row["handovers"]:
        back = f", {row['ping_pongs']:,} of them straight back" if row["ping_pongs"] else ""
        sentences.append(
            f"It made {counted(row['handovers'], 'handover')}{back}, so it was not always on its last path."
        )
    return [" ".join(sentences)] if sentences else []
