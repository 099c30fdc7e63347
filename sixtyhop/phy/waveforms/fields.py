"""The fields of a PPDU that are made of Golay sequences: the preambles, the guard and the training fields."""

from typing import Final

import attrs
import numpy as np

from sixtyhop.phy.link.sequences import GA64, GA128, GB64, GB128
from sixtyhop.phy.link.waveform import Levels, Samples, rotated

GOLAY_CHIPS: Final = len(GA128)
GUARD_CHIPS: Final = len(GA64)
#: By the letters that spell a field below. A capital is the negated sequence.
GOLAY_WORDS: Final[dict[str, Levels]] = {"a": GA128, "b": GB128, "A": -GA128, "B": -GB128}
_CE: Final = "BAbABaBAB"
CE_CHIPS: Final = GOLAY_CHIPS * len(_CE)
_TRN_SUBFIELD: Final = "aBaba"
_SUBFIELDS_PER_UNIT: Final = 4
_SEQUENCES_PER_AGC_SUBFIELD: Final = 5


def _spelt(words: str) -> Samples:
    return rotated(np.concatenate([GOLAY_WORDS[word] for word in words]))


@attrs.frozen(eq=False)
class Preamble:
    """The STF and the CE field."""

    words: str
    chips: Samples = attrs.field(default=attrs.Factory(lambda self: _spelt(self.words), takes_self=True))

    def __len__(self) -> int:
        return len(self.chips)


CONTROL_PREAMBLE: Final = Preamble(48 * "b" + "BA" + _CE)
SC_PREAMBLE: Final = Preamble(16 * "a" + "A" + _CE)


def training_chips(units: int, is_control: bool) -> Samples:
    """All AGC subfields, and then for each unit a CE field and four TRN subfields."""
    agc = np.tile(GB64 if is_control else GA64, _SEQUENCES_PER_AGC_SUBFIELD * _SUBFIELDS_PER_UNIT * units)
    return np.concatenate([rotated(agc), np.tile(_spelt(_CE + _SUBFIELDS_PER_UNIT * _TRN_SUBFIELD), units)])
