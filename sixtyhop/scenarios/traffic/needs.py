"""From a flow's settings to what it asks of the schedule."""

import math
from typing import Final

from sixtyhop.core.time import NEVER, from_s
from sixtyhop.mac.packets.needs import Needs
from sixtyhop.scenarios.traffic.base import TrafficSource
from sixtyhop.scenarios.traffic.pushed import HostPackets
from sixtyhop.transport.options import HEADER_BYTES

#: For a flow that states no bound: the delays by which IEEE 802.1Q, Annex I, defines these kinds of traffic.
_CATEGORY_BOUNDS_MS: Final = {"voice": 10.0, "video": 100.0}


def needs_of(name: str, source: TrafficSource) -> Needs:
    settings = source.settings
    if source.is_greedy:
        return Needs(name, is_elastic=settings.uses_tcp)
    stated_ms = [
        each for each in (settings.delay_bound_ms, settings.deadline_ms, settings.lifetime_ms) if each
    ]
    bound_ms = min(stated_ms, default=_CATEGORY_BOUNDS_MS.get(settings.access_category))
    peak_mbps = settings.rate_mbps or source.demand_mbps
    queue_bits = 8 * settings.payload_bytes * settings.queue_packets
    return Needs(
        name,
        source.demand_mbps or math.inf,
        NEVER if bound_ms is None else from_s(bound_ms / 1000),
        min(from_s(queue_bits / peak_mbps / 1e6), NEVER) if peak_mbps else NEVER,
        is_elastic=settings.uses_tcp or isinstance(source, HostPackets),
    )


def feedback_needs(data: Needs, segment_bytes: int) -> Needs:
    """Those of the ACKs for that TCP flow: one for every two segments."""
    rate_mbps = data.rate_mbps * HEADER_BYTES / (2 * segment_bytes)
    return Needs(f"{data.name}-acks", rate_mbps, data.deadline, is_feedback=True)
