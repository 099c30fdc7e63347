"""The short exchanges around data: RTS, CF-End, Block Ack Request and QoS Null. All but an `Offer` go at MCS 0."""

from typing import Final

from sixtyhop.mac import airtime
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.exchange import Psdu
from sixtyhop.mac.air.link import Link
from sixtyhop.mac.air.signal import Signal
from sixtyhop.mac.frames import control, data
from sixtyhop.mac.timing import SIFS
from sixtyhop.mac.transfer.data_psdu import DataPsdu
from sixtyhop.mac.transfer.encoding import encode_null
from sixtyhop.phy.mcs import CONTROL, MCS_TABLE, Mcs
from sixtyhop.phy.medium import Medium, Ppdu

#: From the start of an RTS to the start of the data that follows it.
RTS_CHIPS: Final = CONTROL.txtime(control.RTS_BYTES) + CONTROL.txtime(control.DMG_CTS_BYTES) + 2 * SIFS
#: The slowest that an A-MPDU can be sent at, or answer.
SLOWEST_SC: Final[Mcs] = MCS_TABLE[1]


class Rts(Psdu):
    """An RTS that reserves the medium for `chips`: for the data that is loaded, or for a training of its link.

    It is duplicated on `width` channels, and the DMG CTS on those of them that were idle at the addressee.
    """

    def __init__(self, data: DataPsdu, chips: int, width: int = 1) -> None:
        super().__init__(data.link, airtime.CONTENTION)
        self.data = data
        self.tests_link = data.tests_link
        self.size(CONTROL, control.RTS_BYTES, control.DMG_CTS_BYTES)
        self.reserves = SIFS + chips
        self.width = self.cleared_width = width

    def reply_width(self, bss: Bss, ppdu: Ppdu, signal: Signal) -> int:
        self.cleared_width = bss.idle_width(self.link.receiver.sensing, signal.beam, ppdu.start, self.width)
        return self.cleared_width

    def encode(self, bss: Bss, start: int, duration_us: int) -> list[bytes]:
        return [control.rts(self.link.receiver.address, self.link.sender.address, duration_us=duration_us)]

    def encode_reply(self, bss: Bss, duration_us: int) -> bytes:
        return control.dmg_cts(self.link.sender.address, self.link.receiver.address, duration_us=duration_us)


class CfEnd(Psdu):
    """The CF-End that gives back the rest of a TXOP. The addressee repeats it, for those who hear only that end."""

    def __init__(self, link: Link) -> None:
        super().__init__(link, airtime.CONTENTION)
        self.tests_link = False
        self.size(CONTROL, control.CF_END_BYTES, control.CF_END_BYTES)

    def reply_width(self, bss: Bss, ppdu: Ppdu, signal: Signal) -> int:
        return self.width

    def encode(self, bss: Bss, start: int, duration_us: int) -> list[bytes]:
        return [control.cf_end(self.link.receiver.address, self.link.sender.address, duration_us=duration_us)]

    def encode_reply(self, bss: Bss, duration_us: int) -> bytes:
        return control.cf_end(self.link.sender.address, self.link.receiver.address)


class BlockAckRequest(Psdu):
    """A Block Ack Request. It asks what has arrived, and moves the recipient's window past what was dropped."""

    def __init__(self, data: DataPsdu) -> None:
        super().__init__(data.link, airtime.FAILED)
        self.data = data
        self.tests_link = data.tests_link
        self.needs_association = True
        self.size(CONTROL, control.BLOCK_ACK_REQUEST_BYTES, data.originator.block_ack_bytes())

    def receive(self, medium: Medium, ppdu: Ppdu, signal: Signal) -> bool:
        if self.data.originator.closed or not super().receive(medium, ppdu, signal):
            return False
        self.data.receive_request()
        return True

    def settle(self, answered: bool, contended: bool) -> None:
        self.data.settle_request(answered, contended)

    def encode(self, bss: Bss, start: int, duration_us: int) -> list[bytes]:
        originator, receiver, sender = (
            self.data.originator,
            self.link.receiver.address,
            self.link.sender.address,
        )
        return [
            control.block_ack_request(
                receiver, sender, start=originator.window_start, duration_us=duration_us, tid=originator.tid
            )
        ]

    def encode_reply(self, bss: Bss, duration_us: int) -> bytes:
        return self.data.block_ack(duration_us, self.reply_bytes)


class Null(Psdu):
    """A QoS Null, which shows that a link works. In an idle SP it stands in for data, so silence means failure."""

    def __init__(self, link: Link) -> None:
        super().__init__(link, airtime.TRAINING)
        self.needs_association = True
        self.size(CONTROL, data.QOS_DATA_BYTES)

    def encode(self, bss: Bss, start: int, duration_us: int) -> list[bytes]:
        return [encode_null(self.link, bss, duration_us)]


def probe_for(link: Link, psdus: list[DataPsdu]) -> Psdu:
    """What follows a failure. Its answer brings the SNR and, where that is in doubt, what has arrived."""
    for psdu in psdus:
        if psdu.originator.packer.aggregates and psdu.originator.retries:
            return BlockAckRequest(psdu)
    return Null(link)


class Offer(Psdu):
    """A QoS Null that is sent only to grant the reverse direction. At MCS 1 it takes a fifth of the time."""

    def __init__(self, link: Link, tid: int) -> None:
        super().__init__(link, airtime.SIGNALLING)
        self.needs_association = True
        self._tid = tid
        self.size(SLOWEST_SC, data.QOS_DATA_BYTES)

    def encode(self, bss: Bss, start: int, duration_us: int) -> list[bytes]:
        return [encode_null(self.link, bss, duration_us, self._tid, self.grants)]
