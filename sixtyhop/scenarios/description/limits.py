"""Limits on combinations of settings, each of which is allowed alone."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Final

import numpy as np

from sixtyhop.core.errors import InputError
from sixtyhop.core.time import US_PER_TU
from sixtyhop.phy.antennas.registry import antenna_key
from sixtyhop.phy.channels.base import ChannelContext
from sixtyhop.phy.channels.single_path import SinglePathModel
from sixtyhop.phy.propagation import Propagation
from sixtyhop.phy.propagation.band import REACH_SNR_DB
from sixtyhop.phy.propagation.gain_table import MAX_TABLE_BYTES
from sixtyhop.phy.sites import Role
from sixtyhop.scenarios.description.nodes import ResolvedNode
from sixtyhop.scenarios.description.settings import ScenarioSettings
from sixtyhop.scenarios.traffic.kinds import TRANSFER_KINDS

MAX_APS: Final = 1000
MAX_ANTENNA_KINDS: Final = 256
MAX_INTERVALS: Final = 1_000_000
MAX_UPDATES: Final = 10_000_000
MAX_VIDEO_FRAMES: Final = 5_000_000
MAX_TCP_ROWS: Final = 5_000_000
MAX_FINISHED_TRANSFERS: Final = 5_000_000
MAX_ROUTE_POINTS: Final = 10_000_000
MAX_LINKS: Final = 1_000_000

#: Unless the user sets it, the period of tcp.csv is doubled from this until the table has no more rows than this.
_TCP_PERIOD_MS, _USUAL_TCP_ROWS = 10.0, 20_000
#: No transfer, with its handshake, is over sooner.
_LEAST_TRANSFER_MS: Final = 0.1
_SAMPLED_NODES: Final = 64
_PEERS: Final[dict[Role, list[Role]]] = {"ap": [], "relay": ["ap"], "client": ["ap", "relay"]}
# What the table of gains holds for any pair, for one in reach, and for each sector of that.
_PAIR_BYTES, _NEAR_PAIR_BYTES, _SECTOR_BYTES = 16, 28, 4


def refuse_beyond(count: float, most: int, what: str, remedy: str, place: str = "") -> None:
    if count > most:
        raise InputError(f"this makes {count:,.0f} {what}, and the limit is {most:,}", remedy, place=place)


def refuse_oversized(scenario: ScenarioSettings, nodes: Sequence[ResolvedNode]) -> None:
    duration_s = scenario.duration_s
    refuse_beyond(sum(node.role == "ap" for node in nodes), MAX_APS, "APs", "Use fewer", "ap")
    kinds = len({antenna_key(node.phy) for node in nodes})
    refuse_beyond(kinds, MAX_ANTENNA_KINDS, "kinds of antenna", "Let nodes share their antenna settings")
    intervals = duration_s * 1e6 / (scenario.mac.beacon_interval_tu * US_PER_TU)
    remedy = "Shorten the run, or raise mac.beacon_interval_tu"
    refuse_beyond(intervals, MAX_INTERVALS, "beacon intervals", remedy, "duration_s")
    if scenario.blocker or scenario.channel.random_blockage or any(node.mobility for node in nodes):
        updates = 1000 * duration_s / scenario.channel.update_period_ms
        remedy = "Raise it, or shorten the run"
        refuse_beyond(updates, MAX_UPDATES, "updates of the channel", remedy, "channel.update_period_ms")
    frames = sum(
        traffic.frame_rate_fps * min(duration_s, traffic.stop_s or duration_s)
        for traffic in (flow.settings for node in nodes for flow in node.flows)
        if traffic.frame_rate_fps and traffic.kind == "video"
    )
    refuse_beyond(frames, MAX_VIDEO_FRAMES, "video frames", "Shorten the run, or use fewer video flows")
    rows = _tcp_ms(duration_s, nodes) / tcp_period_ms(scenario, nodes)
    refuse_beyond(rows, MAX_TCP_ROWS, "rows of tcp.csv", "Raise it", "results.tcp_period_ms")
    transfers = sum(
        min(traffic.transfers or math.inf, 1000 * duration_s / (traffic.think_ms + _LEAST_TRANSFER_MS))
        for traffic in (flow.settings for node in nodes for flow in node.flows)
        if traffic.kind in TRANSFER_KINDS and traffic.think_ms is not None
    )
    remedy = "Raise traffic.think_ms, set traffic.transfers, or shorten the run"
    refuse_beyond(transfers, MAX_FINISHED_TRANSFERS, "transfers and pages at the most", remedy)


def tcp_period_ms(scenario: ScenarioSettings, nodes: Sequence[ResolvedNode]) -> float:
    excess = _tcp_ms(scenario.duration_s, nodes) / _TCP_PERIOD_MS / _USUAL_TCP_ROWS
    return scenario.results.tcp_period_ms or _TCP_PERIOD_MS * 2.0 ** math.ceil(math.log2(max(1.0, excess)))


def _tcp_ms(duration_s: float, nodes: Sequence[ResolvedNode]) -> float:
    """The run's length, once for each TCP flow."""
    return 1000 * duration_s * sum(flow.settings.uses_tcp for node in nodes for flow in node.flows)


def refuse_too_dense(propagation: Propagation, context: ChannelContext) -> None:
    """A pair that moves, or has several paths, counts as a link even if it is out of reach."""
    model, sites = propagation.model, propagation.sites
    if context.table_links:
        refuse_beyond(len(context.table_links), MAX_LINKS, "links", "Leave out the weakest")
    elif not isinstance(model, SinglePathModel):
        roles = Counter(site.role for site in sites)
        pairs = sum(roles[role] * roles[peer] for role in roles for peer in _PEERS[role])
        refuse_beyond(pairs, MAX_LINKS, "links", "Use fewer nodes")
    elif len(sites) > _SAMPLED_NODES:
        _refuse_by_sample(propagation, model, context.settings.interference_floor_db)


def _refuse_by_sample(propagation: Propagation, model: SinglePathModel, floor_db: float) -> None:
    count = len(propagation.sites)
    roles = np.array([site.role for site in propagation.sites])
    moves = np.array([site.moves or site.turns for site in propagation.sites])
    peak_dbi = np.array([antenna.peak_gain_dbi for antenna in propagation.antennas])
    noise_dbm, everyone = np.array(propagation.noise_dbm), np.arange(count)
    table_bytes = links = 0.0
    for node in np.linspace(0, count - 1, _SAMPLED_NODES).astype(int).tolist():
        others = everyone[everyone != node]
        with np.errstate(divide="ignore"):
            gain_db = 10 * np.log10(model.rays(node, others, 0.0).gain)
        sweep_db = propagation.eirp_dbm[node] + gain_db - noise_dbm[others]
        near_bytes = _NEAR_PAIR_BYTES + _SECTOR_BYTES * propagation.antennas[node].sectors
        table_bytes += _PAIR_BYTES * count + near_bytes * np.sum(sweep_db + peak_dbi[others] >= floor_db)
        is_kept = (sweep_db >= REACH_SNR_DB) | moves[others] | moves[node]
        links += np.sum(is_kept & np.isin(roles[others], _PEERS[propagation.sites[node].role]))
    scale = count / _SAMPLED_NODES
    remedy = "Use fewer nodes, or spread them out"
    refuse_beyond(scale * links, MAX_LINKS, "links, by estimate", remedy)
    what = "MB of antenna gains, by estimate"
    refuse_beyond(
        scale * table_bytes / 1e6,
        MAX_TABLE_BYTES // 10**6,
        what,
        "Use fewer nodes or sectors, or spread the nodes out",
    )
