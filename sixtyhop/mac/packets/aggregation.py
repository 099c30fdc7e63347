"""Packing packets into A-MSDUs and A-MPDUs, as runs of equal MPDUs."""

from typing import Final

from sixtyhop.core.time import CHIPS_PER_US, NEVER
from sixtyhop.mac.frames.data import AMPDU_DELIMITER_BYTES, AMSDU_SUBFRAME_HEADER_BYTES, QOS_DATA_BYTES
from sixtyhop.mac.packets.flow import UNBORN, PacketQueue
from sixtyhop.mac.settings import MacSettings
from sixtyhop.mac.timing import ACK_CHIPS, BLOCK_ACK_CHIPS, BLOCK_ACK_WINDOW, SIFS
from sixtyhop.phy.mcs import MAX_PPDU_CHIPS, Mcs

#: UDP, IP and LLC/SNAP.
MSDU_HEADER_BYTES: Final = 8 + 20 + 8


class MpduRun:
    """`mpdus` MPDUs of `mpdu_bytes` each, numbered from `sequence`, with `packets` packets in each.

    `received` stands for the receiver's scoreboard: the sender learns it only from a Block Ack or an Ack.
    """

    __slots__ = (
        "born", "first", "mpdu_bytes", "mpdus", "packets", "payload_bytes", "received", "sent", "sequence", "tries",
    )  # fmt: skip

    def __init__(
        self,
        sequence: int,
        mpdus: int,
        mpdu_bytes: int,
        first: int,
        packets: int,
        payload_bytes: int,
        born: int,
    ) -> None:
        self.sequence = sequence
        self.mpdus = mpdus
        self.mpdu_bytes = mpdu_bytes
        self.first = first
        self.packets = packets
        self.payload_bytes = payload_bytes
        self.born = born
        self.tries = 0
        self.sent = False
        self.received = False

    def split(self, mpdus: int) -> "MpduRun":
        """Keep the first `mpdus`, and return the rest."""
        rest = MpduRun(
            self.sequence + mpdus, self.mpdus - mpdus, self.mpdu_bytes, self.first + mpdus * self.packets,
            self.packets, self.payload_bytes, self.born,
        )  # fmt: skip
        rest.tries, rest.sent, rest.received = self.tries, self.sent, self.received
        self.mpdus = mpdus
        return rest


class Packer:
    """Fills one PSDU at a time. The last MPDU holds fewer packets if that lets it fit."""

    __slots__ = ("_amsdu_bytes", "_header_bytes", "aggregates", "psdu_bytes", "sequence")

    def __init__(self, amsdu_bytes: int, header_bytes: int = QOS_DATA_BYTES) -> None:
        self._amsdu_bytes = amsdu_bytes
        self._header_bytes = header_bytes
        #: Whether the PSDU is an A-MPDU, or else one MPDU.
        self.aggregates = False
        #: The next sequence number. It never wraps; frames carry it modulo 4096.
        self.sequence = 0
        self.psdu_bytes = 0

    def packets_per_mpdu(self, payload_bytes: int) -> int:
        subframe = payload_bytes + MSDU_HEADER_BYTES + AMSDU_SUBFRAME_HEADER_BYTES
        return max(1, (self._amsdu_bytes - subframe) // (subframe + 3 & ~3) + 1)

    def pack(self, retries: list[MpduRun], queue: PacketQueue, limit_bytes: int, now: int) -> list[MpduRun]:
        """Take retries, then new packets, into a PSDU of at most `limit_bytes`."""
        burst: list[MpduRun] = []
        delimiter = AMPDU_DELIMITER_BYTES if self.aggregates else 0
        slots = BLOCK_ACK_WINDOW if self.aggregates else 1
        used = self.psdu_bytes = 0
        if retries:
            slots -= self.sequence - retries[0].sequence
            used = self._pack_retries(burst, retries, delimiter, limit_bytes)
            if retries:
                return burst
        ranges = queue.ranges
        while slots > 0 and ranges:
            head = ranges[0]
            first, end, payload_bytes, born = head
            msdu = payload_bytes + MSDU_HEADER_BYTES
            subframe = msdu + AMSDU_SUBFRAME_HEADER_BYTES
            padded = subframe + 3 & ~3
            room = limit_bytes - used - delimiter - self._header_bytes
            if room < msdu:
                break
            packets = ((room if room < self._amsdu_bytes else self._amsdu_bytes) - subframe) // padded + 1
            if packets > end - first:
                packets = end - first
            if packets > 1:
                body = (packets - 1) * padded + subframe
            else:
                packets, body = 1, msdu
            size = delimiter + self._header_bytes + body
            stride = size + 3 & ~3
            mpdus = (room - body) // stride + 1
            if mpdus > slots:
                mpdus = slots
            if mpdus * packets > end - first:
                mpdus = (end - first) // packets
            born = now if born == UNBORN else born
            burst.append(MpduRun(self.sequence, mpdus, size - delimiter, first, packets, payload_bytes, born))
            self.sequence += mpdus
            self.psdu_bytes = used + (mpdus - 1) * stride + size
            used += mpdus * stride
            slots -= mpdus
            queue.packets -= mpdus * packets
            head[0] = first + mpdus * packets
            if head[0] == end:
                ranges.popleft()
            elif limit_bytes - used - delimiter - self._header_bytes < msdu:
                break
        return burst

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


def uses_ampdu(settings: MacSettings, payload_bytes: int, header_bytes: int = QOS_DATA_BYTES) -> bool:
    """An A-MPDU limit too small for one packet switches A-MPDUs off."""
    return settings.ampdu_bytes >= AMPDU_DELIMITER_BYTES + header_bytes + MSDU_HEADER_BYTES + payload_bytes


def full_burst(settings: MacSettings, mcs: Mcs, payload_bytes: int) -> tuple[list[MpduRun], int]:
    """The runs in a saturated sender's PSDU, and its length."""
    packer, queue = Packer(settings.amsdu_bytes), PacketQueue()
    packer.aggregates = uses_ampdu(settings, payload_bytes)
    queue.push(0, NEVER, payload_bytes, UNBORN)
    limit_bytes = mcs.bytes_within(MAX_PPDU_CHIPS)
    burst = packer.pack(
        [], queue, min(limit_bytes, settings.ampdu_bytes) if packer.aggregates else limit_bytes, 0
    )
    return burst, packer.psdu_bytes


def sp_goodput_mbps(settings: MacSettings, mcs: Mcs, payload_bytes: int) -> float:
    """What one error-free link carries inside an SP: full PSDUs and their responses, SIFS apart."""
    burst, psdu_bytes = full_burst(settings, mcs, payload_bytes)
    response = (BLOCK_ACK_CHIPS if uses_ampdu(settings, payload_bytes) else ACK_CHIPS)[mcs.index]
    payload_bits = 8 * payload_bytes * sum(run.mpdus * run.packets for run in burst)
    return payload_bits * CHIPS_PER_US / (mcs.txtime(psdu_bytes) + SIFS + response + SIFS)
