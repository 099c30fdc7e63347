"""Helpers, each of which holds some settings and installs them on nodes."""

import copy
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar, Self

from sixtyhop.core.errors import InputError
from sixtyhop.scenarios.description.flow_tables import as_list
from sixtyhop.scenarios.description.node_settings import NodeSettings
from sixtyhop.scenarios.description.overrides import typed
from sixtyhop.script.nodes import NodeContainer, Nodes, as_written, put


class _Helper:
    """Its keywords are the keys of one table of a scenario file. A plug-in may be given as its class."""

    _table: ClassVar[str]
    #: Whether it replaces what was installed before, as the keys of one model do not suit another.
    _replaces: ClassVar[bool] = False

    def __init__(self, **settings: Any) -> None:
        self._settings = as_written(settings)
        NodeSettings.from_table({self._table: self._settings})

    def install(self, nodes: Nodes) -> None:
        for node in NodeContainer(nodes):
            if self._replaces:
                node._table.pop(self._table, None)
            for key, value in copy.deepcopy(self._settings).items():
                put(node._table, [self._table, key], value)


class PhyHelper(_Helper):
    """Radio and antenna, as in `PhyHelper(tx_power_dbm=5, sectors=16)`."""

    _table = "phy"


class MacHelper(_Helper):
    """Channel access, as in `MacHelper(access="cbap", rts=True)`."""

    _table = "mac"


class TrafficHelper(_Helper):
    """A station's flows, as in `TrafficHelper(kind="cbr", rate_mbps=100, direction="downlink")`."""

    _table = "traffic"

    def install(self, nodes: Nodes) -> None:
        """In place of the flows that the nodes were given before."""
        for node in NodeContainer(nodes):
            node._table["traffic"] = self._own_table()

    def add(self, nodes: Nodes) -> None:
        """Beside the flows that the nodes were given before."""
        for node in NodeContainer(nodes):
            node._table["traffic"] = [*as_list(node._table.get("traffic", [])), self._own_table()]

    def _own_table(self) -> dict[str, Any]:
        return {key: copy.deepcopy(value) for key, value in self._settings.items() if value is not None}


class MobilityHelper(_Helper):
    """Movement, as in `MobilityHelper(waypoints_m=[[8, 1], [8, 4]], speed_m_per_s=0.5)`."""

    _table = "mobility"
    _replaces = True


class PositionHelper:
    """Gives each node one of these points, in order."""

    def __init__(self, points_m: Iterable[Sequence[float]]) -> None:
        self._points_m = typed(list(points_m))

    @classmethod
    def grid(cls, first_m: Sequence[float], step_m: Sequence[float], columns: int, rows: int = 1) -> Self:
        """Row by row from the point `first_m`, with `step_m` as [along x, along y]."""
        (x, y, z), (step_x, step_y) = first_m, step_m
        return cls((x + i * step_x, y + j * step_y, z) for j in range(rows) for i in range(columns))

    def install(self, nodes: Nodes) -> None:
        container = NodeContainer(nodes)
        if len(container) > len(self._points_m):
            cause = f"{len(self._points_m)} points are too few for {len(container)} nodes"
            raise InputError(cause, "Give one for each")
        for node, point_m in zip(container, self._points_m, strict=False):
            node._table["position_m"] = point_m
