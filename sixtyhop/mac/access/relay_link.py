"""A relay link in the standard's sense: set up beside a client's direct link, and switched to when that fails."""

from collections.abc import Sequence

from sixtyhop.mac.access.owner import Owner
from sixtyhop.mac.air.amplifier import amplified_links
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.link import Link
from sixtyhop.mac.beamforming.beamformed import Beamformed


class RelayLink:
    """What a client, a relay and their AP have agreed on, and which link is in use. The three switch together.

    While it `is_switched`, the client counts as its relay's, but keeps the SPs of its direct link.
    `owners` are the relay, the AP and the client.
    """

    def __init__(
        self, bss: Bss, direct: Beamformed, access: Beamformed, onward: Beamformed, owners: Sequence[Owner]
    ) -> None:
        self.settings = bss.world.options.relaying
        self.amplifies = self.settings.link_switching == "fd-af"
        self.direct = direct
        self.client = access.station.index
        self.relay = access.peer.index
        self.is_switched = False
        self._access = access
        self._onward = onward
        self._owners = owners
        self._amplified = amplified_links(access.link, onward.link, access.payload_bytes, bss)

    @property
    def can_switch(self) -> bool:
        return self._owners[0].stands_by_for(self.client)

    @property
    def rate_mbps(self) -> float:
        """What the way through the relay carries."""
        if self.amplifies:
            return self._amplified.goodput_mbps()
        first_us, second_us = self.settings.first_period_us, self.settings.second_period_us
        return min(first_us * self._access.rate_mbps, second_us * self._onward.rate_mbps) / (
            first_us + second_us
        )

    def amplified(self, uplink: bool) -> Link:
        return self._amplified if uplink else self._amplified.back

    def switch(self, to_relay: bool) -> None:
        self.is_switched = to_relay
        for owner in self._owners:
            owner.on_link_switched(self.client, self.relay, to_relay)
        self._amplified.monitor = self._access.link.monitor if to_relay else None
        self._amplified.back.monitor = self._access.link.back.monitor if to_relay else None
