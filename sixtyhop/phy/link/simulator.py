"""Random packets through transmitter, channel and receiver."""

import math
from fractions import Fraction
from typing import Final

import numpy as np

from sixtyhop.phy.errors.blocks import block_of
from sixtyhop.phy.errors.codewords import check_psdu_bytes, codeword_count
from sixtyhop.phy.errors.counts import Counts
from sixtyhop.phy.link import waveform
from sixtyhop.phy.link.backend import AxisDemapper, Decoder
from sixtyhop.phy.link.coding import Coding, Llrs
from sixtyhop.phy.link.ldpc import Bits
from sixtyhop.phy.link.multipath import Multipath
from sixtyhop.phy.link.waveform import Samples
from sixtyhop.phy.mcs import CODEWORD_BITS, CONTROL, Mcs
from sixtyhop.phy.spectrum import from_db

_BATCH_CODEWORDS: Final = 2048
_BATCH_CHIPS: Final = 1 << 22


class LinkSimulator:
    """Keeps the compiled demappers and decoders, so use one for many points.

    `snr_db` is signal over noise in the chip-rate band. Without `multipath` the channel is AWGN.
    """

    #: An error table does not name the ideal receiver.
    receiver: Final = ""

    def __init__(self) -> None:
        self._decoders: dict[tuple[Fraction, int], Decoder] = {}
        self._demappers: dict[int, AxisDemapper] = {}

    def batch_packets(self, mcs: Mcs, psdu_bytes: int) -> int:
        """How many packets to `send` at once, for speed in bounded memory."""
        by_codewords = (
            _BATCH_CODEWORDS * CODEWORD_BITS // mcs.codeword_bits // codeword_count(mcs, psdu_bytes)
        )
        return max(1, min(by_codewords, _BATCH_CHIPS // (mcs.txtime(psdu_bytes) * mcs.width)))

    def send(
        self,
        mcs: Mcs,
        snr_db: float,
        psdu_bytes: int,
        packets: int,
        generator: np.random.Generator,
        multipath: Multipath | None = None,
    ) -> Counts:
        check_psdu_bytes(mcs, psdu_bytes)
        coding = Coding(mcs, psdu_bytes)
        code = (coding.rate, mcs.codeword_bits)
        if code not in self._decoders:
            self._decoders[code] = Decoder(*code)
        payload = generator.integers(0, 2, (packets, coding.payload_bits), dtype=np.uint8)
        seeds = coding.draw_seeds(generator, packets)
        words = coding.codewords_of(payload, seeds)
        llrs = self.uncoded_llrs(mcs, coding.sent_bits(words, seeds), snr_db, generator, multipath)
        decoded = self._decoders[code](coding.codeword_llrs(llrs))
        return Counts(
            packets=packets,
            errors=int((coding.payload_of(decoded, seeds) != payload).any(axis=1).sum()),
            codewords=packets * coding.codewords,
            codeword_errors=int(((decoded != words) & coding.is_data).any(axis=2).sum()),
        )

    def uncoded_llrs(
        self,
        mcs: Mcs,
        bits: Bits,
        snr_db: float,
        generator: np.random.Generator,
        multipath: Multipath | None = None,
    ) -> Llrs:
        """What the receiver believes of each of `bits`, which must fill whole blocks, before decoding."""
        noise_power, block = from_db(-snr_db), block_of(mcs)
        if multipath is not None and multipath.block != block:
            raise ValueError("the multipath channel was made for another width or guard")
        if mcs is CONTROL:
            chips = _received(waveform.spread_chips(bits), noise_power, generator, multipath)
            if multipath is not None:
                chips, noise_power = multipath.equalise_packets(chips, noise_power)
            return waveform.despread_llrs(chips, noise_power)

        order = mcs.bits_per_symbol
        chips = waveform.block_chips(waveform.map_symbols(bits, order), block)
        windows = waveform.block_windows(_received(chips, noise_power, generator, multipath), block)
        error_power = np.full(block.symbols, noise_power, dtype=np.float32)
        if multipath is not None:
            windows, _ = multipath.equalise_blocks(windows, noise_power)
            error_power = multipath.symbol_error_power(noise_power)
        if order not in self._demappers:
            self._demappers[order] = AxisDemapper(waveform.axis_levels(order))
        return self._demappers[order](
            waveform.axis_amplitudes(waveform.window_symbols(windows, block), order),
            error_power.repeat(min(order, 2)),
        )


def _received(
    chips: Samples, noise_power: float, generator: np.random.Generator, multipath: Multipath | None
) -> Samples:
    noise = generator.standard_normal((len(chips), 2 * chips.shape[1]), dtype=np.float32)
    noise *= math.sqrt(noise_power / 2)
    return (chips if multipath is None else multipath.apply(chips)) + noise.view(np.complex64)
