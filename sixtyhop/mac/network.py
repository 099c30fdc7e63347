"""All the nodes of one simulation, and what they share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import attrs

from sixtyhop.core.errors import InputError
from sixtyhop.core.events import EventQueue
from sixtyhop.core.random import Streams
from sixtyhop.core.time import CHIPS_PER_US, US_PER_TU, from_s, to_s
from sixtyhop.core.trace import TraceSource
from sixtyhop.mac.air.contention import Contention
from sixtyhop.mac.air.radio import Node, NodeSpec
from sixtyhop.mac.ap.access_point import AccessPoint
from sixtyhop.mac.ap.cluster import assign_slots
from sixtyhop.mac.beamforming.audience import ListeningTurns
from sixtyhop.mac.choices.ladder import Ladder
from sixtyhop.mac.fingerprint import Fingerprint
from sixtyhop.mac.oracle.survey import TrueLink
from sixtyhop.mac.oracle.warm_start import start_warm
from sixtyhop.mac.settings import MacSettings, RelayingSettings
from sixtyhop.mac.station.station import Station
from sixtyhop.mac.upper import Upper
from sixtyhop.phy.errors.registry import make_error_model
from sixtyhop.phy.errors.settings import ErrorSettings
from sixtyhop.phy.medium import Medium
from sixtyhop.phy.propagation import Propagation
from sixtyhop.phy.receiver import Decoder
from sixtyhop.phy.settings import PhySettings

_USUAL_CHANNELS = (1, 2, 3, 4)


@attrs.frozen(kw_only=True)
class Options:
    #: False: different BSSs never disturb each other.
    interference: bool = True
    #: False: no short CBAPs, no relay sweeps and no listening to other APs.
    signalling: bool = True
    full_duplex: bool = False
    #: Airtime is counted from this time on.
    measure_from: int = 0
    relaying: RelayingSettings = attrs.Factory(RelayingSettings)

    @property
    def uses_relays(self) -> bool:
        return self.signalling or self.relaying.link_switching != "off"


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
        self.fingerprint = Fingerprint()
        self.air_trace = TraceSource("a Transmission for each PPDU, with its bytes")
        self.outage_trace = TraceSource("(node, start, end), in chips, when an outage ends")
        self.channel_trace = TraceSource("() after the channel has changed, or a node is switched on or off")
        interval_us = settings.beacon_interval_tu * US_PER_TU
        self.interval = interval_us * CHIPS_PER_US
        self.window_period = (
            _nearest_divisor(interval_us, settings.contention_period_ms * 1000) * CHIPS_PER_US
        )
        self.backbone_delay = from_s(settings.backbone_delay_ms / 1000)
        self.listening_turns = ListeningTurns()
        #: The stations that may want a sweep out of turn.
        self.seekers: set[int] = set()
        self._media: dict[int, tuple[Medium, Contention]] = {}
        self._decoders: dict[str, Decoder] = {}
        self._ladders: dict[tuple[object, ...], Ladder] = {}
        sites = propagation.sites
        count = sum(site.role == "ap" for site in sites)
        channels = [spec.channel for spec in specs[:count]]
        positions_m = [site.motion.position_m(0.0) if site.motion else None for site in sites[:count]]
        slots = assign_slots(channels, positions_m, interval_us)
        self.aps = [AccessPoint(self, index, specs[index], slot) for index, slot in enumerate(slots)]
        self.stations = [Station(self, index, specs[index]) for index in range(count, len(sites))]
        self.nodes: list[Node] = [*self.aps, *self.stations]
        self.has_relay_users = any(station.may_use_relay for station in self.stations)
        self.scan_channels = sorted({*_USUAL_CHANNELS, *channels})
        self.scan_dwell = self.interval * max([len(ap.beacons.fragments) for ap in self.aps], default=1)
        if options.full_duplex and not all(ap.announces_sps for ap in self.aps):
            raise InputError(
                "the full-duplex relay is built only for scheduled and pseudo-static SPs",
                'Use "half", or mac.access = "sp" without mac.sp_kind = "dynamic"',
                place="association.relay_duplex",
            )
        if options.relaying.link_switching != "off" and (
            options.full_duplex or not all(ap.announces_sps for ap in self.aps)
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
            station.plan_listening()
            phase = self.streams.draws(station.name, "tick").below(self.interval)
            self.events.at(phase, station.tick)
            if station.ap is None and station.alive:
                station.scanner.start()
        self.upper.on_start()
        self._await_channel_change()

    def medium_for(self, ap: int, channel: int) -> tuple[Medium, Contention]:
        key = channel if self.options.interference else ap
        if key not in self._media:
            medium = Medium(self.propagation.band(channel), self.fingerprint.log)
            self._media[key] = (medium, Contention(self.events, medium))
        return self._media[key]

    def decoder(self, phy: PhySettings) -> Decoder:
        key = repr(
            [phy.implementation_loss_db, *(getattr(phy, name) for name in ErrorSettings.declarations())]
        )
        if key not in self._decoders:
            self._decoders[key] = Decoder(make_error_model(phy, phy.implementation_loss_db))
        return self._decoders[key]

    def ladder(self, sender: Node, receiver: Node, station: Station) -> Ladder:
        """For a link between `station` and its peer, in either direction."""
        key = (sender.rate_key, receiver.radio.decoder, station.payload_bytes)
        if key not in self._ladders:
            self._ladders[key] = Ladder(
                sender.phy, sender.settings, receiver.radio.decoder.model, station.payload_bytes
            )
        return self._ladders[key]

    def link_rate_mbps(self, station: Station, peer: Node, effective_db: float) -> float:
        up, down = self.ladder(station, peer, station), self.ladder(peer, station, station)
        rate_mbps = up.goodput_mbps(effective_db)
        return rate_mbps if up is down else min(rate_mbps, down.goodput_mbps(effective_db))

    def stations_among(self, indices: Iterable[int]) -> list[Station]:
        first = len(self.aps)
        return [self.stations[index - first] for index in indices if index >= first]

    def bss_of(self, node: Node) -> AccessPoint | None:
        return node.agenda.home

    def _await_channel_change(self) -> None:
        change_s = self.propagation.next_change_s(to_s(self.events.now))
        if change_s is not None:
            self.events.at(max(from_s(change_s), self.events.now + 1), self._change_channel)

    def _change_channel(self) -> None:
        self.propagation.advance(to_s(self.events.now))
        for medium, _ in self._media.values():
            medium.forget_powers()
        self.channel_trace.fire()
        self._await_channel_change()


def _nearest_divisor(number: int, wanted: float) -> int:
    return min(
        (number // count for count in range(1, 2049) if number % count == 0),
        key=lambda each: abs(each - wanted),
    )
