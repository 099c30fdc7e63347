"""A station as those who sweep see it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.beamforming.backoff import AbftBackoff
from sixtyhop.mac.beamforming.beamformed import Beamformed
from sixtyhop.mac.beamforming.sweeps import Heard


class Listener(ABC):
    """A station that may hear sweeps, and answer them in the slots that follow."""

    def __init__(self, radio: Radio, hears_relays: bool) -> None:
        self.radio = radio
        self.hears_relays = hears_relays
        self.abft = AbftBackoff(radio)
        #: The AP or relay whose next sweep it means to answer.
        self.training_target: Radio | None = None

    @abstractmethod
    def tunes_to(self, sender: Radio, bss: Bss, end: int, turn: int) -> bool:
        """A sweep begins, the sender's `turn`th. Whether the station listens to it."""

    @abstractmethod
    def on_sweep(self, sender: Radio, bss: Bss, heard: Heard | None, is_last: bool) -> None:
        """What it heard of a sweep that it listened to, or of a part of one."""

    @abstractmethod
    def on_beacon(self, bss: Bss, contents: Sequence[bytes]) -> None:
        """It has read a beacon, with these vendor contents."""

    @abstractmethod
    def pair_with(self, peer: Radio) -> Beamformed: ...

    @abstractmethod
    def on_trained(self, peer: Radio) -> None:
        """Its own sweep has got the peer's feedback."""
