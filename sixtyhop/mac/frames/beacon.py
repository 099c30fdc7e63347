"""The DMG Beacon."""

from typing import Final

import attrs

from sixtyhop.mac.frames import fields
from sixtyhop.mac.frames.fields import mpdu, pack_bits

#: Without clustering control or elements.
BEACON_BYTES: Final = 34
CLUSTERING_CONTROL_BYTES: Final = 8
INFRASTRUCTURE_BSS: Final = 3


@attrs.frozen(kw_only=True)
class Clustering:
    """`cluster_id` is the synchronising AP's address. The Beacon SP is rounded up to 8 us, at most 2040."""

    cluster_id: bytes
    beacon_sp_us: int
    max_members: int
    synchronising: bool

    def encode(self) -> bytes:
        role = pack_bits((1 if self.synchronising else 2, 2), (self.max_members, 5), (0, 1))
        return pack_bits((-(-self.beacon_sp_us // 8), 8)) + self.cluster_id + role


def beacon_bytes(element_bytes: int = 0, *, clustered: bool = False) -> int:
    return BEACON_BYTES + (CLUSTERING_CONTROL_BYTES if clustered else 0) + element_bytes


def dmg_beacon(
    bssid: bytes,
    *,
    duration_us: int,
    tsf_us: int,
    cdown: int,
    sector: int,
    antenna: int = 0,
    interval_tu: int = 100,
    abft_slots: int = 8,
    abft_frames: int = 8,
    next_abft: int = 0,
    abft_period: int = 1,
    next_beacon: int = 0,
    ati: bool = False,
    sweep_span: int = 1,
    cbap_only: bool = False,
    discovery: bool = False,
    clustering: Clustering | None = None,
    elements: bytes = b"",
) -> bytes:
    """One beacon of a BTI.

    `next_abft` and `next_beacon` count the intervals that will lack one: `next_abft=0` puts an A-BFT after
    this BTI. `abft_period` and `sweep_span` are in intervals; a span above 1 marks the sweep as fragmented.
    `elements` go in the order DMG Capabilities, Extended Schedule, DMG Operation, Next DMG ATI, SSID, vendor.
    """
    interval_control = pack_bits(
        (clustering is not None, 1), (discovery, 1), (next_beacon, 4), (ati, 1), (abft_slots - 1, 3),
        (abft_frames - 1, 4), (1, 1), (next_abft, 4), (sweep_span > 1, 1), (sweep_span, 7), (abft_period, 4),
        (0, 17),
    )  # fmt: skip
    body = (
        bssid,
        fields.timestamp(tsf_us),
        fields.sector_sweep(responder=False, cdown=cdown, sector=sector, antenna=antenna),
        pack_bits((interval_tu, 16)),
        interval_control,
        pack_bits((INFRASTRUCTURE_BSS, 2), (cbap_only, 1), (0, 5)),
        b"" if clustering is None else clustering.encode(),
        elements,
    )
    return mpdu(0x0C, 0, duration_us, b"".join(body))
