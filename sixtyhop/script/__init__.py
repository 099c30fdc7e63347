"""Build a network in a script, in ns-3's manner: containers of nodes, and helpers that install on them."""

from sixtyhop.core.time import to_s
from sixtyhop.scenarios.description.attributes import Attribute
from sixtyhop.script.helpers import MacHelper, MobilityHelper, PhyHelper, PositionHelper, TrafficHelper
from sixtyhop.script.network import Network
from sixtyhop.script.nodes import Node, NodeContainer

__all__ = [
    "Attribute", "MacHelper", "MobilityHelper", "Network", "Node", "NodeContainer", "PhyHelper",
    "PositionHelper", "TrafficHelper", "to_s",
]  # fmt: skip
