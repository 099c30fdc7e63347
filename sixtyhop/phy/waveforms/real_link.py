"""Random packets as whole PPDUs, through impaired radios and the real receiver. It needs no TensorFlow."""

from typing import Final

import attrs
import numpy as np

from sixtyhop.phy.errors.codewords import codeword_count, data_bits_by_codeword
from sixtyhop.phy.errors.counts import Counts
from sixtyhop.phy.errors.table import REAL_RECEIVER
from sixtyhop.phy.link.multipath import Multipath
from sixtyhop.phy.mcs import Mcs
from sixtyhop.phy.waveforms.bit_fields import bits_of
from sixtyhop.phy.waveforms.header import Header
from sixtyhop.phy.waveforms.impairments import Impairments
from sixtyhop.phy.waveforms.receiver import Reception, receive
from sixtyhop.phy.waveforms.recording import HeldRecording
from sixtyhop.phy.waveforms.signal_path import Paths, SignalPath
from sixtyhop.phy.waveforms.transmitter import ppdu_chips

_OVERSAMPLE: Final = 2
_LONGEST_DELAY_SAMPLES: Final = 2048
_BATCH_CHIPS: Final = 1 << 19
#: Every MCS can use the seeds from 1 to this.
_HIGHEST_SEED: Final = 15


@attrs.frozen
class RealLink:
    """Sends as `LinkSimulator` does. A PPDU that is missed, or whose header is lost, loses all its codewords."""

    impairments: Impairments

    @property
    def receiver(self) -> str:
        """Tells an error table what its curves hold."""
        return " ".join(
            [REAL_RECEIVER, *(f"{key}={value:.10g}" for key, value in self.impairments.given().items())]
        )

    def batch_packets(self, mcs: Mcs, psdu_bytes: int) -> int:
        return max(1, _BATCH_CHIPS // mcs.txtime(psdu_bytes))

    def send(
        self,
        mcs: Mcs,
        snr_db: float,
        psdu_bytes: int,
        packets: int,
        generator: np.random.Generator,
        multipath: Multipath | None = None,
    ) -> Counts:
        counts = Counts()
        for _ in range(packets):
            header = Header(mcs, psdu_bytes, int(generator.integers(1, _HIGHEST_SEED + 1)))
            psdu = generator.bytes(psdu_bytes)
            path = SignalPath(
                oversample=_OVERSAMPLE,
                impairments=self.impairments,
                paths=None if multipath is None else Paths(*multipath.paths),
                delay_samples=generator.uniform(0, _LONGEST_DELAY_SAMPLES),
                snr_db=snr_db,
            )
            recording = HeldRecording(path.record(ppdu_chips(header, psdu), generator), path.sample_rate_hz)
            heard = next((each for each in receive(recording) if isinstance(each, Reception)), None)
            failed = _failed_codewords(header, psdu, heard)
            counts += Counts(1, int(failed > 0), codeword_count(mcs, psdu_bytes), failed)
        return counts


def _failed_codewords(header: Header, psdu: bytes, heard: Reception | None) -> int:
    sizes = data_bits_by_codeword(header.mcs, header.psdu_bytes)
    if heard is None or heard.header != attrs.evolve(header, seed=header.sent_seed):
        return len(sizes)
    header_bits = heard.payload.coding.payload_bits - 8 * len(psdu)
    wrong = header_bits + np.flatnonzero(bits_of(heard.payload.psdu) != bits_of(psdu))
    return len(np.unique(np.searchsorted(np.cumsum(sizes), wrong, side="right")))
