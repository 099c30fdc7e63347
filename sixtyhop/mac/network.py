"""All the nodes of one simulation."""

from collections.abc import Sequence

import attrs

from sixtyhop.core.errors import InputError
from sixtyhop.core.events import EventQueue
from sixtyhop.core.random import Streams
from sixtyhop.core.time import US_PER_TU
from sixtyhop.mac.access.end import End
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.air.world import Options, World
from sixtyhop.mac.ap.access_point import AccessPoint
from sixtyhop.mac.ap.cluster import assign_slots, overlap_groups
from sixtyhop.mac.ap.distribution import Distribution
from sixtyhop.mac.beamforming.audience import Audience
from sixtyhop.mac.packets.flow import Flow
from sixtyhop.mac.settings import MacSettings
from sixtyhop.mac.station.station import Station
from sixtyhop.phy.propagation import Propagation
from sixtyhop.phy.spectrum import bonding_order


@attrs.frozen
class NodeSpec:
    """What the MAC is told of a node beyond its site. The channels are an AP's."""

    settings: MacSettings = attrs.Factory(MacSettings)
    channel: int = 2
    legacy: bool = False
    payload_bytes: int = 1472
    primary_channel: int | None = None


class Network:
    """Builds the nodes and starts them. They are numbered as the propagation's sites are: APs, relays, clients."""

    def __init__(
        self,
        events: EventQueue,
        propagation: Propagation,
        streams: Streams,
        settings: MacSettings,
        specs: Sequence[NodeSpec],
        options: Options,
    ) -> None:
        sites = [site for site in propagation.sites if site.role == "ap"]
        channels = [
            bonding_order(spec.channel, spec.primary_channel or spec.channel) for spec in specs[: len(sites)]
        ]
        self.world = world = World(
            events, propagation, streams, settings, options, [each[0] for each in channels]
        )
        self.events, self.propagation, self.options, self.interval = (
            events,
            propagation,
            options,
            world.interval,
        )
        self.radios = radios = [Radio(world, index, spec.settings) for index, spec in enumerate(specs)]
        self.ends: list[End] = []
        self.distribution, audience = Distribution(world), Audience()
        positions_m = [site.motion.position_m(0.0) if site.motion else None for site in sites]
        slots = assign_slots(overlap_groups(channels), positions_m, settings.beacon_interval_tu * US_PER_TU)
        self.aps = [
            AccessPoint(radios[index], channels[index], slot, self.ends, audience, self.distribution)
            for index, slot in enumerate(slots)
        ]
        self.stations = [
            Station(radio, spec.legacy, spec.payload_bytes, radios, self.ends, audience)
            for radio, spec in zip(radios[len(sites) :], specs[len(sites) :], strict=True)
        ]
        self.nodes: list[AccessPoint | Station] = [*self.aps, *self.stations]
        self.flows: list[Flow] = []
        world.has_relay_users = any(station.standing.may_use_relay for station in self.stations)
        world.scan_dwell = world.interval * max([ap.bss.sweep_intervals for ap in self.aps], default=1)
        self._refuse_unbuilt_relaying()

    def station(self, index: int) -> Station:
        return self.stations[index - len(self.aps)]

    def add_flow(self, flow: Flow) -> None:
        """At any time."""
        self.flows.append(flow)
        self.distribution.add_flow(flow)
        for queue in flow.queues:
            self.station(queue.leg.station).routes.add(queue)

    def start(self) -> None:
        """Begin at time 0. Stations that have not been started warm scan."""
        for ap in self.aps:
            ap.intervals.start()
        for station in self.stations:
            station.start()
        self.world.upper.on_start()
        self.world.await_channel_change()

    def _refuse_unbuilt_relaying(self) -> None:
        options = self.options
        if options.full_duplex and not all(ap.bss.announces_sps for ap in self.aps):
            raise InputError(
                "the full-duplex relay is built only for scheduled and pseudo-static SPs",
                'Use "half", or mac.access = "sp" without mac.sp_kind = "dynamic"',
                place="association.relay_duplex",
            )
        if any(radio.settings.reverse_direction for radio in self.radios) and (
            options.full_duplex or options.relaying.link_switching != "off"
        ):
            raise InputError(
                "the reverse direction is not built for full-duplex relays or for link switching",
                "Set it to false. Or leave it unset, with no mac.profile, and other stations still have it for TCP",
                place="mac.reverse_direction",
            )
        if options.relaying.link_switching != "off" and (
            options.full_duplex or not all(ap.bss.announces_sps for ap in self.aps)
        ):
            raise InputError(
                "link switching is built only for scheduled and pseudo-static SPs, beside half-duplex relaying",
                'Use mac.access = "sp" without mac.sp_kind = "dynamic", and association.relay_duplex = "half"',
                place="relaying.link_switching",
            )
