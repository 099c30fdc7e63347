"""What `sixtyhop solve` prints."""

from collections.abc import Sequence
from typing import Any

from rich.cells import cell_len

from sixtyhop.association import Assignment, Policy, Problem
from sixtyhop.association.model.evaluation import jain_index
from sixtyhop.association.protocols.auction.policies import Auction
from sixtyhop.association.solvers.backups import backup_worth
from sixtyhop.association.solvers.gap import measure_gap
from sixtyhop.core.arrays import IntArray


def describe(reference: str, policy: Policy, problem: Problem, assignment: Assignment) -> dict[str, Any]:
    """The JSON form of a result."""
    evaluation, gap = problem.evaluate(assignment), measure_gap(problem, assignment)

    def named(indices: IntArray | None, names: Sequence[str]) -> list[str | None]:
        if indices is None:
            return [None] * problem.stations
        return [names[index] if index >= 0 else None for index in indices]

    columns: dict[str, Sequence[Any]] = {
        "station": problem.station_names,
        "role": ["client"] * problem.clients + ["relay"] * problem.relays,
        "ap": named(assignment.station_ap, problem.ap_names),
        "relay": named(assignment.station_relay, problem.relay_names),
        "throughput_mbps": evaluation.throughput_mbps.tolist(),
        "share": evaluation.share.tolist(),
        "backup_ap": named(assignment.backup_ap, problem.ap_names),
        "backup_relay": named(assignment.backup_relay, problem.relay_names),
    }
    stations = [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
    result = {
        "policy": reference,
        "geomean_mbps": evaluation.geomean_mbps,
        "gap": gap.value,
        "gap_is_exact": gap.is_exact,
        "optimum_geomean_mbps": gap.reference_geomean_mbps,
        "served": gap.served,
        "servable": gap.servable,
        "jain": jain_index(evaluation.throughput_mbps),
        "loads": dict(zip(problem.ap_names, evaluation.loads.tolist(), strict=True)),
        "unserved": [station["station"] for station in stations if station["ap"] is None],
        "stations": stations,
    }
    if assignment.backup_ap is not None:
        result["backup_worth"] = float(backup_worth(problem, assignment).sum())
    if isinstance(policy, Auction) and policy.last_run is not None:
        history = [one.geomean_mbps for one in policy.last_run.evaluations]
        result["signalling"] = {**policy.last_run.report, "geomean_mbps_by_price_round": history}
    elif policy.last_settling is not None:
        result["signalling"] = policy.last_settling._asdict()
    return result


def as_text(result: dict[str, Any]) -> str:
    stations, has_backups = result["stations"], "backup_worth" in result
    header = ["station", "role", "path", "Mbit/s", "share of AP", "backup"]
    rows = [
        [
            one["station"],
            one["role"],
            _path(one["relay"], one["ap"]) or "unserved",
            _rate(one["throughput_mbps"]),
            f"{one['share']:.1%}",
            _path(one["backup_relay"], one["backup_ap"]) or "-",
        ]
        for one in stations
    ]
    loads = [["AP", "stations", "of them relayed", "Mbit/s"]]
    for ap, load in result["loads"].items():
        members = [one for one in stations if one["ap"] == ap]
        relayed = sum(one["relay"] is not None for one in members)
        loads.append([ap, str(load), str(relayed), _rate(sum(one["throughput_mbps"] for one in members))])
    served = f"{result['served']} of {len(stations)}"
    if result["served"] < result["servable"]:
        served += f"; the optimum serves {result['servable']}"
    optimum = f"{_rate(result['optimum_geomean_mbps'])} Mbit/s"
    if not result["servable"]:
        gap = f"{result['gap']:.3%}, as nobody can be served"
    elif result["gap_is_exact"]:
        gap = f"{result['gap']:.3%} to the optimum's {optimum}"
    else:
        gap = f"at most {result['gap']:.3%}, against a bound of {optimum}"
    summary = [
        ["policy", result["policy"]],
        ["served", served],
        ["geometric mean", f"{_rate(result['geomean_mbps'])} Mbit/s over the served"],
        ["gap", gap],
    ]
    if result["unserved"]:
        summary.append(["unserved", ", ".join(result["unserved"])])
    if has_backups:
        count = sum(one["backup_ap"] is not None for one in stations)
        summary.append(["backups", f"{count}, worth {result['backup_worth']:.3f} in all"])
    if signalling := result.get("signalling"):
        names = [name for name in ("price_rounds", "rounds", "messages") if name in signalling]
        summary.append(["signalling", ", ".join(f"{n.replace('_', ' ')}: {signalling[n]}" for n in names)])
    table = [row if has_backups else row[:-1] for row in [header, *rows]]
    return "\n\n".join([_aligned(table, right=(3, 4)), _aligned(loads, right=(1, 2, 3)), _aligned(summary)])


def _path(relay: str | None, ap: str | None) -> str:
    return " > ".join(filter(None, (relay, ap)))


def _rate(mbps: float) -> str:
    return f"{mbps:.1f}" if mbps >= 10 or mbps == 0 else f"{mbps:.3g}"


def _aligned(rows: list[list[str]], right: Sequence[int] = ()) -> str:
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]

    def padded(place: int, cell: str) -> str:
        padding = " " * (widths[place] - cell_len(cell))
        return padding + cell if place in right else cell + padding

    return "\n".join("  ".join(padded(*item) for item in enumerate(row)).rstrip() for row in rows)
