"""What APs, relays and clients have in common."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import attrs

from sixtyhop.mac import airtime
from sixtyhop.mac.access.end import End
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.link import Link
from sixtyhop.mac.air.queued_frame import QueuedFrame
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.frames import action, elements
from sixtyhop.mac.frames.management import Header
from sixtyhop.mac.settings import MacSettings

if TYPE_CHECKING:
    from sixtyhop.mac.network import Network


@attrs.frozen
class NodeSpec:
    """What the MAC is told of a node beyond its site. `channel` is an AP's."""

    settings: MacSettings = attrs.Factory(MacSettings)
    channel: int = 2
    legacy: bool = False
    payload_bytes: int = 1472


class Node(Radio):
    def __init__(self, network: Network, index: int, spec: NodeSpec) -> None:
        super().__init__(network.world, index, spec.settings)
        self.network = network
        network.ends.append(end := End(self, network.pair_of))
        self.outbox, self.edca = end.outbox, end.edca

    def switch(self, on: bool) -> None:
        """Switch the node on or off. It comes back knowing nobody."""
        self.power(on)
        self.outbox.frames.clear()
        self.edca.refresh()
        self.network.upper.on_switched(self.index)
        self.world.channel_trace.fire()

    def vendor_frame(
        self,
        link: Link,
        bss: Bss,
        content: bytes,
        *,
        kind: int = airtime.SIGNALLING,
        on_receipt: Callable[[], None] | None = None,
    ) -> QueuedFrame:
        """A Vendor Specific Public Action frame with our element. The MAC does not read `content`."""
        self.world.fingerprint.add_payload(content)

        def build(header: Header) -> bytes:
            return action.vendor_public_action(header, elements.vendor(content))

        psdu_bytes = action.VENDOR_PUBLIC_ACTION_BYTES + elements.vendor_bytes(len(content))
        return QueuedFrame(link, bss, psdu_bytes, build, kind=kind, on_receipt=on_receipt)
