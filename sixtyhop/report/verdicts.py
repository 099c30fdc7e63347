"""What limits each station, in a sentence or two."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from operator import itemgetter
from statistics import median
from typing import Final

from sixtyhop.association.model.closed_forms import pair_rates
from sixtyhop.association.model.link_table import LinkRow
from sixtyhop.report import flow_view, tcp_words
from sixtyhop.report.blocks import counted, listed, number
from sixtyhop.report.flow_view import key_of
from sixtyhop.report.histories import JOININGS
from sixtyhop.report.needs import Needs, Row
from sixtyhop.report.tcp_flows import TcpFlow
from sixtyhop.scenarios.results.result import Result

#: A cause is named if it alone would leave less than this share of the goodput.
_WORTH_NAMING: Final = 0.9
#: TCP's windows are named where it gets less than this share of what all other causes leave.
_UNEXPLAINED: Final = 0.7
_FAR_LESS: Final = 0.5
#: A disturbance of about a video frame's time, or more, is told even if nothing was lost.
_FELT_MS: Final = 10.0
_MOST_SHORTFALLS: Final = 2
_CONTENT: Final = "It gets what it asks for: its own traffic is the limit."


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
        self.needs = Needs(result)
        self.flows, self.events = self.needs.flows, self.needs.events
        self.demands_mbps = {node["name"]: node["demand_mbps"] for node in result.details["nodes"]}
        #: How many flows of other stations start or end there.
        self.peer_flows = Counter(row["peer"] for row in result.flows if row["peer"])
        self._top_mbps = max((link.rate_mbps or 0 for link in result.links.links), default=0)
        self._hosts = {station for station, _ in flow_view.host_flows(result)}
        #: By AP: its stations that have use for the air.
        self.active = Counter(
            row["ap"] for row in result.stations if self._takes_air(row) or self.peer_flows[row["station"]]
        )
        self._air_shares: dict[str, float] = defaultdict(float)
        self._goodputs_mbps: dict[str, list[float]] = defaultdict(list)
        for row in result.stations:
            self._air_shares[row["ap"]] += row["air_share"] or 0
            self._goodputs_mbps[row["ap"]] += [row["goodput_mbps"]] * bool(row["counted"])

    def of(self, row: Row) -> str:
        name = row["station"]
        tcp = self.needs.tcp_of(name)
        done = f"It finished {listed(parts)}." if (parts := tcp_words.finished(tcp)) else ""
        sentences = [done, tcp_words.unfinished(tcp)]
        if row["served"] and name in self._hosts:
            sentences.append(self._host_limits(row))
        elif row["served"]:
            sentences.append(self._limits(row, has_finished_some=bool(done)))
        else:
            sentences.insert(0, f"Unserved at the end: {self._why_unserved(name)}.")
        return " ".join(filter(None, sentences))

    def rate_mbps(self, station: str, peer: str) -> float:
        link = self.links[station].get(peer)
        return (link.rate_mbps or 0.0) if link else 0.0

    def path_mbps(self, row: Row) -> float:
        """What it would get from all of its AP's time; 0 if a hop cannot be trained."""
        name, ap, relay = row["station"], row["ap"], row["relay"]
        if not relay:
            return self.rate_mbps(name, ap)
        return self._two_hops_mbps(self.rate_mbps(name, relay), self.rate_mbps(relay, ap))

    def joined_s(self, name: str) -> float:
        return next((each["time_s"] for each in self.events[name] if each["event"] == "associated"), 0.0)

    def _takes_air(self, row: Row) -> bool:
        """Not without traffic, or if all its transfers were over within the warm-up."""
        name = row["station"]
        finished = sum(flow.has_finished for flow in self.needs.tcp_of(name))
        is_over = not row["air_share"] and 0 < finished == len(self.flows[name])
        return bool(self.demands_mbps[name] != 0) and not is_over

    def _why_unserved(self, name: str) -> str:
        events = [each for each in self.events[name] if each["event"] != "move_failed"]
        last = events[-1] if events else {"event": None}
        if last["event"] == "switched_off":
            return f"it was switched off at {number(last['time_s'], 's')}"
        peers = [each["relay"] or each["ap"] for each in events if each["event"] in JOININGS]
        details = self._result.details
        if off := {*peers[-1:]} & {
            details["nodes"][node]["name"] for node in details["snapshots"][-1]["switched_off"]
        }:
            return f"{off.pop()} is switched off, and it has found no other path"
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
        name, needs = row["station"], self.needs
        if self.demands_mbps[name] == 0:
            return "It has no traffic of its own."
        unsatisfied = [flow for flow in self.flows[name] if not needs.is_satisfied(flow)]
        if not unsatisfied and not has_finished_some:
            holdup = self._holdup(name)
            return f"Its traffic gets through, but {holdup}." if holdup else _CONTENT
        if not unsatisfied:
            holds = [tcp_words.held_by(flow) for flow in needs.tcp_of(name) if flow.noun]
            limit = f"Limited by {tcp_words.WINDOW_AND_DELAY}." * (tcp_words.WINDOW_AND_DELAY in holds)
            return f"{limit} But {holdup}.".lstrip() if (holdup := self._holdup(name)) else limit
        unsatisfied.sort(key=lambda flow: -needs.unmet_share(flow))
        shortfalls = list(map(needs.shortfall, unsatisfied))
        sentences = [text for text, _ in shortfalls[:_MOST_SHORTFALLS]]
        unexplained = [
            flow for flow, (_, is_explained) in zip(unsatisfied, shortfalls, strict=True) if not is_explained
        ]
        if unexplained and (
            causes := self._causes(row, [needs.tcp.get(key_of(flow)) for flow in unexplained])
        ):
            sentences.append(f"Limited by {causes}.")
        elif unexplained:
            causes = listed(
                ["its link", "the channel access", *["its own other flows"] * (len(self.flows[name]) > 1)]
            )
            sentences.append(
                f"It has little or no competition for {row['ap']}, so {causes} set what it gets."
            )
        return " ".join(filter(None, sentences))

    def _holdup(self, name: str) -> str:
        """What made its traffic wait, if anything did for long."""
        if off_s := self._off_s(name):
            return f"it was switched off or rejoining for {number(off_s, 's')}"
        longest = max(self.needs.disturbances[name], key=itemgetter("recovery_ms"), default=None)
        if longest is None or longest["recovery_ms"] < _FELT_MS:
            return ""
        when, lasted = number(longest["start_s"], "s"), number(longest["recovery_ms"], "ms")
        return f"a {longest['cause']} at {when} held it up for {lasted}"

    def _off_s(self, name: str) -> float:
        return sum(until_s - start_s for start_s, until_s in self.needs.times_off_s(name))

    def _host_limits(self, row: Row) -> str:
        causes = self._causes(row, [None]) or "its link and the channel access"
        return f"Its programs decide what it sends. If they take all that they can, they are limited by {causes}."

    def _causes(self, row: Row, wanting: Sequence[TcpFlow | None]) -> str:
        left = self._shares_left(row, wanting)
        causes = sorted((cause for cause in left if left[cause] < _WORTH_NAMING), key=left.__getitem__)
        # Its neighbours share the AP too, so that cannot be why it gets far less than they do.
        if row["goodput_mbps"] < _FAR_LESS * median(self._goodputs_mbps[row["ap"]] or [0]):
            causes.sort(key=self._sharing(row["ap"]).__eq__)
        return ", then by ".join(causes)

    def _sharing(self, ap: str) -> str:
        return f"sharing {ap} with {counted(self.active[ap] - 1, 'other station')}"

    def _slowness(self, row: Row) -> str:
        """Of its path, against the run's fastest link."""
        name, ap, relay = row["station"], row["ap"], row["relay"]
        if not relay:
            return "a slower link than others have"
        access_mbps, onward_mbps = self.rate_mbps(name, relay), self.rate_mbps(relay, ap)
        if self.path_mbps(row) >= _WORTH_NAMING * self._two_hops_mbps(self._top_mbps, self._top_mbps):
            return "needing two hops"
        hop = (
            f"its weak hop to {relay}" if access_mbps <= onward_mbps else f"the weak hop from {relay} to {ap}"
        )
        return f"{hop} ({number(min(access_mbps, onward_mbps), 'Mbit/s')}) and needing two hops"

    def _two_hops_mbps(self, access_mbps: float, onward_mbps: float) -> float:
        return float(pair_rates(access_mbps, onward_mbps, self._result.scenario.association.relay_duplex)[0])

    def _shares_left(self, row: Row, wanting: Sequence[TcpFlow | None]) -> dict[str, float]:
        """By cause. `wanting` are the flows that ask for more, with None for each over UDP."""
        name, ap, rate_mbps = row["station"], row["ap"], self.path_mbps(row)
        of_air = {
            self._sharing(ap): max(
                1 / self.active[ap], (row["air_share"] or 0) / (self._air_shares[ap] or 1)
            ),
            self._slowness(row): rate_mbps / self._top_mbps if rate_mbps else 1.0,
        }
        simulated_s = self._result.summary["simulated_s"]
        measured_s, histories = self.needs.measured_s, self.needs.histories

        def left_by(lost_ms: float) -> float:
            return float(1 - lost_ms / 1000 / measured_s) if measured_s > 0 else 1.0

        # An old result folder has outages for the whole run alone, and retries for the measured time alone.
        outage_ms = row.get("measured_outage_ms", row["outage_ms"] * measured_s / (simulated_s or 1))
        of_path = {
            "joining late": (simulated_s - self.joined_s(name)) / measured_s if measured_s > 0 else 1.0,
            "retries": 1 - (row.get("measured_retry_share", row["retry_share"]) or 0),
            "outages": left_by(outage_ms),
            "slow recoveries from breaks and moves": left_by(self.needs.disturbed_ms(name) - outage_ms),
            "being switched off": left_by(1000 * self._off_s(name)),
            "a weaker link earlier on": histories.mean_rate_share(
                histories.places[name], simulated_s - measured_s
            ),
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
