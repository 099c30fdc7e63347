"""The one radio that each node has."""

from collections.abc import Callable

from sixtyhop.core.trace import TraceSource
from sixtyhop.mac.air.addressee import Addressee
from sixtyhop.mac.air.agenda import Agenda
from sixtyhop.mac.air.bss import Bss, SecondarySensing
from sixtyhop.mac.air.signal import Signal
from sixtyhop.mac.air.world import World
from sixtyhop.mac.frames import edmg, elements
from sixtyhop.mac.frames.fields import node_address
from sixtyhop.mac.settings import MacSettings
from sixtyhop.mac.timing import CCA_DELAY, NOBODY
from sixtyhop.phy.edmg import EDMG_NUMBERS, edmg_mcs
from sixtyhop.phy.mcs import CONTROL
from sixtyhop.phy.medium import Ppdu
from sixtyhop.phy.receiver import Receiver
from sixtyhop.phy.settings import MODE_KEYS
from sixtyhop.phy.spectrum import MEMBERS, from_db, width_of


def _quasi_omni(bss: Bss) -> Signal | None:
    return None


class Radio:
    """A node as the air sees it: an address, an antenna, a receiver, and where it is tuned."""

    __slots__ = (
        "_locked_at", "_locked_snr", "_sequence", "address", "addressee", "agenda", "aid", "alive", "antenna",
        "capture_ratio", "engaged_until", "events", "exchange_trace", "facing", "index", "listens_to_all",
        "locked_by", "locked_until", "name", "peers", "phy", "rate_key", "receiver", "role", "sensing",
        "settings", "world",
    )  # fmt: skip

    def __init__(self, world: World, index: int, settings: MacSettings) -> None:
        site = world.propagation.sites[index]
        self.world = world
        self.events = world.events
        self.index = index
        self.name = site.name
        self.role = site.role
        self.phy = site.phy
        self.settings = settings
        #: Radios with the same key climb the same ladder of MCSs.
        limits = (settings.amsdu_bytes, settings.ampdu_bytes, settings.ampdu_mpdus, settings.target_per)
        self.rate_key = repr((*[getattr(site.phy, key) for key in MODE_KEYS], *limits))
        self.antenna = world.propagation.antennas[index]
        self.address = node_address(index)
        self.receiver = Receiver(
            index,
            world.decoder(site.phy),
            world.propagation.noise_dbm[index],
            world.streams.draws(self.name, "errors"),
            settings.carrier_sense_dbm,
        )
        self.sensing = SecondarySensing(index, settings, world.propagation.noise_dbm[index])
        #: What a Short SSW calls it in its home BSS. An AP is 0.
        self.aid = 0
        self.alive = True
        self.agenda = Agenda()
        self.addressee = Addressee()
        #: The nodes that it takes data from: an AP's members, or a station's AP, relay and client.
        self.peers: set[int] = set()
        #: An AP, and a relay that must hear clients too, listen quasi-omni in CBAPs.
        self.listens_to_all = site.role == "ap" or (site.role == "relay" and world.options.uses_relays)
        #: The signal that it points its beam at in a BSS's CBAPs; None while it listens quasi-omni.
        self.facing: Callable[[Bss], Signal | None] = _quasi_omni
        self.exchange_trace = TraceSource("an ExchangeRecord for each frame that this node sent to one peer")
        #: In a CBAP: until when it is sending or responding, and whose PPDU its receiver has locked on to.
        self.engaged_until = self.locked_until = 0
        self.locked_by = NOBODY
        self._locked_at = 0
        self._locked_snr = 0.0
        self.capture_ratio = from_db(settings.capture_margin_db)
        self._sequence = 0

    def power(self, on: bool) -> None:
        self.alive = on
        self.agenda.power(on)

    def next_sequence(self) -> int:
        """For a management frame."""
        self._sequence += 1
        return self._sequence

    def lock(self, ppdu: Ppdu, snr: float) -> None:
        """A PPDU for this node begins in a CBAP. A receiver takes one at a time: the first that it notices."""
        decoder = self.receiver.decoder
        if ppdu.start >= self.locked_until:
            # One that is too weak to notice blocks nobody, and is left to the error model.
            is_noticed = snr >= (decoder.control_floor if ppdu.mcs is CONTROL else decoder.sc_floor)
            self.locked_by, self._locked_at, self._locked_snr = ppdu.sender, ppdu.start, snr
            self.locked_until = ppdu.end if is_noticed else ppdu.start
        elif ppdu.start - self._locked_at < CCA_DELAY:
            if snr >= self._locked_snr * self.capture_ratio:
                self.locked_by, self._locked_snr, self.locked_until = ppdu.sender, snr, ppdu.end
            elif self._locked_snr < snr * self.capture_ratio:
                self.locked_by, self._locked_snr = NOBODY, max(snr, self._locked_snr)

    def engage(self, until: int) -> None:
        """It sends in a CBAP, and then awaits a response. Its receiver takes nothing else meanwhile."""
        self.engaged_until = self.locked_until = until
        self.locked_by, self._locked_at = NOBODY, -CCA_DELAY

    def capabilities(self, aid: int = 0, max_stations: int = 0) -> bytes:
        """Its DMG Capabilities element, and under 802.11ay its EDMG Capabilities."""
        phy = self.phy
        dmg = elements.dmg_capabilities(
            self.address,
            aid=aid,
            sectors=self.antenna.sectors,
            antennas=self.antenna.sector_id(self.antenna.sectors - 1)[0] + 1,
            max_mcs="12.6" if phy.extended_mcs or "." in f"{phy.mcs}".removesuffix(".0") else "12",
            max_stations=max_stations,
        )
        if not phy.is_edmg:
            return dmg
        return dmg + edmg.edmg_capabilities(
            max_rate_mbps=edmg_mcs(EDMG_NUMBERS[-1], phy.max_width, "short").rate_mbps,
            long_codewords=phy.long_codewords,
            channels=[each for each in MEMBERS if width_of(each) <= phy.max_width],
        )

    def edmg_operation(self, bss: Bss) -> bytes:
        """An AP's element; empty under 802.11ad."""
        if not self.phy.is_edmg:
            return b""
        return edmg.edmg_operation(
            channel=bss.bonded_channel, primary=bss.channel, aid=edmg.bss_aid(self.index)
        )
