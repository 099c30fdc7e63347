"""Packing packets into A-MSDUs and A-MPDUs, as runs of equal MPDUs."""

from typing import Final

from sixtyhop.mac.frames.data import AMPDU_DELIMITER_BYTES, AMSDU_SUBFRAME_HEADER_BYTES, QOS_DATA_BYTES
from sixtyhop.mac.frames.fields import BLOCK_ACK_WINDOW
from sixtyhop.mac.packets.queue import PacketQueue
from sixtyhop.mac.packets.ranges import UNBORN, PacketRange

_NO_MORE: Final[tuple["MpduRun", ...]] = ()


class MpduRun:
    """`mpdus` MPDUs of `mpdu_bytes` each, numbered from `sequence`, each with `packets` packets of `queue`.

    An A-MSDU of mixed packets is a run of one MPDU, whose other packets are in `more`.
    """

    __slots__ = (
        "born", "first", "has_arrived", "more", "mpdu_bytes", "mpdus", "msdu_bytes", "packets", "queue", "sent",
        "sequence", "tries",
    )  # fmt: skip

    def __init__(
        self,
        queue: PacketQueue,
        sequence: int,
        mpdus: int,
        mpdu_bytes: int,
        first: int,
        packets: int,
        msdu_bytes: int,
        born: int,
    ) -> None:
        self.queue = queue
        self.sequence = sequence
        self.mpdus = mpdus
        self.mpdu_bytes = mpdu_bytes
        self.first = first
        self.packets = packets
        self.msdu_bytes = msdu_bytes
        self.born = born
        self.more = _NO_MORE
        self.tries = 0
        self.sent = False
        #: Only so that the account does not count as dropped what the sender gives up, but the receiver has.
        self.has_arrived = False

    def part(self, skipped: int, mpdus: int) -> "MpduRun":
        """A copy of so many of its MPDUs."""
        part = MpduRun(
            self.queue, self.sequence + skipped, mpdus, self.mpdu_bytes, self.first + skipped * self.packets,
            self.packets, self.msdu_bytes, self.born,
        )  # fmt: skip
        part.more, part.tries, part.sent, part.has_arrived = (
            self.more,
            self.tries,
            self.sent,
            self.has_arrived,
        )
        return part

    def split(self, mpdus: int) -> "MpduRun":
        """Keep the first `mpdus`, and return the rest."""
        rest = self.part(mpdus, self.mpdus - mpdus)
        self.mpdus = mpdus
        return rest

    def contents(self) -> list[tuple[PacketQueue, PacketRange]]:
        return [
            (
                each.queue,
                PacketRange(each.first, each.first + each.mpdus * each.packets, each.msdu_bytes, each.born),
            )
            for each in (self, *self.more)
        ]


def packets_per_mpdu(amsdu_bytes: int, msdu_bytes: int) -> int:
    subframe = msdu_bytes + AMSDU_SUBFRAME_HEADER_BYTES
    return max(1, (amsdu_bytes - subframe) // (subframe + 3 & ~3) + 1)


class Packer:
    """Fills one PSDU at a time. The last MPDU holds fewer packets if that lets it fit."""

    __slots__ = (
        "aggregates",
        "amsdu_bytes",
        "header_bytes",
        "most_mpdus",
        "psdu_bytes",
        "sequence",
        "window",
    )

    def __init__(
        self,
        amsdu_bytes: int,
        header_bytes: int = QOS_DATA_BYTES,
        sequence: int = 0,
        most_mpdus: int = BLOCK_ACK_WINDOW,
        window: int = BLOCK_ACK_WINDOW,
    ) -> None:
        self.window = window
        self.most_mpdus = min(most_mpdus, window)
        self.amsdu_bytes = amsdu_bytes
        self.header_bytes = header_bytes
        #: Whether the PSDU is an A-MPDU, or else one MPDU.
        self.aggregates = False
        #: The next sequence number. It never wraps; frames carry it modulo 4096.
        self.sequence = sequence
        self.psdu_bytes = 0

    def pack(
        self, retries: list[MpduRun], queues: list[PacketQueue], limit_bytes: int, now: int
    ) -> list[MpduRun]:
        """Take retries, then new packets from each queue in turn, into a PSDU of at most `limit_bytes`."""
        burst: list[MpduRun] = []
        delimiter = AMPDU_DELIMITER_BYTES if self.aggregates else 0
        slots = self.most_mpdus if self.aggregates else 1
        used = self.psdu_bytes = 0
        if retries:
            # Retries are what is left of one PSDU, so they alone are never too many.
            in_window = self.window - (self.sequence - retries[0].sequence)
            slots = min(slots - sum([run.mpdus for run in retries]), in_window)
            used = self._pack_retries(burst, retries, delimiter, limit_bytes)
            if retries:
                return burst
        for queue in queues:
            ranges = queue.ranges
            while slots > 0 and ranges:
                head = ranges[0]
                waiting, msdu = head.end - head.first, head.msdu_bytes
                room = limit_bytes - used - delimiter - self.header_bytes
                if room < msdu:
                    break
                subframe = msdu + AMSDU_SUBFRAME_HEADER_BYTES
                padded = subframe + 3 & ~3
                amsdu_room = room if room < self.amsdu_bytes else self.amsdu_bytes
                packets = (amsdu_room - subframe) // padded + 1
                ends_range = packets >= waiting
                if ends_range:
                    packets = waiting
                if packets > 1:
                    body = (packets - 1) * padded + subframe
                else:
                    packets, body = 1, msdu
                stride = delimiter + self.header_bytes + body + 3 & ~3
                mpdus = (room - body) // stride + 1
                if mpdus > slots:
                    mpdus = slots
                if mpdus * packets > waiting:
                    mpdus = waiting // packets
                born = now - queue.lead if head.born == UNBORN else head.born
                run = MpduRun(
                    queue, self.sequence, mpdus, self.header_bytes + body, head.first, packets, msdu, born
                )
                queue.take(mpdus * packets)
                if ends_range and (ranges or len(queues) > 1):
                    self._top_up(run, packets * padded, queues, amsdu_room, now)
                    stride = delimiter + run.mpdu_bytes + 3 & ~3
                burst.append(run)
                self.sequence += mpdus
                self.psdu_bytes = used + (mpdus - 1) * stride + delimiter + run.mpdu_bytes
                used += mpdus * stride
                slots -= mpdus
        return burst

    def _top_up(self, run: MpduRun, used: int, queues: list[PacketQueue], room: int, now: int) -> None:
        """Fill an A-MSDU, of which `used` octets are taken, with packets of other sizes and flows."""
        more = []
        for queue in queues:
            while queue.ranges:
                head = queue.ranges[0]
                subframe = head.msdu_bytes + AMSDU_SUBFRAME_HEADER_BYTES
                padded = subframe + 3 & ~3
                packets = min((room - used - subframe) // padded + 1, head.end - head.first)
                if packets <= 0:
                    break
                born = now - queue.lead if head.born == UNBORN else head.born
                more.append(MpduRun(queue, run.sequence, 1, 0, head.first, packets, head.msdu_bytes, born))
                queue.take(packets)
                used += packets * padded
                run.mpdu_bytes = self.header_bytes + used - padded + subframe
        run.more = tuple(more)

    def _pack_retries(
        self, burst: list[MpduRun], retries: list[MpduRun], delimiter: int, limit_bytes: int
    ) -> int:
        used = 0
        while retries and (self.aggregates or not burst):
            run = retries[0]
            size = delimiter + run.mpdu_bytes
            stride = size + 3 & ~3
            mpdus = min(run.mpdus, (limit_bytes - used - size) // stride + 1)
            if mpdus <= 0:
                break
            if mpdus < run.mpdus:
                retries[0] = run.split(mpdus)
            else:
                del retries[0]
            burst.append(run)
            self.psdu_bytes = used + (mpdus - 1) * stride + size
            used += mpdus * stride
        return used
