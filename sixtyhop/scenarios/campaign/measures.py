"""One run at either level, as a row of figures and a row for each station."""

import math
from collections import deque
from typing import Any, Final, NamedTuple

import attrs
import numpy as np

from sixtyhop.association.model.evaluation import jain_index
from sixtyhop.association.model.problem import Problem
from sixtyhop.association.policy import Policy
from sixtyhop.association.protocols.auction.policies import Auction
from sixtyhop.association.registry import decide
from sixtyhop.association.solvers.gap import GapMeter, rates_digest
from sixtyhop.scenarios.building.assembly import assemble
from sixtyhop.scenarios.campaign import code
from sixtyhop.scenarios.campaign.samples import Sampler
from sixtyhop.scenarios.description.scenario import Scenario
from sixtyhop.scenarios.measuring.evaluator import Truth
from sixtyhop.scenarios.results.result import Result, Rows
from sixtyhop.scenarios.running.simulation import Simulation
from sixtyhop.scenarios.traffic.flow_stats import undelivered

_COPIED: Final = (
    *("stations", "served", "servable", "jain", "gap", "gap_is_bound", "gap_mean", "handovers", "ping_pongs"),
    *("settled_s", "messages", "simulated_s", "fingerprint"),
)


class Measured(NamedTuple):
    row: dict[str, Any]
    stations: Rows
    samples: dict[str, Any] | None = None


def run_frames(scenario: Scenario, policy: Policy) -> tuple[Measured, Result]:
    simulation = Simulation(scenario, policy=policy)
    changed_at_s: deque[float] = deque([0.0], maxlen=1)
    simulation.network.world.channel_trace.connect(lambda: changed_at_s.append(simulation.now_s))
    sampler = Sampler(simulation)
    sampler.run()
    result = simulation.result()
    row = _figures(result) | {"changing": changed_at_s[0] > scenario.duration_s / 2}
    if not any(each.stats.source.is_greedy for each in simulation.assembly.flows):
        row |= _set_rate_figures(result)
    return Measured(row, result.stations, sampler.samples(result)), result


def _set_rate_figures(result: Result) -> dict[str, Any]:
    """Goodput says little where every flow offers a rate of its own."""
    flows = result.details["flows"]
    offered = sum(each["offered"] for each in flows)
    delays_ms = [row["delay_p99_ms"] for row in result.flows if row["delay_p99_ms"] is not None]
    return {
        "undelivered_share": sum(map(undelivered, flows)) / offered if offered else None,
        "delay_p99_ms": max(delays_ms, default=None),
    }


def _figures(result: Result) -> dict[str, Any]:
    summary = result.summary
    recovery, video = summary["recovery_ms"], summary["video"]
    row = {f"recovery_{name}_ms": recovery[name] for name in ("median", "p99", "total")}
    row |= {"disturbances": recovery["count"], "unrecovered": summary["unrecovered"]}
    row |= {"longest_stall_ms": video["longest_stall_ms"]}
    row |= {name: summary[name] for name in _COPIED}
    row |= {f"{name}_mbps": value for name, value in summary["goodput_mbps"].items()}
    row |= {f"airtime_{kind}": share for kind, share in summary["airtime"].items()}
    row |= {f"packets_{fate}": count for fate, count in summary["packets"].items()}
    row |= {
        "settled": summary["settled_s"] is not None,
        "rounds": max((each["interval"] + 1 for each in result.intervals if each["handovers"]), default=0),
        "outages": summary["outage_ms"]["count"],
        **{f"outage_{name}_ms": summary["outage_ms"][name] for name in ("median", "p99", "total")},
    }
    if result.video:
        row["video_missed_share"] = video["missed_share"]
    if summary["tcp"]["flows"]:
        row |= {f"tcp_{name}": summary["tcp"][name] for name in ("retransmissions", "timeouts")}
        row |= {f"completion_{name}_ms": summary["completion_ms"][name] for name in ("median", "p99")}
        row |= {"transfers": summary["completion_ms"]["count"]}
        row |= {"unfinished_transfers": summary["unfinished_transfers"]}
    return row


def true_problem(scenario: Scenario) -> Problem:
    """The true links of time 0."""
    return Truth(assemble(scenario)).problem()


@attrs.frozen
class Drop:
    """A snapshot and its optimum, which all policies share."""

    problem: Problem
    meter: GapMeter = attrs.Factory(GapMeter)


def run_snapshot(scenario: Scenario, policy: Policy, drop: Drop) -> Measured:
    problem = drop.problem.replace(rng=scenario.streams.generator("", "policy"))
    assignment = decide(policy, problem).without_backups()
    evaluation, gap = problem.evaluate(assignment), drop.meter.measure(problem, assignment)
    served_mbps = evaluation.throughput_mbps[evaluation.is_served] if evaluation.served else np.zeros(1)
    paths = [assignment.station_ap.tolist(), assignment.station_relay.tolist()]
    row = {
        "geomean_mbps": evaluation.geomean_mbps,
        "total_mbps": math.fsum(served_mbps),
        "p5_mbps": np.percentile(served_mbps, 5),
        "median_mbps": np.median(served_mbps),
        "jain": jain_index(served_mbps) if evaluation.served else None,
        "stations": problem.stations,
        "served": gap.served,
        "servable": gap.servable,
        "gap": gap.value,
        "gap_is_bound": not gap.is_exact,
        "fingerprint": code.digest(rates_digest(problem) + repr(paths).encode())[:16],
        **_signalling(policy),
    }
    stations = [
        {
            "station": name,
            "role": "client" if place < problem.clients else "relay",
            "ap": problem.ap_names[ap] if ap >= 0 else None,
            "relay": problem.relay_names[relay] if relay >= 0 else None,
            "goodput_mbps": evaluation.throughput_mbps[place],
            "served": ap >= 0,
            "air_share": evaluation.share[place],
        }
        for place, (name, ap, relay) in enumerate(zip(problem.station_names, *paths, strict=True))
    ]
    return Measured(row, stations)


def _signalling(policy: Policy) -> dict[str, Any]:
    """A central policy has no rounds or messages off the air."""
    if isinstance(policy, Auction) and policy.last_run is not None:
        report = policy.last_run.report
        ran_out = report["capped"] or report["price_rounds"] >= policy.params.max_price_rounds
        return {name: report[name] for name in ("rounds", "messages", "price_rounds")} | {
            "settled": not ran_out
        }
    if policy.last_settling is not None:
        return policy.last_settling._asdict()
    return {"settled": True}
