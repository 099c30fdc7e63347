"""Association and relaying with proportional fairness: the problem, its optimum and its policies."""

import importlib
from typing import TYPE_CHECKING, Any, Final

from sixtyhop.association.assignment import Assignment
from sixtyhop.association.backup import best_backups
from sixtyhop.association.dual import dual_bound
from sixtyhop.association.evaluation import Evaluation
from sixtyhop.association.gap import Gap, GapMeter, measure_gap
from sixtyhop.association.link_table import LinkTable, read_link_table
from sixtyhop.association.optimum import Optimum, find_optimum
from sixtyhop.association.policy import Policy
from sixtyhop.association.problem import Problem
from sixtyhop.association.rates import cautious_snr_db, mcs_mbps, shannon_mbps
from sixtyhop.association.registry import decide, make_policy

if TYPE_CHECKING:
    from sixtyhop.association.contract.checker import check_policy
    from sixtyhop.association.contract.findings import Finding
    from sixtyhop.association.distributed.agent import Agent, DistributedPolicy
    from sixtyhop.association.distributed.auction import Auction, AuctionDirect, LoadBias
    from sixtyhop.association.distributed.backup import auction_backups
    from sixtyhop.association.distributed.market import Market

# The agents are imported on first use, so that a central policy does not pay for them.
_LAZY: Final = {
    "Agent": "distributed.agent",
    "DistributedPolicy": "distributed.agent",
    "Auction": "distributed.auction",
    "AuctionDirect": "distributed.auction",
    "LoadBias": "distributed.auction",
    "auction_backups": "distributed.backup",
    "Market": "distributed.market",
    "check_policy": "contract.checker",
    "Finding": "contract.findings",
}

__all__ = [
    "Agent", "Assignment", "Auction", "AuctionDirect", "DistributedPolicy", "Evaluation", "Finding", "Gap",
    "GapMeter", "LinkTable", "LoadBias", "Market", "Optimum", "Policy", "Problem", "auction_backups",
    "best_backups", "cautious_snr_db", "check_policy", "decide", "dual_bound", "find_optimum", "make_policy",
    "mcs_mbps", "measure_gap", "read_link_table", "shannon_mbps",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_LAZY[name]}"), name)
