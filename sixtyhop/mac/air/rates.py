"""What two radios can carry between them: their ladder, their SNR at each width, and their goodput."""

import math

from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.choices.ladder import FLAT, Ladder, shared_widths
from sixtyhop.phy.mcs import Mcs
from sixtyhop.phy.propagation import Band
from sixtyhop.phy.spectrum import to_db


def bands_between(one: Radio, other: Radio) -> tuple[Band, ...]:
    """Those of the BSS of the AP among them, or else of the relay, whose number is the lower. Empty if it has none."""
    home = (one if one.index < other.index else other).agenda.home
    return () if home is None else home.bands


def ladder_between(sender: Radio, receiver: Radio, payload_bytes: int, bss_width: int) -> Ladder:
    ladders, decoder = sender.world.ladders, receiver.receiver.decoder
    key = (sender.rate_key, decoder, payload_bytes, bss_width)
    if key not in ladders:
        widths = shared_widths(sender.phy, receiver.phy, max(bss_width, 1))
        ladders[key] = Ladder(sender.phy, sender.settings, decoder.model, payload_bytes, receiver.phy, widths)
    return ladders[key]


def link_rate_mbps(
    station: Radio,
    peer: Radio,
    payload_bytes: int,
    bss_width: int,
    effective_db: float,
    excess_db: tuple[float, ...] = FLAT,
) -> float:
    """The goodput of the slower direction."""
    up = ladder_between(station, peer, payload_bytes, bss_width)
    down = ladder_between(peer, station, payload_bytes, bss_width)
    rate_mbps = up.goodput_mbps(effective_db, excess_db)
    return rate_mbps if up is down else min(rate_mbps, down.goodput_mbps(effective_db, excess_db))


def multipath_loss_db(
    band: Band, sender: Radio, tx_beam: int, receiver: Radio, rx_beam: int, mode: Mcs, snr_db: float
) -> float:
    """What the paths cost a mode on that band, where their SNR is `snr_db`."""
    response = band.response(sender.index, tx_beam, receiver.index, rx_beam) if snr_db > -math.inf else None
    if response is None:
        return 0.0
    return receiver.receiver.decoder.model.mode_loss_db(mode, response[0], response[1], snr_db)


def measure_excess_db(
    bands: tuple[Band, ...],
    ladder: Ladder,
    sender: Radio,
    tx_beam: int,
    receiver: Radio,
    rx_beam: int,
    primary_db: float,
) -> tuple[float, ...]:
    """`Signal.excess_db`, where the primary channel has the effective SNR `primary_db`."""
    if not ladder.by_width or primary_db == -math.inf:
        return FLAT
    excess_db = list(FLAT)
    for each in ladder.by_width[1:]:
        band, mode = bands[each.width - 1], each.rungs[0]
        snr_db = to_db(band.snr(sender.index, tx_beam, receiver.index, rx_beam))
        snr_db -= multipath_loss_db(band, sender, tx_beam, receiver, rx_beam, mode, snr_db)
        excess_db[each.width - 1] = snr_db + mode.bonding_loss_db - primary_db
    return tuple(excess_db)
