"""Standing notices: what each node has published, what the APs hold of it, and what they send out."""

from collections.abc import Iterable, Sequence

from sixtyhop.association.distributed.wire import NOTICES, VERSION, Codec, Message
from sixtyhop.core.errors import PluginError
from sixtyhop.mac.service import NONE, Services, StationService

Notices = list[tuple[int, Message]]


class NoticeBoard:
    """The notices of a network. A relay lodges its own with its AP, and again if the beacon does not show them."""

    def __init__(self, services: Services, codec: Codec) -> None:
        self._services = services
        self._codec = codec
        self.published: list[dict[type[Message], Message]] = [{} for _ in services.nodes]
        #: By client: the relays whose notices it has asked for. The APs share these lists.
        self.watched: dict[int, tuple[int, ...]] = {}
        # By relay: the AP that holds its notices, and those.
        self._lodged: dict[int, tuple[int, Notices]] = {}
        self._sent_at: dict[int, int] = {}
        self._announced: dict[int, tuple[Notices, list[bytes]]] = {}

    def of_bss(self, ap: int, neighbours: Sequence[int]) -> Notices:
        """What this AP's beacons carry."""
        aps = self._services.aps
        notices = [
            (node, notice)
            for node in (ap, *neighbours)
            if aps[node].is_on
            for notice in self.published[node].values()
        ]
        return notices + self._of_relays(sorted(aps[ap].placed()), NONE)

    def announce_contents(self, ap: int, station: int) -> Sequence[bytes]:
        relays = self.watched.get(station)
        if not relays:
            return ()
        notices = self._of_relays(relays, ap)
        last = self._announced.get(station)
        if last is None or last[0] != notices:
            last = self._announced[station] = (notices, self._codec.encode_notices(notices))
        return last[1]

    def send(self, relay: StationService) -> None:
        """Send the relay's notices to its AP."""
        contents = self._codec.encode_notices(
            (relay.number, each) for each in self.published[relay.number].values()
        )
        if len(contents) > 1:
            raise PluginError(f"the notices of relay {relay.name} do not fit one element", "Shorten them")
        if relay.path().ap != NONE:
            self._sent_at[relay.number] = self._services.events.now
        relay.lodge_notices(contents[0] if contents else bytes((NOTICES, VERSION)))

    def lodge(self, ap: int, relay: int, content: bytes) -> None:
        self._lodged[relay] = (ap, [(relay, envelope.message) for envelope in self._codec.decode(content)])

    def check_echo(self, relay: StationService, echoed: Iterable[Message]) -> None:
        """The relay has found these notices of its own in its AP's beacon."""
        services = self._services
        is_settled = services.events.now - self._sent_at.get(relay.number, 0) > services.interval // 4
        if is_settled and {type(each): each for each in echoed} != self.published[relay.number]:
            self.send(relay)

    def forget(self, node: int) -> None:
        self.published[node].clear()
        self._lodged.pop(node, None)
        self.watched.pop(node, None)

    def _of_relays(self, relays: Iterable[int], leave_out: int) -> Notices:
        services, notices = self._services, []
        for relay in relays:
            lodged = self._lodged.get(relay)
            if lodged is not None:
                ap = lodged[0]
                if ap != leave_out and services.aps[ap].is_on and ap == services.stations[relay].path().ap:
                    notices += lodged[1]
        return notices
