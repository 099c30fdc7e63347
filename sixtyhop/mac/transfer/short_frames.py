"""The short exchanges around data: RTS, Block Ack Request and QoS Null. All go at MCS 0."""

from typing import Final

from sixtyhop.mac import airtime
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.exchange import Psdu
from sixtyhop.mac.air.link import Link
from sixtyhop.mac.frames import control, data
from sixtyhop.mac.timing import SIFS
from sixtyhop.mac.transfer.hop import Hop, addressing
from sixtyhop.phy.mcs import CONTROL

#: From the start of an RTS to the start of the data that follows it.
RTS_CHIPS: Final = CONTROL.txtime(control.RTS_BYTES) + CONTROL.txtime(control.DMG_CTS_BYTES) + 2 * SIFS


class Rts(Psdu):
    """Reserves the medium for `chips`: the PSDU that a hop has loaded, or a training of its link."""

    def __init__(self, hop: Hop, chips: int) -> None:
        super().__init__(hop.link, airtime.CONTENTION)
        self.hop = hop
        self.tests_link = hop.tests_link
        self.size(CONTROL, control.RTS_BYTES, control.DMG_CTS_BYTES)
        self.reserves = SIFS + chips

    def encode(self, bss: Bss, start: int, duration_us: int) -> list[bytes]:
        return [control.rts(self.link.receiver.address, self.link.sender.address, duration_us=duration_us)]

    def encode_reply(self, bss: Bss, duration_us: int) -> bytes:
        return control.dmg_cts(self.link.sender.address, self.link.receiver.address, duration_us=duration_us)


class BlockAckRequest(Psdu):
    """Asks what arrived of an A-MPDU that got no Block Ack."""

    def __init__(self, hop: Hop) -> None:
        super().__init__(hop.link, airtime.FAILED)
        self.hop = hop
        self.size(CONTROL, control.BLOCK_ACK_REQUEST_BYTES, control.BLOCK_ACK_BYTES)

    def settle(self, answered: bool, contended: bool) -> None:
        if answered:
            self.hop.acknowledge()

    def encode(self, bss: Bss, start: int, duration_us: int) -> list[bytes]:
        hop, receiver, sender = self.hop, self.link.receiver.address, self.link.sender.address
        return [
            control.block_ack_request(
                receiver, sender, start=hop.window_start, duration_us=duration_us, tid=hop.tid
            )
        ]

    def encode_reply(self, bss: Bss, duration_us: int) -> bytes:
        return self.hop.block_ack(duration_us)


class Null(Psdu):
    """Shows that a link still works. In an idle SP it stands in for data, so that silence means failure."""

    def __init__(self, link: Link) -> None:
        super().__init__(link, airtime.TRAINING)
        self.size(CONTROL, data.QOS_DATA_BYTES)

    def encode(self, bss: Bss, start: int, duration_us: int) -> list[bytes]:
        return [encode_null(self.link, bss, duration_us)]


def encode_null(link: Link, bss: Bss, duration_us: int) -> bytes:
    receiver, sender = link.receiver.address, link.sender.address
    return data.qos_null(
        receiver, sender, addressing=addressing(link, bss), bssid=bss.address, duration_us=duration_us
    )
