"""The sending end of one receiver and TID."""

from typing import Final

from sixtyhop.core.time import NEVER
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.frames.control import block_ack_bytes
from sixtyhop.mac.frames.data import AMPDU_DELIMITER_BYTES, FOUR_ADDRESS_QOS_DATA_BYTES, QOS_DATA_BYTES
from sixtyhop.mac.packets.aggregation import MpduRun, Packer, packets_per_mpdu
from sixtyhop.mac.packets.queue import PacketQueue
from sixtyhop.mac.packets.ranges import PacketRange, append_range
from sixtyhop.mac.packets.saturation import uses_ampdu
from sixtyhop.mac.timing import Category
from sixtyhop.phy.mcs import MAX_PPDU_CHIPS, Mcs

#: In place of a Block Ack's bitmap, when no response came.
ALL_MISSING: Final = -1
#: How long a sender that contends leaves a relay whose buffer is full, before it asks again.
_FULL_RELAY_PAUSE: Final = MAX_PPDU_CHIPS


class Originator:
    """Numbers the MPDUs for one receiver and TID, keeps them within the Block Ack window, and retries them.

    It serves the queues of its flows in turn. `to_relay`: the receiver only passes them on, so each queue keeps
    its packets until the relay says that it has. `mode` is any of its link's, for their limits.
    """

    __slots__ = (
        "_ampdu_bytes", "_events", "_gap_end", "_retry_limit", "agreement_asked_at", "asks_first", "burst",
        "category", "closed", "first_sequence", "is_relayed", "owes_request", "packer", "paused_until", "queues",
        "retries", "tid", "to_relay", "wants_agreement",
    )  # fmt: skip

    def __init__(
        self, radio: Radio, queue: PacketQueue, is_relayed: bool, to_relay: bool, sequence: int, mode: Mcs
    ) -> None:
        settings = radio.settings
        self.queues = [queue]
        self.category: Category = queue.leg.category
        self.is_relayed = is_relayed
        self.to_relay = to_relay
        self.tid = self.category.tids[is_relayed]
        header_bytes = FOUR_ADDRESS_QOS_DATA_BYTES if is_relayed else QOS_DATA_BYTES
        self.packer = Packer(settings.amsdu_bytes, header_bytes, sequence, settings.ampdu_mpdus, mode.window)
        self.first_sequence = sequence
        self.wants_agreement = uses_ampdu(settings, queue.leg.source.payload_bytes, header_bytes)
        self.agreement_asked_at = -NEVER
        #: The MPDUs of the PSDU under way, and those that wait to be sent again, in order.
        self.burst: list[MpduRun] = []
        self.retries: list[MpduRun] = []
        #: In a CBAP, a Block Ack Request goes before more data.
        self.asks_first = False
        #: The recipient may be waiting for an MPDU that was given up, until a request or later MPDUs move its window.
        self.owes_request = False
        self.paused_until = 0
        self.closed = False
        # The sequence number after the last MPDU that it gave up.
        self._gap_end = -1
        self._events = radio.events
        self._ampdu_bytes = min(settings.ampdu_bytes, mode.max_psdu_bytes)
        self._retry_limit = settings.retry_limit

    @property
    def window_start(self) -> int:
        oldest = self.burst or self.retries
        return oldest[0].sequence if oldest else self.packer.sequence

    def block_ack_bytes(self) -> int:
        """Of the Block Ack that tells of all that is outstanding."""
        return block_ack_bytes(self.packer.window, self.packer.sequence - self.window_start)

    def agree(self) -> None:
        """The Block Ack agreement is in place: from the next PSDU on, it sends A-MPDUs."""
        self.packer.aggregates = self.wants_agreement or self.packer.aggregates
        self.owes_request = self.owes_request or (self.wants_agreement and self._gap_end >= 0)
        self.wants_agreement = False

    def has_work(self, now: int) -> bool:
        has_packets = False
        for queue in self.queues:
            if now >= queue.due_at:
                queue.admit(now)
            if queue.packets > 0:
                has_packets = True
        return (has_packets or self.owes_request or bool(self.retries)) and now >= self.paused_until

    def next_work(self) -> int:
        """When it will have some, for a sender that has found none."""
        if self.paused_until > self._events.now:
            return self.paused_until
        soonest = NEVER
        for queue in self.queues:
            if not queue.packets:
                soonest = min(soonest, queue.next_arrival())
        return soonest

    def waiting_bytes(self) -> int:
        """Of MSDUs; about NEVER if a flow is saturated."""
        waiting = 0
        for queue in self.queues:
            waiting += queue.msdu_bytes
        for run in self.retries:
            waiting += run.mpdus * run.mpdu_bytes
        return waiting

    def oldest_arrival(self) -> int:
        """Of the packets that wait; NEVER if none does."""
        firsts = [(queue, queue.ranges[0].first) for queue in self.queues if queue.ranges]
        firsts += [(run.queue, run.first) for run in self.retries[:1]]
        return min([queue.arrival_time(first) for queue, first in firsts], default=NEVER)

    def most_psdu_bytes(self) -> int:
        """The MSDU octets that one PSDU would take, if neither time nor packets ran short."""
        source, packer = self.queues[0].leg.source, self.packer
        msdu_bytes = source.payload_bytes + source.header_bytes
        mpdu_bytes = packets_per_mpdu(packer.amsdu_bytes, msdu_bytes) * msdu_bytes
        return min(mpdu_bytes * packer.most_mpdus, self._ampdu_bytes) if packer.aggregates else mpdu_bytes

    def pack(self, limit_bytes: int, now: int, lead_bytes: int = 0) -> bool:
        """Fill `burst` for a PSDU of at most that length, of which `lead_bytes` are taken. False if nothing fits."""
        packer, queues = self.packer, self.queues
        if packer.aggregates and limit_bytes > self._ampdu_bytes:
            limit_bytes = min(limit_bytes, max(self._ampdu_bytes, lead_bytes + self._first_mpdu_bytes()))
        self.burst = packer.pack(self.retries, queues, limit_bytes - lead_bytes, now)
        if len(queues) > 1:
            queues.append(queues.pop(0))
        return bool(self.burst)

    def settle(self, missing: int) -> tuple[int, int, int]:
        """The burst has been sent. `missing` is the response's word on it: a bit for each MPDU of the window.

        Returns the MPDUs sent, those unacknowledged, and the octets acknowledged.
        """
        start, burst = self.window_start, self.burst
        self.burst = []
        sent = lost = octets = 0
        again: list[MpduRun] = []
        for run in burst:
            sent += run.mpdus
            run.sent = True
            account = run.queue.leg.account
            account.mpdus_sent += run.mpdus
            if missing and missing >> run.sequence - start & (1 << run.mpdus) - 1:
                lost += run.mpdus
                account.mpdus_lost += run.mpdus
                self._retry(run, again)
            else:
                octets += run.mpdus * run.mpdu_bytes
                if self.owes_request and run.sequence + run.mpdus >= self._gap_end + self.packer.window:
                    self.owes_request = False
                if self.to_relay:
                    self._keep(run)
        if self.retries and missing != ALL_MISSING:
            self._clear_retries(start, missing)
        if again:
            self.retries[:0] = again
        return sent, lost, octets

    def put_back(self) -> None:
        """The burst will be packed again before it is sent."""
        self.retries[:0] = self.burst
        self.burst = []

    def withdraw(self) -> None:
        """The burst was not sent, as its RTS went unanswered. That counts as an attempt."""
        burst, self.burst = self.burst, []
        again: list[MpduRun] = []
        for run in burst:
            run.queue.leg.account.mpdus_sent += run.mpdus
            run.queue.leg.account.mpdus_lost += run.mpdus
            self._retry(run, again)
        if len(again) < len(burst):
            self._reuse_numbers([run for run in (*burst, *self.retries) if not run.sent])
        self.retries[:0] = again

    def take_block_ack(self, missing: int) -> None:
        """The answer to a Block Ack Request, which has also moved the recipient's window."""
        self.owes_request = False
        self._clear_retries(self.window_start, missing)

    def pause(self) -> None:
        """The relay's buffer is full."""
        self.asks_first, self.paused_until = self.packer.aggregates, self._events.now + _FULL_RELAY_PAUSE

    def note_progress(self) -> None:
        """At a relay: tell each queue how far its packets have been passed on."""
        for queue in self.queues:
            queue.passed_on = queue.ranges[0].first if queue.ranges else queue.pushed_until
        for run in (*self.burst, *self.retries):
            for each in (run, *run.more):
                each.queue.passed_on = min(each.queue.passed_on, each.first)

    def held(self) -> list[tuple[PacketQueue, PacketRange]]:
        """The packets that it has taken from its queues, and has no acknowledgement for."""
        return [each for run in (*self.burst, *self.retries) for each in run.contents()]

    def close(self) -> None:
        """Its packets go back to their queues, to take the next path. Some may arrive twice."""
        held = self.held()
        for queue in self.queues:
            queue.take_back([packets for owner, packets in held if owner is queue])
            queue.detach()
        self.closed, self.owes_request = True, False
        self.burst, self.retries, self.queues = [], [], []

    def _first_mpdu_bytes(self) -> int:
        """One MPDU may pass the A-MPDU limit: packed before the agreement, or with a packet larger than planned."""
        if self.retries:
            return AMPDU_DELIMITER_BYTES + self.retries[0].mpdu_bytes
        for queue in self.queues:
            if queue.ranges:
                return AMPDU_DELIMITER_BYTES + self.packer.header_bytes + queue.ranges[0].msdu_bytes
        return 0

    def _retry(self, run: MpduRun, again: list[MpduRun]) -> None:
        run.tries += 1
        if run.tries < self._retry_limit:
            again.append(run)
            return
        if run.sent:
            self.owes_request, self._gap_end = self.packer.aggregates, run.sequence + run.mpdus
        if not run.has_arrived:
            for queue, packets in run.contents():
                queue.leg.account.drop(self._events.now, packets.first, packets.end, "retry")
        elif self.to_relay:
            self._keep(run)

    def _reuse_numbers(self, unsent: list[MpduRun]) -> None:
        """MPDUs that were given up before they were ever sent leave no gap for the recipient to wait at."""
        if unsent:
            self.packer.sequence = unsent[0].sequence
        for run in unsent:
            if run.tries < self._retry_limit:
                run.sequence = self.packer.sequence
                self.packer.sequence += run.mpdus

    def _clear_retries(self, start: int, missing: int) -> None:
        still = []
        for run in self.retries:
            if missing >> run.sequence - start & (1 << run.mpdus) - 1:
                still.append(run)
            elif self.to_relay:
                self._keep(run)
        self.retries = still

    def _keep(self, run: MpduRun) -> None:
        for each in (run, *run.more):
            end = each.first + each.mpdus * each.packets
            append_range(each.queue.kept, each.first, end, each.msdu_bytes, each.born)
