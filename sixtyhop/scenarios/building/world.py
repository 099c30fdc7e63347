"""From a scenario to its radio world: sites, people and the channel between them."""

from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

from sixtyhop.core.errors import locating
from sixtyhop.phy.blockage.blocker import Blocker
from sixtyhop.phy.channels.base import ChannelContext, TableLink
from sixtyhop.phy.propagation import Propagation
from sixtyhop.phy.sites import Motion, Site
from sixtyhop.scenarios.description.limits import MAX_ROUTE_POINTS, refuse_beyond, refuse_too_dense
from sixtyhop.scenarios.description.nodes import ResolvedNode
from sixtyhop.scenarios.description.scenario import Scenario
from sixtyhop.scenarios.mobility import make_blocker, make_motion
from sixtyhop.scenarios.mobility.keyframes import Keyframed

_Mover = TypeVar("_Mover", Site, Blocker)


def build_propagation(
    scenario: Scenario,
    progress: Callable[[float], None] | None = None,
    motions: Mapping[str, Motion] | None = None,
) -> Propagation:
    """Nodes are numbered as in `scenario.nodes`. `progress` follows slow work, such as tracing.

    `motions`, by node, replace the scenario's.
    """
    context = channel_context(scenario, progress, motions)
    propagation = Propagation(context, build_blockers(scenario, context.sites), scenario.outage)
    refuse_too_dense(propagation, context)
    return propagation


def channel_context(
    scenario: Scenario,
    progress: Callable[[float], None] | None = None,
    motions: Mapping[str, Motion] | None = None,
) -> ChannelContext:
    given = motions or {}
    sites = _bounded(
        (_site(scenario, node, given.get(node.name)) for node in scenario.nodes), scenario.duration_s
    )
    return ChannelContext(
        scenario.channel, sites, scenario.streams, scenario.duration_s, progress, _table_links(scenario)
    )


def build_blockers(scenario: Scenario, sites: Iterable[Site]) -> list[Blocker]:
    motions = {site.name: site.motion for site in sites if site.motion}
    blockers = (
        make_blocker(settings, number, scenario.streams, scenario.floor_m, motions, scenario.outline)
        for number, settings in enumerate(scenario.blocker, start=1)
    )
    return _bounded(blockers, scenario.duration_s)


def _bounded(movers: Iterable[_Mover], duration_s: float) -> list[_Mover]:
    """Stops making them as soon as their routes are too long to keep."""
    made, points = [], 0.0
    for mover in movers:
        made.append(mover)
        if isinstance(mover.motion, Keyframed):
            points += mover.motion.points_within(duration_s)
            what = f"points of routes, as far as '{mover.name}'"
            refuse_beyond(points, MAX_ROUTE_POINTS, what, "Shorten the run, or use slower or coarser routes")
    return made


def _site(scenario: Scenario, node: ResolvedNode, motion: Motion | None) -> Site:
    if motion is None and (node.position_m is not None or node.mobility is not None):
        with locating(within=f"{node.role}[{node.name}].mobility"):
            motion = make_motion(
                node.mobility, node.name, node.position_m, scenario.streams, node.area_m, scenario.outline
            )
    return Site(node.name, node.role, motion, node.qd_index, node.phy)


def _table_links(scenario: Scenario) -> list[TableLink]:
    table = scenario.channel_table
    if table is None:
        return []
    numbers = {node.name: number for number, node in enumerate(scenario.nodes)}
    sight = {(link.station, link.peer): link.los_probability for link in table.links}
    return [
        TableLink(numbers[station], numbers[peer], snr_db, sight[station, peer])
        for (station, peer), snr_db in table.snrs_db().items()
    ]
