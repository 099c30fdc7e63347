"""What a sender that always has packets puts into a PSDU, and what that carries."""

from sixtyhop.core.events import EventQueue
from sixtyhop.core.time import CHIPS_PER_US, NEVER
from sixtyhop.mac.frames.control import ACK_BYTES, block_ack_bytes
from sixtyhop.mac.frames.data import AMPDU_DELIMITER_BYTES, QOS_DATA_BYTES
from sixtyhop.mac.packets.aggregation import MpduRun, Packer
from sixtyhop.mac.packets.flow import Flow
from sixtyhop.mac.packets.source import MSDU_HEADER_BYTES, Source
from sixtyhop.mac.settings import MacSettings
from sixtyhop.mac.timing import MANAGEMENT_CATEGORY, NOBODY, SIFS
from sixtyhop.phy.mcs import MAX_PPDU_CHIPS, Mcs


class _Endless(Source):
    saturated = True

    def arrived_by(self, time: int) -> int:
        return NEVER

    def arrival_time(self, packet: int) -> int:
        return 0


def uses_ampdu(settings: MacSettings, payload_bytes: int, header_bytes: int = QOS_DATA_BYTES) -> bool:
    """An A-MPDU limit too small for one packet switches A-MPDUs off."""
    return settings.ampdu_bytes >= AMPDU_DELIMITER_BYTES + header_bytes + MSDU_HEADER_BYTES + payload_bytes


def full_burst(settings: MacSettings, mcs: Mcs, payload_bytes: int) -> tuple[list[MpduRun], int]:
    """The runs in a saturated sender's PSDU, and its length."""
    flow = Flow(EventQueue(), _Endless(payload_bytes), 0, NOBODY, category=MANAGEMENT_CATEGORY, limit=0)
    packer = Packer(settings.amsdu_bytes, most_mpdus=settings.ampdu_mpdus, window=mcs.window)
    packer.aggregates = uses_ampdu(settings, payload_bytes)
    limit_bytes = mcs.bytes_within(MAX_PPDU_CHIPS)
    burst = packer.pack(
        [], flow.queues, min(limit_bytes, settings.ampdu_bytes) if packer.aggregates else limit_bytes, 0
    )
    return burst, packer.psdu_bytes


def sp_goodput_mbps(settings: MacSettings, mcs: Mcs, payload_bytes: int) -> float:
    """What one error-free link carries inside an SP: full PSDUs and their responses, SIFS apart."""
    burst, psdu_bytes = full_burst(settings, mcs, payload_bytes)
    reply_bytes = block_ack_bytes(mcs.window, sum(run.mpdus for run in burst))
    response = mcs.response.txtime(reply_bytes if uses_ampdu(settings, payload_bytes) else ACK_BYTES)
    payload_bits = 8 * payload_bytes * sum(run.mpdus * run.packets for run in burst)
    return payload_bits * CHIPS_PER_US / (mcs.txtime(psdu_bytes) + SIFS + response + SIFS)
