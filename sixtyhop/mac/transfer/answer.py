"""The A-MPDU with which a node uses a grant of the reverse direction."""

from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.exchange import Psdu
from sixtyhop.mac.air.signal import Signal
from sixtyhop.mac.frames.data import AMPDU_DELIMITER_BYTES, padded
from sixtyhop.mac.timing import SIFS
from sixtyhop.mac.transfer.data_psdu import DataPsdu
from sixtyhop.mac.transfer.short_frames import SLOWEST_SC, BlockAckRequest
from sixtyhop.phy.medium import Medium, Ppdu


class Answer(Psdu):
    """The response to `granted`, and behind it the data of one originator, or the Block Ack Request that it owes.

    It asks for a Block Ack, so the standard lets no further PPDU follow it, and its More PPDU bit is 0.
    """

    __slots__ = ("_data", "_granted", "_request", "has_responded")

    def __init__(self, granted: Psdu, data: DataPsdu) -> None:
        super().__init__(data.link, data.kind)
        self.aggregated = self.needs_association = True
        self.tests_link = data.tests_link
        #: Whether the response at its head has arrived.
        self.has_responded = False
        self._granted = granted
        self._data = data
        self._request: BlockAckRequest | None = None

    def prepare(self, start: int) -> bool:
        """Load what fits in the grant, with its Block Ack. False if nothing does."""
        data, granted = self._data, self._granted
        room = granted.reply_chips + granted.reserves
        lead_bytes = AMPDU_DELIMITER_BYTES + padded(granted.reply_bytes)
        if data.originator.owes_request:
            self._request = request = BlockAckRequest(data)
            self.kind = request.kind
            self.size(
                SLOWEST_SC, lead_bytes + AMPDU_DELIMITER_BYTES + request.psdu_bytes, request.reply_bytes
            )
            self.width = granted.width
        elif data.prepare(start, room, True, lead_bytes):
            self.mcs, self.psdu_bytes, self.chips = data.mcs, data.psdu_bytes, data.chips
            self.reply_mcs, self.reply_bytes = data.reply_mcs, data.reply_bytes
            self.reply_chips, self.width = data.reply_chips, data.width
        else:
            return False
        self.reserves = room - self.chips - SIFS - self.reply_chips
        return self.reserves >= 0

    def snr_in(self, signal: Signal) -> float:
        return self._data.snr_in(signal) if self._request is None else signal.sc_snr

    def receive(self, medium: Medium, ppdu: Ppdu, signal: Signal) -> bool:
        data, request = self._data, self._request
        if data.originator.closed:
            # That cut the PPDU short.
            return False
        receiver, snr, lost = self.link.receiver.receiver, self.snr_in(signal), 0
        if ppdu.overlaps or self.width > 1 or snr < receiver.clear[self.mcs.index]:
            groups = [(1, self._granted.reply_bytes)]
            groups += [(run.mpdus, run.mpdu_bytes) for run in data.originator.burst]
            if request is not None:
                groups.append((1, request.psdu_bytes))
            lost = receiver.lost_mpdus(medium, ppdu, signal.beam, snr, groups)
        self.has_responded = not lost & 1
        if request is None:
            return data.take(ppdu, lost >> 1)
        if not lost & 2:
            data.receive_request()
        return not lost & 2

    def settle(self, answered: bool, contended: bool) -> None:
        self._carried().settle(answered, contended)

    def encode(self, bss: Bss, start: int, duration_us: int) -> list[bytes]:
        return [
            self._granted.encode_reply(bss, duration_us),
            *self._carried().encode(bss, start, duration_us),
        ]

    def encode_reply(self, bss: Bss, duration_us: int) -> bytes:
        return self._data.block_ack(duration_us, self.reply_bytes)

    def _carried(self) -> Psdu:
        return self._data if self._request is None else self._request
