"""A receiver that knows nothing but the samples and their rate: it finds PPDUs and decodes them, in order."""

import math
from collections.abc import Callable, Iterator
from typing import Final

import attrs

from sixtyhop.phy.waveforms.acquisition import Tuning, acquire, first_tuning, is_plainly_there
from sixtyhop.phy.waveforms.demodulation import Payload, demodulator_for
from sixtyhop.phy.waveforms.detection import Sighting, find_preambles
from sixtyhop.phy.waveforms.fields import Preamble
from sixtyhop.phy.waveforms.header import Header, HeaderError
from sixtyhop.phy.waveforms.recording import Recording
from sixtyhop.phy.waveforms.tracking import MOST_DRIFT

_SEARCHED_CHIPS: Final = 1 << 15
#: A PPDU may lack this much at either end, or overlap its neighbour by it. Its strongest path may be a late one.
_SLACK_CHIPS: Final = 64
_CUT_AT_START: Final = "is cut off by the recording's start"
_CUT_AT_END: Final = "is cut off by the recording's end"


@attrs.frozen(eq=False)
class Reception:
    """A PPDU whose header was read. `tuning` is as it stood at the end of the data."""

    preamble: Preamble
    tuning: Tuning
    header: Header
    payload: Payload

    @property
    def end_sample(self) -> float:
        return self.tuning.sample_at(self.header.txtime)

    @property
    def is_sound(self) -> bool:
        return bool(self.payload.is_sound.all())


@attrs.frozen
class Skipped:
    """A PPDU that was seen and not decoded. `reason` continues a sentence whose subject it is."""

    start_sample: int
    reason: str


def receive(
    recording: Recording, progress: Callable[[float], None] = lambda share: None
) -> Iterator[Reception | Skipped]:
    step = recording.samples_per_chip
    chip, last_chip = 0, math.ceil(recording.length / step) + _SLACK_CHIPS
    # Nothing starts within a PPDU that decodes. Within one that does not, a stronger one may.
    decoded_to = heard_to = -math.inf
    while chip < last_chip:
        for sighting in find_preambles(recording, chip, min(chip + _SEARCHED_CHIPS, last_chip)):
            latest_start = sighting.start_sample + _SLACK_CHIPS * step
            found = _attempt(recording, sighting) if latest_start >= decoded_to else None
            if isinstance(found, Reception):
                heard_to = found.end_sample
                decoded_to = heard_to if found.is_sound else decoded_to
                yield found
            elif found is not None and latest_start >= heard_to:
                heard_to = math.inf if found.reason == _CUT_AT_END else heard_to
                yield found
        chip = int(max(chip + _SEARCHED_CHIPS, decoded_to / step))
        progress(min(chip / last_chip, 1.0))


def _attempt(recording: Recording, sighting: Sighting) -> Reception | Skipped | None:
    """None for a false alarm."""
    preamble, tuning = sighting.preamble, first_tuning(recording, sighting)
    start_sample = max(round(sighting.start_sample), 0)

    def skipped(reason: str) -> Skipped | None:
        return Skipped(start_sample, reason) if is_plainly_there(preamble, tuning) else None

    if tuning.sample_at(_SLACK_CHIPS) < 0:
        return skipped(_CUT_AT_START)
    demodulator = demodulator_for(acquire(preamble, tuning))
    if tuning.sample_at(demodulator.header_end_chip) > recording.length:
        return skipped(_CUT_AT_END)
    try:
        header = demodulator.header()
    except HeaderError as error:
        return skipped(str(error))
    if tuning.sample_at(header.data_end_chip * (1 - MOST_DRIFT) - _SLACK_CHIPS) > recording.length:
        return Skipped(start_sample, _CUT_AT_END)
    payload = demodulator.payload(header)
    if demodulator.tracker.tuning.sample_at(header.data_end_chip - _SLACK_CHIPS) > recording.length:
        return Skipped(start_sample, _CUT_AT_END)
    return Reception(preamble, demodulator.tracker.tuning, header, payload)
