"""Standing notices: what each node has published, what the APs hold of it, and what they send out."""

from collections.abc import Iterable, Sequence

from sixtyhop.association.distributed.wire import NOTICES, VERSION, Codec, Envelope, Message
from sixtyhop.core.errors import PluginError
from sixtyhop.mac.air.queued_frame import QueuedFrame
from sixtyhop.mac.ap.access_point import AccessPoint
from sixtyhop.mac.network import Network
from sixtyhop.mac.station.station import Station

Notices = list[tuple[int, Message]]


class NoticeBoard:
    """A relay lodges its notices with its AP in a frame, and again if the beacon does not show them."""

    def __init__(self, network: Network, codec: Codec) -> None:
        self._network = network
        self._codec = codec
        self.published: list[dict[type[Message], Message]] = [{} for _ in network.nodes]
        #: By client: the relays whose notices it has asked for. The APs share these lists.
        self.watched: dict[int, tuple[int, ...]] = {}
        # By relay: the AP that holds its notices, and those.
        self._lodged: dict[int, tuple[AccessPoint, Notices]] = {}
        self._unsent: dict[int, QueuedFrame] = {}
        self._sent_at: dict[int, int] = {}
        self._announced: dict[int, tuple[Notices, list[bytes]]] = {}

    def of_bss(self, ap: AccessPoint, neighbours: Sequence[int]) -> Notices:
        """What this AP's beacons carry."""
        aps = self._network.aps
        notices = [
            (node, notice)
            for node in (ap.index, *neighbours)
            if aps[node].alive
            for notice in self.published[node].values()
        ]
        return notices + self._of_relays(
            sorted(each.index for each in ap.roster.members if each.role == "relay")
        )

    def announce_contents(self, ap: AccessPoint, station: Station) -> Sequence[bytes]:
        relays = self.watched.get(station.index)
        if not relays:
            return ()
        notices = self._of_relays(relays, leave_out=ap)
        last = self._announced.get(station.index)
        if last is None or last[0] != notices:
            last = self._announced[station.index] = (notices, self._codec.encode_notices(notices))
        return last[1]

    def send(self, relay: Station) -> None:
        """Send the relay's notices to its AP, in place of any that still wait to be sent."""
        if relay.index in self._unsent:
            relay.outbox.withdraw(self._unsent.pop(relay.index))
        if relay.ap is None:
            return
        contents = self._codec.encode_notices(
            (relay.index, each) for each in self.published[relay.index].values()
        )
        if len(contents) > 1:
            raise PluginError(f"the notices of relay {relay.name} do not fit one element", "Shorten them")
        content = contents[0] if contents else bytes((NOTICES, VERSION))
        frame = self._unsent[relay.index] = relay.vendor_frame(relay.primary, relay.ap.bss, content)
        self._sent_at[relay.index] = relay.events.now
        relay.outbox.post(frame)

    def lodge(self, ap: AccessPoint, relay: int, envelopes: Sequence[Envelope]) -> None:
        self._lodged[relay] = (ap, [(relay, envelope.message) for envelope in envelopes])

    def check_echo(self, relay: Station, echoed: Iterable[Message]) -> None:
        """The relay has found these notices of its own in its AP's beacon."""
        is_settled = relay.events.now - self._sent_at.get(relay.index, 0) > self._network.interval // 4
        if is_settled and {type(each): each for each in echoed} != self.published[relay.index]:
            self.send(relay)

    def forget(self, node: int) -> None:
        self.published[node].clear()
        self._lodged.pop(node, None)
        self.watched.pop(node, None)

    def _of_relays(self, relays: Iterable[int], leave_out: AccessPoint | None = None) -> Notices:
        nodes, notices = self._network.nodes, []
        for relay in relays:
            lodged = self._lodged.get(relay)
            if lodged is not None:
                ap = lodged[0]
                if ap is not leave_out and ap.alive and ap.bss is nodes[relay].agenda.home:
                    notices += lodged[1]
        return notices
