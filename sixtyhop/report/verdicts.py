"""What limits each station, in a sentence or two."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import Any, Final, TypeAlias

from sixtyhop.association.model.closed_forms import pair_rates
from sixtyhop.association.model.link_table import LinkRow
from sixtyhop.report import flow_view, tcp_words
from sixtyhop.report.blocks import counted, listed, number
from sixtyhop.report.flow_view import key_of
from sixtyhop.report.tcp_flows import TcpFlow, grouped, tcp_flows
from sixtyhop.scenarios.results.result import Result

Row: TypeAlias = Mapping[str, Any]

#: A station that got this share of its packets through is limited by its own traffic.
_SATISFIED: Final = 0.98
#: A cause is named if it alone would leave less than this share of the goodput.
_WORTH_NAMING: Final = 0.9
#: TCP's windows are named where it gets less than this share of what all other causes leave.
_UNEXPLAINED: Final = 0.7


class Verdicts:
    """Its tables go by station."""

    def __init__(self, result: Result) -> None:
        self._result = result
        #: Then by peer, the best first.
        self.links: dict[str, dict[str, LinkRow]] = defaultdict(dict)
        for link in sorted(
            result.links.links, key=lambda link: (-(link.rate_mbps or 0), -(link.snr_db or 0))
        ):
            self.links[link.station][link.peer] = link
        self.flows, self.events = (
            grouped(rows, itemgetter("station")) for rows in (result.flows, result.events)
        )
        self.demands_mbps = {node["name"]: node["demand_mbps"] for node in result.details["nodes"]}
        #: How many flows of other stations start or end there.
        self.peer_flows = Counter(row["peer"] for row in result.flows if row["peer"])
        self._tcp = {key_of(flow.row): flow for flow in tcp_flows(result)}
        self._top_mbps = max((link.rate_mbps or 0 for link in result.links.links), default=0)
        self._flow_demands_mbps = flow_view.demands_mbps(result)
        self._hosts = {station for station, _ in flow_view.host_flows(result)}
        #: By AP: its stations that have use for the air.
        self.active = Counter(
            row["ap"] for row in result.stations if self._takes_air(row) or self.peer_flows[row["station"]]
        )
        self._air_shares: dict[str, float] = defaultdict(float)
        for row in result.stations:
            self._air_shares[row["ap"]] += row["air_share"] or 0

    def of(self, row: Row) -> str:
        name = row["station"]
        tcp = self.tcp_of(name)
        done = f"It finished {listed(parts)}." if (parts := tcp_words.finished(tcp)) else ""
        sentences = [done, tcp_words.unfinished(tcp)]
        if row["served"] and name in self._hosts:
            sentences.append(self._host_limits(row))
        elif row["served"]:
            sentences.append(self._limits(row, has_finished_some=bool(done)))
        else:
            sentences.insert(0, f"Unserved at the end: {self._why_unserved(name)}.")
        return " ".join(filter(None, sentences))

    def tcp_of(self, name: str) -> list[TcpFlow]:
        return [self._tcp[key] for key in map(key_of, self.flows[name]) if key in self._tcp]

    def rate_mbps(self, station: str, peer: str) -> float:
        link = self.links[station].get(peer)
        return (link.rate_mbps or 0.0) if link else 0.0

    def path_mbps(self, row: Row) -> float:
        """What it would get from all of its AP's time; 0 if a hop cannot be trained."""
        name, ap, relay = row["station"], row["ap"], row["relay"]
        if not relay:
            return self.rate_mbps(name, ap)
        duplex = self._result.scenario.association.relay_duplex
        return float(pair_rates(self.rate_mbps(name, relay), self.rate_mbps(relay, ap), duplex)[0])

    def joined_s(self, name: str) -> float:
        return next((each["time_s"] for each in self.events[name] if each["event"] == "associated"), 0.0)

    def _takes_air(self, row: Row) -> bool:
        """Not without traffic, or if all its transfers were over within the warm-up."""
        name = row["station"]
        finished = sum(flow.has_finished for flow in self.tcp_of(name))
        is_over = not row["air_share"] and 0 < finished == len(self.flows[name])
        return bool(self.demands_mbps[name] != 0) and not is_over

    def _is_satisfied(self, flow: Row) -> bool:
        """What arrived in the last beacon interval may still be waiting for the station's turn."""
        tcp = self._tcp.get(key_of(flow))
        if tcp is not None and tcp.is_greedy:
            return tcp.noun is not None and not tcp.is_one_long_transfer
        if (demand_mbps := self._flow_demands_mbps.get(key_of(flow))) is None:
            return False
        offered = flow["offered"]
        excused = offered / len(self._result.intervals)
        missed = flow["dropped"] + max(0, flow["queued"] - excused)
        # The counts include the warm-up, in which a station may have been without a path.
        return bool(missed <= (1 - _SATISFIED) * offered or flow["goodput_mbps"] >= _SATISFIED * demand_mbps)

    def _why_unserved(self, name: str) -> str:
        events = [each for each in self.events[name] if each["event"] != "move_failed"]
        last = events[-1] if events else {"event": None}
        if last["event"] == "switched_off":
            return f"it was switched off at {number(last['time_s'], 's')}"
        if not self.links[name]:
            return "no AP or relay is in its reach"
        if last["event"] == "suspended":
            return "the policy gives it no path"
        if last["event"] == "link_lost":
            return f"it lost its link at {number(last['time_s'], 's')} ({last['detail']})"
        if set(self._result.links.aps).isdisjoint(self.links[name]):
            return "no AP is in its reach, and no relay serves it"
        return "it has an AP in reach, but no working association"

    def _limits(self, row: Row, *, has_finished_some: bool) -> str:
        name = row["station"]
        if self.demands_mbps[name] == 0:
            return "It has no traffic of its own."
        wanting = [self._tcp.get(key_of(flow)) for flow in self.flows[name] if not self._is_satisfied(flow)]
        if not wanting and not has_finished_some:
            return "It gets what it asks for: its own traffic is the limit."
        if not wanting:
            holds = [tcp_words.held_by(flow) for flow in self.tcp_of(name) if flow.noun]
            return f"Limited by {tcp_words.WINDOW_AND_DELAY}." * (tcp_words.WINDOW_AND_DELAY in holds)
        if causes := self._causes(row, wanting):
            return f"Limited by {causes}."
        return f"It has little or no competition for {row['ap']}, so its link and the channel access set its goodput."

    def _host_limits(self, row: Row) -> str:
        causes = self._causes(row, [None]) or "its link and the channel access"
        return f"Its programs decide what it sends. If they take all that they can, they are limited by {causes}."

    def _causes(self, row: Row, wanting: Sequence[TcpFlow | None]) -> str:
        left = self._shares_left(row, wanting)
        return ", then by ".join(
            sorted((cause for cause in left if left[cause] < _WORTH_NAMING), key=left.__getitem__)
        )

    def _shares_left(self, row: Row, wanting: Sequence[TcpFlow | None]) -> dict[str, float]:
        """By cause. `wanting` are the flows that ask for more, with None for each over UDP."""
        name, ap, rate_mbps = row["station"], row["ap"], self.path_mbps(row)
        slower = "needing two hops" if row["relay"] else "a slower link than others have"
        of_air = {
            f"sharing {ap} with {counted(self.active[ap] - 1, 'other station')}": max(
                1 / self.active[ap], (row["air_share"] or 0) / (self._air_shares[ap] or 1)
            ),
            slower: rate_mbps / self._top_mbps if rate_mbps else 1.0,
        }
        simulated_s = self._result.summary["simulated_s"]
        measured_s = simulated_s - self._result.summary["warmup_s"]
        # An old result folder has outages for the whole run alone, and retries for the measured time alone.
        outage_ms = row.get("measured_outage_ms", row["outage_ms"] * measured_s / (simulated_s or 1))
        of_path = {
            "joining late": (simulated_s - self.joined_s(name)) / measured_s if measured_s > 0 else 1.0,
            "retries": 1 - (row.get("measured_retry_share", row["retry_share"]) or 0),
            "outages": 1 - outage_ms / 1000 / measured_s if measured_s > 0 else 1.0,
        }
        tcp = [flow for flow in wanting if flow is not None]
        if len(tcp) < len(wanting):
            return of_air | of_path
        if all(holds := list(map(tcp_words.held_by, tcp))):
            return dict.fromkeys(filter(None, holds), 0.0) | of_path
        left = of_air | of_path
        explained_mbps = self._top_mbps * math.prod(min(1.0, share) for share in left.values())
        others_mbps = row["goodput_mbps"] - sum(flow.row["goodput_mbps"] for flow in tcp)
        got_mbps = others_mbps + sum(flow.busy_mbps for flow in tcp)
        if rate_mbps and got_mbps < _UNEXPLAINED * explained_mbps:
            left |= dict.fromkeys(filter(None, map(tcp_words.window_cause, tcp)), got_mbps / explained_mbps)
        return left
