"""Every PPDU of a recording, decoded and measured."""

from collections.abc import Callable, Iterator

import attrs

from sixtyhop.phy.waveforms.accuracy import Accuracy, compare
from sixtyhop.phy.waveforms.header import Header
from sixtyhop.phy.waveforms.receiver import Reception, Skipped, receive
from sixtyhop.phy.waveforms.recording import Recording
from sixtyhop.phy.waveforms.spectral_mask import Spectrum, measure_spectrum


@attrs.frozen(eq=False)
class Measured:
    """`psdu` is None if any codeword fails its parity checks."""

    header: Header
    psdu: bytes | None
    failed_codewords: int
    accuracy: Accuracy
    spectrum: Spectrum

    @property
    def start_sample(self) -> int:
        return max(round(self.accuracy.start_sample), 0)


def measure_ppdus(
    recording: Recording, progress: Callable[[float], None] = lambda share: None
) -> Iterator[Measured | Skipped]:
    """In order. Only one PPDU is held at a time."""
    for found in receive(recording, progress):
        yield _measured(found) if isinstance(found, Reception) else found


def _measured(reception: Reception) -> Measured:
    comparison, whole = compare(reception), measure_spectrum(reception)
    spectrum = whole.without_busy_idle(comparison.error_power)
    accuracy = comparison.accuracy(spectrum.idle_share(), None if whole.idle is None else whole.idle.dc)
    payload = reception.payload
    failed = int((~payload.is_sound).sum())
    return Measured(reception.header, None if failed else payload.psdu, failed, accuracy, spectrum)
