"""One flow on one link: its queue, its Block Ack agreement and its retries."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from sixtyhop.core.time import NEVER
from sixtyhop.mac import airtime
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.exchange import Psdu
from sixtyhop.mac.air.link import Link
from sixtyhop.mac.air.signal import Signal
from sixtyhop.mac.frames import control, data
from sixtyhop.mac.frames.control import ACK_BYTES, BLOCK_ACK_BYTES
from sixtyhop.mac.packets.aggregation import MSDU_HEADER_BYTES, MpduRun, Packer, uses_ampdu
from sixtyhop.mac.packets.flow import Flow, PacketQueue, Range
from sixtyhop.mac.timing import ACK_CHIPS, BLOCK_ACK_CHIPS, BLOCK_ACK_WINDOW, RESPONSE_MCS, SIFS
from sixtyhop.phy.medium import Medium, Ppdu

if TYPE_CHECKING:
    from sixtyhop.mac.station.neighbours import Neighbour
    from sixtyhop.mac.station.station import Station


def addressing(link: Link, bss: Bss) -> data.Addressing:
    if link.receiver.index == bss.index:
        return data.Addressing.TO_AP
    return data.Addressing.FROM_AP if link.sender.index == bss.index else data.Addressing.DIRECT


class Hop(Psdu):
    """`prepare` loads it with the next PSDU. A relayed flow has two hops, and the first feeds the second."""

    def __init__(self, station: Station, flow: Flow, link: Link, bss: Bss, feeder: Hop | None) -> None:
        super().__init__(link, airtime.DATA)
        self.station = station
        self.flow = flow
        self.pair: Neighbour = station.network.pair_of(link)
        self.ends = station.network.ends
        self.bss = bss
        self.feeder = feeder
        self.onward: Hop | None = None
        self.queue = flow.queue if feeder is None else PacketQueue()
        self.is_relayed = station.relay is not None
        self.tid = flow.category.tids[self.is_relayed]
        settings = link.sender.settings
        header_bytes = data.FOUR_ADDRESS_QOS_DATA_BYTES if self.is_relayed else data.QOS_DATA_BYTES
        self.packer = Packer(settings.amsdu_bytes, header_bytes)
        self.wants_agreement = uses_ampdu(settings, flow.source.payload_bytes, header_bytes)
        self.agreement_asked_at = -NEVER
        self.retries: list[MpduRun] = []
        self.closed = False
        #: Whether it may send in CBAPs.
        self.contends = False
        #: In a CBAP, it sends a Block Ack Request before any more data.
        self.asks_first = False
        #: Called when packets reach its queue from the feeder, or room opens up in the onward one.
        self.wake: Callable[[], None] = self.ends[link.sender.index].edca.refresh
        #: What the sender's last answered frame told the AP: packets still queued, and the octets sent so far.
        self.reported_backlog = NEVER
        self.sent_bytes = 0
        #: The share of MPDUs lost: of its last PPDU, and lately of those that it sent in a CBAP without an RTS.
        self.last_loss_share = self.bare_loss_share = 0.0
        self._burst: list[MpduRun] = []
        self._events = bss.events
        self._measure_from = bss.world.options.measure_from
        self._admits = feeder is None and not flow.saturated
        self._ampdu_bytes = settings.ampdu_bytes
        self._retry_limit = settings.retry_limit
        if feeder is None:
            flow.grain = self.packer.packets_per_mpdu(flow.source.payload_bytes)
        else:
            feeder.onward = self

    @property
    def window_start(self) -> int:
        oldest = self._burst or self.retries
        return oldest[0].sequence if oldest else self.packer.sequence

    def agree(self) -> None:
        """The Block Ack agreement is in place: from the next PSDU on, it sends A-MPDUs."""
        self.packer.aggregates = self.wants_agreement or self.packer.aggregates
        self.wants_agreement = False

    def has_packets(self, now: int) -> bool:
        if self._admits and now >= self.flow.due_at:
            self.flow.admit(now)
        if self.retries:
            return True
        # A contending relay would drown without Block Ack flow control. In SPs the schedule sees to it.
        if self.contends and self.onward is not None and self.onward.queue.packets >= self.flow.limit:
            return False
        return self.queue.packets > 0

    def report_backlog(self, now: int) -> None:
        self.has_packets(now)
        self.reported_backlog = self.waiting_packets()

    def waiting_packets(self) -> int:
        return self.queue.packets + sum([run.mpdus * run.packets for run in self.retries])

    def bytes_in_psdu(self, packets: int) -> int:
        """The MSDU octets that one PSDU would take of so many packets, if time were no limit."""
        payload_bytes, aggregates = self.flow.source.payload_bytes, self.packer.aggregates
        most = self.packer.packets_per_mpdu(payload_bytes) * (BLOCK_ACK_WINDOW if aggregates else 1)
        msdu_bytes = min(packets, most) * (payload_bytes + MSDU_HEADER_BYTES)
        return min(msdu_bytes, self._ampdu_bytes) if aggregates else msdu_bytes

    def next_arrival(self) -> int:
        """When its source will next have a packet, for a sender that has found the queue empty."""
        return self.flow.next_arrival() if self._admits and not self.queue.packets else NEVER

    def prepare(self, start: int, room: int, steered: bool) -> bool:
        """Load as much as fits, with its response, in `room` chips. False if nothing does."""
        link, packer = self.link, self.packer
        mcs = link.control.choose((link.steered if steered else link.omni).known_db)
        self.aggregated = aggregated = packer.aggregates
        reply_chips = (BLOCK_ACK_CHIPS if aggregated else ACK_CHIPS)[mcs.index]
        limit_bytes = mcs.bytes_within(room - SIFS - reply_chips)
        if aggregated and limit_bytes > self._ampdu_bytes:
            limit_bytes = self._ampdu_bytes
            if self.retries:
                # It may have been packed before the agreement, when this limit did not bind.
                needed = self.retries[0].mpdu_bytes + data.AMPDU_DELIMITER_BYTES
                limit_bytes = min(max(limit_bytes, needed), mcs.bytes_within(room - SIFS - reply_chips))
        self._burst = packer.pack(self.retries, self.queue, limit_bytes, start)
        if not self._burst:
            return False
        self.mcs, self.psdu_bytes = mcs, packer.psdu_bytes
        self.chips = mcs.txtime(packer.psdu_bytes)
        self.reply_mcs, self.reply_chips = RESPONSE_MCS[mcs.index], reply_chips
        self.reply_bytes = BLOCK_ACK_BYTES if aggregated else ACK_BYTES
        return True

    def receive(self, medium: Medium, ppdu: Ppdu, signal: Signal) -> bool:
        if self.closed:
            return False
        radio, snr = self.link.receiver.receiver, signal.sc_snr
        arrived = self._burst
        if ppdu.overlaps or snr < radio.clear[self.mcs.index]:
            groups = [(run.mpdus, run.mpdu_bytes) for run in arrived]
            lost = radio.lost_mpdus(medium, ppdu, signal.beam, snr, groups)
            if lost:
                arrived = self._split_by_fate(lost)
        onward = self.onward
        # Runs that follow on from each other are delivered as one.
        first = end = born = 0
        for run in arrived:
            if not run.received:
                run.received = True
                if onward is not None:
                    onward.queue.push(
                        run.first, run.first + run.mpdus * run.packets, run.payload_bytes, run.born
                    )
                    continue
                if run.first != end or run.born != born:
                    if end > first:
                        self.flow.deliver(ppdu.end, first, end - first, born)
                    first, born = run.first, run.born
                end = run.first + run.mpdus * run.packets
        if end > first:
            self.flow.deliver(ppdu.end, first, end - first, born)
        return bool(arrived)

    def settle(self, answered: bool, contended: bool) -> None:
        if self.closed:
            return
        burst, self._burst = self._burst, []
        sent = lost = 0
        for run in burst:
            sent += run.mpdus
            run.sent = True
            if answered and run.received:
                self.sent_bytes += run.mpdus * run.packets * run.payload_bytes
            else:
                lost += run.mpdus
        self.last_loss_share = lost / sent if lost else 0.0
        if lost or self.retries:
            self._requeue(burst, answered)
        if answered:
            self.reported_backlog = self.queue.packets
        flow = self.flow
        flow.mpdus_sent += sent
        flow.mpdus_lost += lost
        if self._events.now >= self._measure_from:
            flow.air_chips += self.chips + SIFS + self.reply_chips
        self.link.control.report(sent, lost, contended)
        if self.onward is not None:
            self.onward.wake()
        elif self.feeder is not None and self.feeder.contends:
            self.feeder.wake()

    def withdraw(self) -> None:
        """The loaded PSDU was not sent, as its RTS went unanswered. That counts as an attempt."""
        burst, self._burst = self._burst, []
        mpdus = sum([run.mpdus for run in burst])
        self.flow.mpdus_sent += mpdus
        self.flow.mpdus_lost += mpdus
        self._requeue(burst, False)

    def acknowledge(self) -> None:
        """A Block Ack has told the sender what the receiver holds."""
        self.retries[:] = [run for run in self.retries if not run.received]

    def undelivered(self) -> list[Range]:
        """The packets that this hop holds, apart from those in the flow's own queue."""
        runs = [run for run in (*self._burst, *self.retries) if not run.received]
        held = [[run.first, run.first + run.mpdus * run.packets, run.payload_bytes, run.born] for run in runs]
        return held if self.feeder is None else [*held, *self.queue.ranges]

    def close(self) -> list[Range]:
        """End the hop, and give up its packets."""
        ranges = self.undelivered()
        self.closed = True
        self._burst, self.retries, self.queue = [], [], PacketQueue()
        self._admits = False
        return ranges

    def _split_by_fate(self, lost: int) -> list[MpduRun]:
        """Cut the burst into runs that were wholly lost or wholly received, and return the latter."""
        pieces, arrived = [], []
        for run in self._burst:
            while True:
                was_lost = lost & 1
                # The lowest bit that differs from bit 0 ends the piece.
                changes = (~lost if was_lost else lost) | 1 << run.mpdus
                length = (changes & -changes).bit_length() - 1
                lost >>= length
                pieces.append(run)
                if not was_lost:
                    arrived.append(run)
                if length == run.mpdus:
                    break
                run = run.split(length)
        self._burst = pieces
        return arrived

    def _requeue(self, burst: list[MpduRun], answered: bool) -> None:
        again = []
        for run in burst:
            run.tries += 1
            if run.tries < self._retry_limit:
                again.append(run)
            elif not run.received:
                self.flow.drop("retry", run.mpdus * run.packets, self._events.now)
        self.retries[:0] = again
        if answered:
            self.acknowledge()

    def encode(self, bss: Bss, start: int, duration_us: int) -> list[bytes]:
        link = self.link
        ends = (self.station.address, bss.address)
        source, destination = ends if self.flow.uplink else ends[::-1]
        return [
            data.qos_data(
                link.receiver.address,
                link.sender.address,
                [data.blank_msdu(run.payload_bytes + MSDU_HEADER_BYTES)] * run.packets,
                addressing=data.Addressing.FOUR_ADDRESS if self.is_relayed else addressing(link, bss),
                bssid=bss.address,
                sequence=sequence,
                duration_us=duration_us,
                amsdu=run.packets > 1,
                source=source,
                destination=destination,
                tid=self.tid,
                retry=run.sent,
            )
            for run in self._burst
            for sequence in range(run.sequence, run.sequence + run.mpdus)
        ]

    def encode_reply(self, bss: Bss, duration_us: int) -> bytes:
        return self.block_ack(duration_us) if self.aggregated else super().encode_reply(bss, duration_us)

    def block_ack(self, duration_us: int) -> bytes:
        start = self.window_start
        bitmap = (1 << min(self.packer.sequence - start, BLOCK_ACK_WINDOW)) - 1
        for run in (*self._burst, *self.retries):
            if not run.received:
                bitmap &= ~((1 << run.mpdus) - 1 << run.sequence - start)
        sender, receiver = self.link.sender.address, self.link.receiver.address
        return control.block_ack(
            sender, receiver, start=start, bitmap=bitmap, tid=self.tid, duration_us=duration_us
        )
