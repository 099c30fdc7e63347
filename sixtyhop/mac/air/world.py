"""What all the radios of one simulation share: time, the channel, chance and the traces."""

from collections.abc import Sequence
from typing import Final

import attrs

from sixtyhop.core.events import EventQueue
from sixtyhop.core.random import Streams
from sixtyhop.core.time import CHIPS_PER_US, US_PER_TU, from_s, to_s
from sixtyhop.core.trace import TraceSource
from sixtyhop.mac.air.contention import Contention
from sixtyhop.mac.choices.ladder import Ladder
from sixtyhop.mac.fingerprint import Fingerprint
from sixtyhop.mac.settings import BACKBONE_QUEUE_PACKETS, MacSettings, RelayingSettings
from sixtyhop.mac.timing import NOBODY
from sixtyhop.mac.upper import Upper
from sixtyhop.phy.edmg import edmg_modes
from sixtyhop.phy.errors.model import ErrorModel
from sixtyhop.phy.errors.registry import make_error_model
from sixtyhop.phy.errors.settings import ErrorSettings
from sixtyhop.phy.medium import Medium
from sixtyhop.phy.propagation import Propagation
from sixtyhop.phy.receiver import Decoder
from sixtyhop.phy.settings import PhySettings

_USUAL_CHANNELS: Final = (1, 2, 3, 4)


@attrs.frozen(kw_only=True)
class Options:
    """The choices that hold for a whole network, beyond `[mac]`."""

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


class World:
    """The surroundings of every node. It holds no node's state."""

    def __init__(
        self,
        events: EventQueue,
        propagation: Propagation,
        streams: Streams,
        settings: MacSettings,
        options: Options,
        channels: Sequence[int],
    ) -> None:
        self.events = events
        self.propagation = propagation
        self.streams = streams
        self.options = options
        self.upper = Upper()
        self.fingerprint = Fingerprint()
        self.air_trace = TraceSource("a Transmission for each PPDU, with its bytes")
        self.channel_trace = TraceSource("() after the channel has changed, or a node is switched on or off")
        self.attempt_trace = TraceSource(
            "(station, succeeded, start, collided) when a monitor counts an exchange"
        )
        interval_us = settings.beacon_interval_tu * US_PER_TU
        self.interval = interval_us * CHIPS_PER_US
        #: The spacing of the short CBAPs between SPs.
        self.cbap_period = _nearest_divisor(interval_us, settings.contention_period_ms * 1000) * CHIPS_PER_US
        self.backbone_delay = from_s(settings.backbone_delay_ms / 1000)
        self.backbone_queue_packets = settings.backbone_queue_packets or max(
            [BACKBONE_QUEUE_PACKETS[site.phy.standard] for site in propagation.sites if site.role == "ap"],
            default=1,
        )
        self.scan_channels = sorted({*_USUAL_CHANNELS, *channels})
        #: How long a scan stays on each channel: one whole beacon sweep of the slowest AP.
        self.scan_dwell = self.interval
        #: Whether any client may use a relay, for which relays then sweep.
        self.has_relay_users = False
        self.ladders: dict[tuple[object, ...], Ladder] = {}
        self._media: dict[tuple[int, int], tuple[Medium, Contention]] = {}
        self._models: dict[str, ErrorModel] = {}
        self._decoders: dict[tuple[object, ...], Decoder] = {}

    def medium_for(self, ap: int, channel: int) -> tuple[Medium, Contention]:
        key = (NOBODY if self.options.interference else ap, channel)
        if key not in self._media:
            medium = Medium(self.propagation.band(channel), self.fingerprint.log)
            self._media[key] = (medium, Contention(self.events, medium))
        return self._media[key]

    def decoder(self, phy: PhySettings) -> Decoder:
        key = repr(
            [phy.implementation_loss_db, *(getattr(phy, name) for name in ErrorSettings.declarations())]
        )
        if key not in self._models:
            self._models[key] = make_error_model(phy, phy.implementation_loss_db)
        kind = (key, phy.standard, phy.max_width, phy.long_codewords)
        if kind not in self._decoders:
            modes = edmg_modes(phy.max_width, phy.long_codewords) if phy.is_edmg else []
            self._decoders[kind] = Decoder(self._models[key], modes)
        return self._decoders[kind]

    def await_channel_change(self) -> None:
        change_s = self.propagation.next_change_s(to_s(self.events.now))
        if change_s is not None:
            self.events.at(max(from_s(change_s), self.events.now + 1), self._change_channel)

    def _change_channel(self) -> None:
        self.propagation.advance(to_s(self.events.now))
        for medium, _ in self._media.values():
            medium.forget_powers()
        self.channel_trace.fire()
        self.await_channel_change()


def _nearest_divisor(number: int, wanted: float) -> int:
    return min(
        (number // count for count in range(1, 2049) if number % count == 0),
        key=lambda each: abs(each - wanted),
    )
