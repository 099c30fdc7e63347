"""Data on the air: what passes from an originator to its recipient, and what the response tells of it."""

from sixtyhop.mac import airtime
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.exchange import Psdu
from sixtyhop.mac.air.link import Link
from sixtyhop.mac.air.load import Load
from sixtyhop.mac.air.signal import Signal
from sixtyhop.mac.frames import control
from sixtyhop.mac.frames.control import ACK_BYTES, BLOCK_ACK_BYTES
from sixtyhop.mac.packets.aggregation import MpduRun
from sixtyhop.mac.timing import SIFS
from sixtyhop.mac.transfer.encoding import encode_data
from sixtyhop.mac.transfer.inbox import Inbox
from sixtyhop.mac.transfer.originator import ALL_MISSING, Originator
from sixtyhop.phy.mcs import CONTROL, MAX_PPDU_CHIPS
from sixtyhop.phy.medium import Medium, Ppdu


class DataPsdu(Psdu):
    """The PSDU of one originator, which `prepare` loads anew for each exchange. `inbox` is the addressee's."""

    __slots__ = (
        "_events", "_lead_bytes", "_limit_bytes", "_longest", "_measure_from", "_missing", "_most_chips",
        "_most_reply_chips", "bare_loss_share", "inbox", "last_loss_share", "load", "originator",
    )  # fmt: skip

    def __init__(self, link: Link, originator: Originator, inbox: Inbox, load: Load) -> None:
        super().__init__(link, airtime.DATA)
        self.needs_association = True
        self.originator = originator
        self.inbox = inbox
        self.load = load
        #: The share of MPDUs lost: of its last PPDU, and lately of those that it sent in a CBAP without an RTS.
        self.last_loss_share = self.bare_loss_share = 0.0
        self.mcs, self.psdu_bytes = CONTROL, 0
        self._missing = self._most_chips = self._longest = self._limit_bytes = self._lead_bytes = 0
        self._most_reply_chips = 0
        self._events = link.sender.events
        self._measure_from = link.sender.world.options.measure_from

    def prepare(self, start: int, room: int, steered: bool, lead_bytes: int = 0) -> bool:
        """Load as much as fits, with its response, in `room` chips. False if nothing does.

        `lead_bytes` of the A-MPDU are taken by a response to the addressee's own frame.
        """
        link, packer = self.link, self.originator.packer
        mcs = link.choose(link.steered if steered else link.omni)
        # One PSDU is mostly like the last, so what follows from its MCS, room and length is kept.
        is_alike = mcs is self.mcs and packer.aggregates == self.aggregated
        if not is_alike:
            self.mcs, self.aggregated, self.psdu_bytes = mcs, packer.aggregates, 0
            self.width, self.reply_mcs = mcs.width, mcs.response
            self.reply_bytes = (
                control.block_ack_bytes(packer.window, packer.window) if self.aggregated else ACK_BYTES
            )
            self.reply_chips = self._most_reply_chips = self.reply_mcs.txtime(self.reply_bytes)
            self._most_chips = min(mcs.txtime(mcs.max_psdu_bytes), MAX_PPDU_CHIPS)
        # Room beyond the longest PSDU changes nothing, so `_limit_bytes` stays as it is for most of an SP.
        longest = min(room - SIFS - self._most_reply_chips, self._most_chips)
        if longest != self._longest or not is_alike:
            self._longest, self._limit_bytes = longest, mcs.bytes_within(longest)
        if not self.originator.pack(self._limit_bytes, start, lead_bytes):
            return False
        self._lead_bytes, psdu_bytes = lead_bytes, lead_bytes + packer.psdu_bytes
        if psdu_bytes != self.psdu_bytes:
            self.psdu_bytes, self.chips = psdu_bytes, mcs.txtime(psdu_bytes)
        # Only a Block Ack that is longer than the Compressed one varies.
        if self.reply_bytes > BLOCK_ACK_BYTES:
            reply_bytes = self.originator.block_ack_bytes()
            if reply_bytes != self.reply_bytes:
                self.reply_bytes, self.reply_chips = reply_bytes, self.reply_mcs.txtime(reply_bytes)
        link.data_mcs = mcs
        return True

    def snr_in(self, signal: Signal) -> float:
        return signal.data_snr_at(self.width)

    def receive(self, medium: Medium, ppdu: Ppdu, signal: Signal) -> bool:
        burst = self.originator.burst
        if not burst:
            # The originator was closed meanwhile, which cut the PPDU short.
            return False
        receiver, snr, lost = self.link.receiver.receiver, self.snr_in(signal), 0
        if ppdu.overlaps or self.width > 1 or snr < receiver.clear[self.mcs.index]:
            groups = [(run.mpdus, run.mpdu_bytes) for run in burst]
            lost = receiver.lost_mpdus(medium, ppdu, signal.beam, snr, groups)
        return self.take(ppdu, lost)

    def take(self, ppdu: Ppdu, lost: int) -> bool:
        """The addressee has all of the burst but the MPDUs with a bit in `lost`. False if that is none."""
        originator = self.originator
        arrived = originator.burst
        start = arrived[0].sequence
        if lost:
            originator.burst, arrived = _split_by_fate(arrived, lost)
            if not arrived:
                return False
        recipient = self.inbox.recipient(ppdu.sender, originator.tid, start, originator.packer.window)
        for run in arrived:
            run.has_arrived = True
            if self.aggregated:
                recipient.take(ppdu.end, run)
            else:
                recipient.take_alone(ppdu.end, run)
        self._missing = recipient.missing(start, originator.packer.sequence - start) if self.aggregated else 0
        return True

    def receive_request(self) -> None:
        """A Block Ack Request has reached the addressee."""
        originator = self.originator
        start = originator.window_start
        recipient = self.inbox.recipient(
            self.link.sender.index, originator.tid, start, originator.packer.window
        )
        recipient.move_window(self._events.now, start)
        self._missing = recipient.missing(start, originator.packer.sequence - start)

    def settle(self, answered: bool, contended: bool) -> None:
        originator = self.originator
        if originator.closed:
            return
        if self._events.now >= self._measure_from:
            # The frame that it answers has been charged for a response already.
            _charge_air(originator.burst, self.chips + SIFS + (0 if self._lead_bytes else self.reply_chips))
        sent, lost, acknowledged_bytes = originator.settle(self._missing if answered else ALL_MISSING)
        self.last_loss_share = lost / sent if lost else 0.0
        if answered:
            self.load.sent_bytes += acknowledged_bytes
            self.load.carried_at = self.load.told_at = self._events.now
            self.load.report(originator.category.priority, originator.waiting_bytes())
        self.link.report(sent, lost, contended)
        if originator.is_relayed:
            self._settle_relaying(answered, contended)

    def settle_request(self, answered: bool, contended: bool) -> None:
        originator = self.originator
        if answered and not originator.closed:
            originator.take_block_ack(self._missing)
        if originator.is_relayed:
            self._settle_relaying(answered, contended)

    def _settle_relaying(self, answered: bool, contended: bool) -> None:
        """A relay's response also says how far it has passed packets on, and whether its buffer is full."""
        originator = self.originator
        if not originator.to_relay:
            originator.note_progress()
            return
        for queue in originator.queues if answered else ():
            at_relay = self.inbox.relay_queues.get(queue.leg)
            if at_relay is not None:
                queue.confirm(at_relay.passed_on)
                # In SPs the schedule keeps a relay from drowning.
                if contended and at_relay.packets >= queue.limit:
                    originator.pause()
        self.inbox.wake_relay()

    def encode(self, bss: Bss, start: int, duration_us: int) -> list[bytes]:
        return encode_data(self.link, bss, self.originator, duration_us, self.grants)

    def encode_reply(self, bss: Bss, duration_us: int) -> bytes:
        if self.aggregated:
            return self.block_ack(duration_us, self.reply_bytes)
        return super().encode_reply(bss, duration_us)

    def block_ack(self, duration_us: int, frame_bytes: int) -> bytes:
        originator, link = self.originator, self.link
        start = originator.window_start
        bitmap = (1 << originator.packer.sequence - start) - 1 & ~self._missing
        return control.block_ack(
            link.sender.address,
            link.receiver.address,
            start=start,
            bitmap=bitmap,
            tid=originator.tid,
            duration_us=duration_us,
            frame_bytes=frame_bytes,
        )


def _split_by_fate(burst: list[MpduRun], lost: int) -> tuple[list[MpduRun], list[MpduRun]]:
    """Cut a burst into runs that were wholly lost or wholly received. Returns all of them, and the latter."""
    pieces, arrived = [], []
    for run in burst:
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
    return pieces, arrived


def _charge_air(burst: list[MpduRun], chips: int) -> None:
    """Flows that share a PSDU share its time by their octets."""
    if len(burst) == 1 and not burst[0].more:
        burst[0].queue.leg.account.air_chips += chips
        return
    parts = [each for run in burst for each in (run, *run.more)]
    octets = sum([each.mpdus * each.packets * each.msdu_bytes for each in parts])
    for each in parts:
        own = each.mpdus * each.packets * each.msdu_bytes
        share = chips * own // octets
        each.queue.leg.account.air_chips += share
        chips, octets = chips - share, octets - own
