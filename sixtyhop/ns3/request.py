"""What an ns-3 program asks for in its SETUP message."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, Final

from sixtyhop.core.errors import InputError
from sixtyhop.ns3.steered import Steered
from sixtyhop.scenarios.building.outside import Outside
from sixtyhop.scenarios.description.loading import ScenarioSource
from sixtyhop.scenarios.description.overrides import parse_assignments
from sixtyhop.scenarios.description.preparing import prepare
from sixtyhop.scenarios.running.host_flows import check_hosts

#: These have their paths before the run begins.
_PREPARED_CHANNELS: Final = ("raytrace", "qd", "table")


class Request:
    """From texts that are keys and values in turn. `set`, `host` and `node` may be repeated."""

    def __init__(self, texts: Sequence[str]) -> None:
        given: dict[str, list[str]] = defaultdict(list)
        for key, value in zip(texts[::2], texts[1::2], strict=True):
            given[key].append(value)
        one = {key: values[-1] for key, values in given.items()}
        self.source: ScenarioSource = one.get("scenario") or {}
        self.out = one.get("out")
        self.pcap, self.force, self.has_report = "pcap" in one, "force" in one, "report" in one
        #: The nodes that move, in the order in which MOVE messages number them.
        self.movers: dict[str, Steered] = {}
        self.scenario = prepare(
            self.source,
            one.get("policy"),
            self._node_lists(given["node"]) | parse_assignments(given["set"]),
            "allow_code" in one,
            duration_s=int(one["duration_ns"]) / 1e9 if "duration_ns" in one else None,
            **{key: int(one[key]) for key in ("seed", "run") if key in one},
        )
        check_hosts(self.scenario, given["host"])
        if self.movers and (model := self.scenario.channel.model) in _PREPARED_CHANNELS:
            cause = f"ns-3 moves '{next(iter(self.movers))}', but the {model} channel must know all routes beforehand"
            raise InputError(
                cause, "Give the route in the scenario, or use the free-space or statistical channel"
            )
        self.outside = Outside(tuple(given["host"]), self.movers)

    def _node_lists(self, nodes: Sequence[str]) -> dict[str, Any]:
        """By role. Each node is its role, x, y and z in m, whether it moves, and its name."""
        lists: dict[str, Any] = defaultdict(list)
        for node in nodes:
            role, x, y, z, moves, name = node.split(" ", 5)
            position_m = (float(x), float(y), float(z))
            lists[role].append({"name": name, "position_m": position_m})
            if moves == "1":
                self.movers[name.strip()] = Steered(position_m)
        return dict(lists)
