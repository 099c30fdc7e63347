"""Complex baseband samples that are read a stretch at a time, from memory or from a file."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, Final

import numpy as np

from sixtyhop.core.arrays import ComplexArray
from sixtyhop.core.errors import InputError
from sixtyhop.core.time import CHIPS_PER_S
from sixtyhop.phy.link.waveform import Samples

MIN_SAMPLE_RATE_HZ: Final = CHIPS_PER_S
MAX_SAMPLE_RATE_HZ: Final = 100 * 10**9
#: Powers of larger samples could overflow. Those under its inverse count as 0.
_LARGEST_VALUE: Final = 1e50


class Recording(ABC):
    """`carrier_hz` is the frequency that 0 Hz stands for, if the recording says."""

    def __init__(self, length: int, sample_rate_hz: float, carrier_hz: float | None = None) -> None:
        self.length = length
        self.sample_rate_hz = sample_rate_hz
        self.carrier_hz = carrier_hz

    @property
    def samples_per_chip(self) -> float:
        return self.sample_rate_hz / CHIPS_PER_S

    def read(self, first: float, last: float) -> ComplexArray:
        """Those of the samples from `first` to before `last` that exist."""
        start, stop = (min(max(round(end), 0), self.length) for end in (first, last))
        return self._read(start, max(stop - start, 0))

    @abstractmethod
    def _read(self, first: int, count: int) -> ComplexArray: ...


class HeldRecording(Recording):
    def __init__(self, samples: Samples | ComplexArray, sample_rate_hz: float) -> None:
        super().__init__(len(samples), sample_rate_hz)
        self._samples = samples

    def _read(self, first: int, count: int) -> ComplexArray:
        return self._samples[first : first + count].astype(complex)


class StoredRecording(Recording):
    """Pairs of I and Q, each of type `part`, from `offset_bytes` on. Unsigned numbers have their zero half-way."""

    def __init__(
        self,
        path: Path,
        part: np.dtype[Any],
        offset_bytes: int,
        length: int,
        sample_rate_hz: float,
        carrier_hz: float | None = None,
    ) -> None:
        if length <= 0:
            raise InputError("the recording has no samples", "Record it again", path)
        super().__init__(length, sample_rate_hz, carrier_hz)
        self._path = path
        self._part = part
        self._offset_bytes = offset_bytes

    def _read(self, first: int, count: int) -> ComplexArray:
        offset_bytes = self._offset_bytes + 2 * first * self._part.itemsize
        with np.errstate(invalid="ignore"):
            parts = np.fromfile(self._path, self._part, 2 * count, offset=offset_bytes).astype(float)
        if len(parts) < 2 * count:
            raise InputError("the file has shrunk while it was read", "Wait until it is written", self._path)
        is_sound = np.abs(parts) <= _LARGEST_VALUE
        if not is_sound.all():
            place = int(is_sound.argmin())
            raise InputError(
                f"the value is {parts[place]:g}",
                f"Give finite samples of at most {_LARGEST_VALUE:g}, and check their type and byte order",
                self._path,
                f"sample {first + place // 2}",
            )
        parts[np.abs(parts) < 1 / _LARGEST_VALUE] = 0
        if self._part.kind == "u":
            parts -= 2 ** (8 * self._part.itemsize - 1)
        return parts.view(complex)


def check_sample_rate(sample_rate_hz: float) -> None:
    if not MIN_SAMPLE_RATE_HZ <= sample_rate_hz <= MAX_SAMPLE_RATE_HZ:
        raise InputError(
            f"a sample rate of {sample_rate_hz:.10g} Hz is out of range",
            f"Use {MIN_SAMPLE_RATE_HZ / 1e9:g}e9, which is the chip rate, to {MAX_SAMPLE_RATE_HZ / 1e9:g}e9",
        )
