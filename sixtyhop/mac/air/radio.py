"""What APs, relays and clients have in common."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import attrs

from sixtyhop.core.trace import TraceSource
from sixtyhop.mac import airtime
from sixtyhop.mac.access.edca import Edca
from sixtyhop.mac.air.agenda import Agenda
from sixtyhop.mac.air.link import Link
from sixtyhop.mac.air.queued_frame import QueuedFrame
from sixtyhop.mac.choices.checked import checked_rate_control
from sixtyhop.mac.choices.ladder import Ladder
from sixtyhop.mac.choices.rate_control import RateControl, SnrRateControl
from sixtyhop.mac.frames import action, elements
from sixtyhop.mac.frames.management import Header
from sixtyhop.mac.settings import MacSettings
from sixtyhop.mac.timing import CCA_DELAY
from sixtyhop.phy.mcs import CONTROL
from sixtyhop.phy.medium import Ppdu
from sixtyhop.phy.propagation import QUASI_OMNI
from sixtyhop.phy.receiver import Receiver
from sixtyhop.phy.spectrum import from_db

if TYPE_CHECKING:
    from sixtyhop.mac.ap.access_point import AccessPoint
    from sixtyhop.mac.network import Network


@attrs.frozen
class NodeSpec:
    """What the MAC is told of a node beyond its site. `channel` is an AP's."""

    settings: MacSettings = attrs.Factory(MacSettings)
    channel: int = 2
    legacy: bool = False
    payload_bytes: int = 1472


class Node:
    # These keep the subclasses within the 30 attributes up to which Python reads them fastest.
    __slots__ = (
        "_locked_at", "_locked_snr", "_sequence", "access", "address", "agenda", "alive", "antenna", "capture_ratio",
        "engaged_until", "events", "exchange_trace", "index", "locked_by", "locked_until", "name", "network", "phy",
        "radio", "rate_key", "role", "settings",
    )  # fmt: skip

    def __init__(self, network: Network, index: int, spec: NodeSpec) -> None:
        site = network.propagation.sites[index]
        self.network = network
        self.events = network.events
        self.index = index
        self.name = site.name
        self.role = site.role
        self.phy = site.phy
        self.settings = spec.settings
        mac = spec.settings
        #: Nodes with the same key climb the same ladder of MCSs.
        self.rate_key = repr(
            (site.phy.mcs, site.phy.extended_mcs, mac.amsdu_bytes, mac.ampdu_bytes, mac.target_per)
        )
        self.antenna = network.propagation.antennas[index]
        self.address = bytes((2, 0)) + (index + 1).to_bytes(4, "big")
        noise_dbm = network.propagation.noise_dbm[index]
        draws = network.streams.draws(self.name, "errors")
        self.radio = Receiver(index, network.decoder(site.phy), noise_dbm, draws, mac.carrier_sense_dbm)
        self.alive = True
        self.agenda = Agenda()
        self.access = Edca(self)
        self.exchange_trace = TraceSource("an ExchangeRecord for each frame that this node sent to one peer")
        #: In a CBAP: until when it is sending or responding, and whose PPDU its receiver has locked on to.
        self.engaged_until = 0
        self.locked_by: Node | None = None
        self.locked_until = 0
        self._locked_at = 0
        self._locked_snr = 0.0
        self.capture_ratio = from_db(spec.settings.capture_margin_db)
        self._sequence = 0

    def switch(self, on: bool) -> None:
        """Switch the node on or off. It comes back knowing nobody."""
        self.alive = self.agenda.alive = on
        self.agenda.return_home()
        self.access.outbox.clear()
        self.access.refresh()
        self.network.upper.on_switched(self.index)
        self.network.channel_trace.fire()

    def next_sequence(self) -> int:
        self._sequence += 1
        return self._sequence

    def make_rate_control(self, ladder: Ladder) -> RateControl:
        if ladder.is_fixed:
            return SnrRateControl(ladder)
        return checked_rate_control(self.settings, ladder, self.events)

    def facing(self, bss: AccessPoint) -> Link | None:
        """The link on whose beam it listens in that BSS's CBAPs; None for quasi-omni."""
        return None

    def faces(self, sender: Node, bss: AccessPoint) -> bool:
        link = self.facing(bss)
        return link is not None and link.sender is sender

    def listening_beam(self, bss: AccessPoint) -> int:
        link = self.facing(bss)
        return QUASI_OMNI if link is None else link.steered.beam

    def lock(self, sender: Node, ppdu: Ppdu, snr: float) -> None:
        """A PPDU for this node begins in a CBAP. A receiver takes one at a time: the first that it notices."""
        decoder = self.radio.decoder
        if ppdu.start >= self.locked_until:
            # One that is too weak to notice blocks nobody, and is left to the error model.
            is_noticed = snr >= (decoder.control_floor if ppdu.mcs is CONTROL else decoder.sc_floor)
            self.locked_by, self._locked_at, self._locked_snr = sender, ppdu.start, snr
            self.locked_until = ppdu.end if is_noticed else ppdu.start
        elif ppdu.start - self._locked_at < CCA_DELAY:
            if snr >= self._locked_snr * self.capture_ratio:
                self.locked_by, self._locked_snr, self.locked_until = sender, snr, ppdu.end
            elif self._locked_snr < snr * self.capture_ratio:
                self.locked_by, self._locked_snr = None, max(snr, self._locked_snr)

    def engage(self, until: int) -> None:
        """It sends in a CBAP, and then awaits a response. Its receiver takes nothing else meanwhile."""
        self.engaged_until = self.locked_until = until
        self.locked_by, self._locked_at = None, -CCA_DELAY

    def capabilities(self, aid: int = 0, max_stations: int = 0) -> bytes:
        return elements.dmg_capabilities(
            self.address,
            aid=aid,
            sectors=self.antenna.sectors,
            antennas=self.antenna.sector_id(self.antenna.sectors - 1)[0] + 1,
            max_mcs="12.6" if self.phy.extended_mcs or "." in f"{self.phy.mcs}".removesuffix(".0") else "12",
            max_stations=max_stations,
        )

    def vendor_frame(
        self,
        link: Link,
        bss: AccessPoint,
        content: bytes,
        *,
        kind: int = airtime.SIGNALLING,
        on_receipt: Callable[[], None] | None = None,
    ) -> QueuedFrame:
        """A Vendor Specific Public Action frame with our element. The MAC does not read `content`."""
        self.network.fingerprint.add_payload(content)

        def build(header: Header) -> bytes:
            return action.vendor_public_action(header, elements.vendor(content))

        psdu_bytes = action.VENDOR_PUBLIC_ACTION_BYTES + elements.vendor_bytes(len(content))
        return QueuedFrame(link, bss, psdu_bytes, build, kind=kind, on_receipt=on_receipt)
