"""Where every packet is that has been neither delivered nor dropped."""

from collections import defaultdict
from collections.abc import Iterator

from sixtyhop.core.time import NEVER
from sixtyhop.mac.network import Network
from sixtyhop.mac.packets.account import Account
from sixtyhop.mac.packets.ranges import PacketRange, first_of


def packets_under_way(network: Network) -> dict[Account, int]:
    """By flow, those that some node or wire holds. Copies of one packet count once."""
    held: dict[Account, list[PacketRange]] = defaultdict(list)
    for account, packets in _holdings(network):
        if packets.end != NEVER:
            held[account].append(packets)
    counts = {}
    for account, ranges in held.items():
        counts[account] = counted_until = 0
        for packets in sorted(ranges, key=first_of):
            stretches = account.unsettled(max(packets.first, counted_until), packets.end)
            counts[account] += sum(end - first for first, end in stretches)
            counted_until = max(counted_until, packets.end)
    return counts


def oldest_held(network: Network) -> dict[Account, int]:
    """By flow, the first packet of which any copy is left."""
    oldest: dict[Account, int] = {}
    for account, packets in _holdings(network):
        oldest[account] = min(packets.first, oldest.get(account, NEVER))
    return oldest


def _holdings(network: Network) -> Iterator[tuple[Account, PacketRange]]:
    for flow in network.flows:
        for queue in flow.queues:
            yield from ((flow.account, each) for each in (*queue.ranges, *queue.kept, *queue.leg.early))
        yield from ((flow.account, each) for each in (flow.wire.under_way if flow.wire else ()))
    for end in network.ends:
        for leg, queue in end.inbox.relay_queues.items():
            yield from ((leg.account, each) for each in queue.ranges)
        sent = [each for hop in end.hops.values() for psdu in hop.psdus for each in psdu.originator.held()]
        buffered = [
            each for own in end.inbox.recipients.values() for run in own.buffer for each in run.contents()
        ]
        yield from ((queue.leg.account, packets) for queue, packets in (*sent, *buffered))
