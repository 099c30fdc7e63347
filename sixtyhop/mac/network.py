"""All the nodes of one simulation, and what they share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from sixtyhop.core.errors import InputError
from sixtyhop.core.events import EventQueue
from sixtyhop.core.random import Streams
from sixtyhop.core.time import US_PER_TU
from sixtyhop.core.trace import TraceSource
from sixtyhop.mac.access.end import End
from sixtyhop.mac.air.amplifier import AmplifiedLink
from sixtyhop.mac.air.link import Link
from sixtyhop.mac.air.outbox import Outbox
from sixtyhop.mac.air.queued_frame import QueuedFrame
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.air.world import Options, World
from sixtyhop.mac.ap.access_point import AccessPoint
from sixtyhop.mac.ap.cluster import assign_slots
from sixtyhop.mac.beamforming.audience import Audience
from sixtyhop.mac.node import Node, NodeSpec
from sixtyhop.mac.oracle.survey import TrueLink
from sixtyhop.mac.oracle.warm_start import start_warm
from sixtyhop.mac.settings import MacSettings
from sixtyhop.mac.station.neighbours import Neighbour
from sixtyhop.mac.station.station import Station
from sixtyhop.mac.upper import Upper
from sixtyhop.phy.propagation import Propagation


class Network:
    """Nodes are numbered as the propagation's sites are: APs, then relays, then clients."""

    def __init__(
        self,
        events: EventQueue,
        propagation: Propagation,
        streams: Streams,
        settings: MacSettings,
        specs: Sequence[NodeSpec],
        options: Options,
    ) -> None:
        self.events = events
        self.propagation = propagation
        self.streams = streams
        self.options = options
        self.upper = Upper()
        self.world = world = World(
            events,
            propagation,
            streams,
            settings,
            options,
            [spec.channel for spec, site in zip(specs, propagation.sites, strict=True) if site.role == "ap"],
        )
        self.fingerprint, self.air_trace, self.channel_trace = (
            world.fingerprint,
            world.air_trace,
            world.channel_trace,
        )
        self.outage_trace = TraceSource("(node, start, end), in chips, when an outage ends")
        self.interval, self.backbone_delay = world.interval, world.backbone_delay
        interval_us = settings.beacon_interval_tu * US_PER_TU
        self.audience = Audience()
        self.ends: list[End] = []
        sites = propagation.sites
        count = sum(site.role == "ap" for site in sites)
        channels = [spec.channel for spec in specs[:count]]
        positions_m = [site.motion.position_m(0.0) if site.motion else None for site in sites[:count]]
        slots = assign_slots(channels, positions_m, interval_us)
        self.aps = [AccessPoint(self, index, specs[index], slot) for index, slot in enumerate(slots)]
        self.stations = [Station(self, index, specs[index]) for index in range(count, len(sites))]
        self.nodes: list[Node] = [*self.aps, *self.stations]
        self.has_relay_users = any(station.may_use_relay for station in self.stations)
        world.scan_dwell = self.interval * max([ap.bss.sweep_intervals for ap in self.aps], default=1)
        if options.full_duplex and not all(ap.bss.announces_sps for ap in self.aps):
            raise InputError(
                "the full-duplex relay is built only for scheduled and pseudo-static SPs",
                'Use "half", or mac.access = "sp" without mac.sp_kind = "dynamic"',
                place="association.relay_duplex",
            )
        if options.relaying.link_switching != "off" and (
            options.full_duplex or not all(ap.bss.announces_sps for ap in self.aps)
        ):
            raise InputError(
                "link switching is built only for scheduled and pseudo-static SPs, beside half-duplex relaying",
                'Use mac.access = "sp" without mac.sp_kind = "dynamic", and association.relay_duplex = "half"',
                place="relaying.link_switching",
            )

    def start(self, warm_links: Iterable[TrueLink] | None) -> None:
        """Begin at time 0: warm, knowing these links, or else cold."""
        if warm_links is not None:
            start_warm(self, warm_links)
        for ap in self.aps:
            ap.start()
        for station in self.stations:
            station.listener.plan()
            phase = self.streams.draws(station.name, "tick").below(self.interval)
            self.events.at(phase, station.tick)
            if station.ap is None and station.alive:
                station.scanner.start()
        self.upper.on_start()
        self.world.await_channel_change()

    def stations_among(self, indices: Iterable[int]) -> list[Station]:
        first = len(self.aps)
        return [self.stations[index - first] for index in indices if index >= first]

    def bss_of(self, node: Radio) -> AccessPoint | None:
        home = node.agenda.home
        return None if home is None else self.aps[home.index]

    def pair_of(self, link: Link) -> Neighbour:
        ends = (
            link.inward
            if isinstance(link, AmplifiedLink) and link.sender.role == "client"
            else link.outward
            if isinstance(link, AmplifiedLink)
            else link
        )
        peer, station = sorted((ends.sender.index, ends.receiver.index))
        return self.stations[station - len(self.aps)].neighbours[peer]

    def outbox_of(self, link: Link) -> Outbox:
        return self.ends[link.sender.index].outbox

    def post(self, frame: QueuedFrame) -> None:
        self.outbox_of(frame.link).post(frame)
