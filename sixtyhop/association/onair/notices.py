"""Standing notices: what each node has published, what each AP holds of others', and what it sends out."""

from collections.abc import Iterable, Sequence
from typing import Final

from sixtyhop.association.distributed.wire import NOTICES, VERSION, Codec, Message
from sixtyhop.core.errors import PluginError
from sixtyhop.mac.service import Services, StationService

Notices = list[tuple[int, Message]]
#: One node's notices, encoded; none if it has none.
Contents = tuple[bytes, ...]

#: An AP sends notices over the backbone when they change, and all of them again once in this many intervals.
_REFRESH_INTERVALS: Final = 8
#: A copy lapses once it is this many intervals old, so that a dead AP's notices go.
_LAPSE_INTERVALS: Final = _REFRESH_INTERVALS + 2


class _Holdings:
    """What one AP has been sent."""

    def __init__(self) -> None:
        #: By relay that is a member: the notices that it has lodged.
        self.lodged: dict[int, Contents] = {}
        #: By other AP, or relay under one: the AP that sent the copy, when it lapses, and the notices.
        self.copies: dict[int, tuple[int, int, Contents]] = {}
        #: By client that is a member: the relays whose notices it has asked for.
        self.watched: dict[int, tuple[int, ...]] = {}
        #: By client: the copies last passed on to it, and those encoded together.
        self.announced: dict[int, tuple[list[bytes], list[bytes]]] = {}


class NoticeBoard:
    """The notices of a network. A relay lodges its own with its AP, and again if the beacon does not show them.

    An AP's own go to the APs that list it as a neighbour. Its relays' go to all, as any may have a client that asks.
    """

    def __init__(self, services: Services, codec: Codec, neighbours: Sequence[tuple[int, ...]]) -> None:
        self._services = services
        self._codec = codec
        self._neighbours = neighbours
        self._aps = list(range(len(services.aps)))
        self._listed_by: list[list[int]] = [[] for _ in self._aps]
        for ap, listed in enumerate(neighbours):
            for other in listed:
                self._listed_by[other].append(ap)
        #: By node: its own notices.
        self.published: list[dict[type[Message], Message]] = [{} for _ in services.nodes]
        self._held = [_Holdings() for _ in self._aps]
        self._sent_at: dict[int, int] = {}

    def send(self, node: int) -> None:
        """Send out the node's own notices: a relay's to its AP, and an AP's over the backbone."""
        services = self._services
        contents = self._codec.encode_notices([(node, each) for each in self.published[node].values()])
        relay = services.stations.get(node)
        if relay is None:
            services.send_to_aps(self._listed_by[node], self._take_copies, node, {node: tuple(contents)})
        elif len(contents) > 1:
            raise PluginError(f"the notices of relay {relay.name} do not fit one element", "Shorten them")
        else:
            self._sent_at[node] = services.events.now
            relay.lodge_notices(contents[0] if contents else bytes((NOTICES, VERSION)))

    def forget(self, node: int) -> None:
        """The node has been switched on or off. Others find out in their own time."""
        self.published[node].clear()
        if node < len(self._held):
            self._held[node] = _Holdings()

    # At a relay

    def check_echo(self, relay: StationService, echoed: Iterable[Message]) -> None:
        """The relay has found these notices of its own in its AP's beacon."""
        services = self._services
        is_settled = services.events.now - self._sent_at.get(relay.number, 0) > services.interval // 4
        if is_settled and {type(each): each for each in echoed} != self.published[relay.number]:
            self.send(relay.number)

    # At an AP

    def of_bss(self, ap: int) -> Notices:
        """What this AP's beacons carry."""
        held = self._held[ap]
        contents = self._copies_of(held, self._neighbours[ap])
        for relay in sorted(held.lodged):
            contents += held.lodged[relay]
        return [(ap, notice) for notice in self.published[ap].values()] + self._decoded(contents)

    def announce_contents(self, ap: int, client: int) -> Sequence[bytes]:
        held = self._held[ap]
        relays = held.watched.get(client)
        if not relays:
            return ()
        copies = self._copies_of(held, [relay for relay in relays if relay not in held.lodged])
        last = held.announced.get(client)
        if last is None or last[0] != copies:
            last = held.announced[client] = (copies, self._codec.encode_notices(self._decoded(copies)))
        return last[1]

    def watch(self, ap: int, client: int, relays: tuple[int, ...]) -> None:
        self._held[ap].watched[client] = relays

    def lodge(self, ap: int, relay: int, content: bytes) -> None:
        lodged = self._held[ap].lodged
        if lodged.get(relay) != (content,) and relay in self._services.aps[ap].placed():
            lodged[relay] = (content,)
            self._share(ap, {relay: (content,)})

    def refresh(self, ap: int, tick: int) -> None:
        if (tick + ap) % _REFRESH_INTERVALS == 0:
            if self.published[ap]:
                self.send(ap)
            self._share(ap, self._held[ap].lodged.copy())

    def drop_leavers(self, ap: int) -> None:
        held, placed = self._held[ap], self._services.aps[ap].placed()
        for client in held.watched.keys() - placed:
            del held.watched[client]
            held.announced.pop(client, None)
        gone: dict[int, Contents] = {relay: () for relay in held.lodged if relay not in placed}
        for relay in gone:
            del held.lodged[relay]
        self._share(ap, gone)

    def _share(self, ap: int, of_relays: dict[int, Contents]) -> None:
        if of_relays and self._services.aps[ap].is_on:
            self._services.send_to_aps(self._aps, self._take_copies, ap, of_relays)

    def _take_copies(self, ap: int, sender: int, by_node: dict[int, Contents]) -> None:
        if ap == sender:
            return
        copies = self._held[ap].copies
        lapses_at = self._services.events.now + _LAPSE_INTERVALS * self._services.interval
        for node, contents in by_node.items():
            if contents:
                copies[node] = (sender, lapses_at, contents)
            elif node in copies and copies[node][0] == sender:
                # Only its sender takes a copy back: a relay's new AP may have been quicker than its old one.
                del copies[node]

    def _copies_of(self, held: _Holdings, nodes: Sequence[int]) -> list[bytes]:
        now = self._services.events.now
        contents: list[bytes] = []
        for node in nodes:
            copy = held.copies.get(node)
            if copy is not None and now < copy[1]:
                contents += copy[2]
        return contents

    def _decoded(self, contents: list[bytes]) -> Notices:
        return [(each.origin, each.message) for content in contents for each in self._codec.decode(content)]
