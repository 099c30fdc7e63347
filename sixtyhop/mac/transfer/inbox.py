"""Where the data that one node receives goes."""

from collections.abc import Callable
from typing import Final

from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.packets.aggregation import MpduRun
from sixtyhop.mac.packets.leg import Leg
from sixtyhop.mac.packets.queue import PacketQueue
from sixtyhop.mac.packets.ranges import PacketRange
from sixtyhop.mac.transfer.recipient import Recipient

_TIDS: Final = 8
#: What came early on a path waits this many beacon intervals for the next one, which is time enough for a scan.
_REORDER_INTERVALS: Final = 12


def _relay_nothing(leg: Leg) -> PacketQueue | None:
    return None


class Inbox:
    """One node's recipients. Their packets end their legs here, unless the node is a relay on the way."""

    __slots__ = ("_is_ap", "_radio", "open_relay_queue", "recipients", "relay_queues")

    def __init__(self, radio: Radio) -> None:
        #: By `_TIDS * sender + tid`.
        self.recipients: dict[int, Recipient] = {}
        #: A relay's, for its client's legs. `open_relay_queue` gives None for any other station's.
        self.relay_queues: dict[Leg, PacketQueue] = {}
        self.open_relay_queue: Callable[[Leg], PacketQueue | None] = _relay_nothing
        self._radio = radio
        self._is_ap = radio.role == "ap"

    def recipient(self, sender: int, tid: int, start: int, window: int) -> Recipient:
        """A new one begins at the sequence number `start`."""
        recipient = self.recipients.get(_TIDS * sender + tid)
        if recipient is None:
            recipient = self.recipients[_TIDS * sender + tid] = Recipient(start, self._pass_up, window)
        return recipient

    def forget(self, sender: int) -> None:
        """The path from that sender has ended. What came early on it waits for the next path to fill the gaps."""
        for key in [key for key in self.recipients if key // _TIDS == sender]:
            for run in self.recipients.pop(key).buffer:
                for queue, packets in run.contents():
                    self._keep(queue.leg, packets)

    def clear(self) -> None:
        """The node is switched off, and what it held is lost."""
        for sender in {key // _TIDS for key in self.recipients}:
            self.forget(sender)
        self.relay_queues = {}

    def wake_relay(self) -> None:
        """The exchange is over, so the node can pass on what it took."""
        for queue in list(self.relay_queues.values()):
            queue.wake()

    def _keep(self, leg: Leg, packets: PacketRange) -> None:
        """The origin still has what was at a relay."""
        radio = self._radio
        if not (self._is_ap or leg.station == radio.index):
            return
        if radio.alive:
            leg.hold(packets, _REORDER_INTERVALS * radio.world.interval)
        else:
            leg.account.drop(radio.events.now, packets.first, packets.end, "path")

    def _pass_up(self, now: int, run: MpduRun) -> None:
        leg, end = run.queue.leg, run.first + run.mpdus * run.packets
        if self._is_ap or leg.station == self._radio.index:
            leg.arrive(now, run.first, end, run.msdu_bytes, run.born)
        else:
            queue = self.relay_queues.get(leg) or self.open_relay_queue(leg)
            # After a change of path upstream, the origin repeats what the relay may still have.
            if queue is not None and end > queue.pushed_until:
                queue.push(max(run.first, queue.pushed_until), end, run.msdu_bytes, run.born)
        for each in run.more:
            self._pass_up(now, each)
