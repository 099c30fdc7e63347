"""The packets from one source to one destination, numbered end to end."""

from functools import partial

from sixtyhop.core.events import EventQueue
from sixtyhop.core.time import NEVER
from sixtyhop.mac.packets.account import Account
from sixtyhop.mac.packets.backbone_queue import BackboneQueue
from sixtyhop.mac.packets.leg import Leg
from sixtyhop.mac.packets.needs import Needs
from sixtyhop.mac.packets.queue import PacketQueue
from sixtyhop.mac.packets.source import Source
from sixtyhop.mac.packets.source_queue import SourceQueue
from sixtyhop.mac.packets.wire import Wire
from sixtyhop.mac.timing import NOBODY, Category


class Flow:
    """A source, the queue at the start of each leg, and the account of it all.

    Its ends are stations, by number, or NOBODY for the server. Between two stations it has two legs, and the
    backbone feeds the second through `wire`. Times are in chips.
    """

    __slots__ = ("account", "destination_node", "queue", "queues", "source", "source_node", "wire")

    def __init__(
        self,
        events: EventQueue,
        source: Source,
        source_node: int,
        destination_node: int,
        *,
        category: Category,
        limit: int,
        backbone_limit: int = NEVER,
        lifetime: int | None = None,
        longest_wait: int = NEVER,
        server_delay: int = 0,
        needs: Needs | None = None,
    ) -> None:
        self.source = source
        self.source_node = source_node
        self.destination_node = destination_node
        self.account = account = Account()
        ends, uplink = (source_node, destination_node), source_node != NOBODY
        leg = Leg(events, source, account, category, ends, uplink)
        self.queue = SourceQueue(leg, limit, lifetime, 0 if uplink else server_delay, longest_wait)
        self.queues: list[PacketQueue] = [self.queue]
        self.wire: Wire | None = None
        if uplink and destination_node != NOBODY:
            second_leg = Leg(events, source, account, category, ends, False)
            second_queue = BackboneQueue(second_leg, backbone_limit, lifetime)
            self.queues.append(second_queue)
            self.wire = Wire(events, second_queue.offer)
        elif uplink and server_delay:
            self.wire = Wire(events, account.deliver)
            leg.sink = partial(self.wire.carry, server_delay)
        for queue in self.queues:
            queue.leg.needs = needs or Needs()
