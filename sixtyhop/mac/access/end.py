"""One node as a period sees it."""

from collections.abc import Callable

from sixtyhop.mac.access.edca import Edca
from sixtyhop.mac.air.link import Link
from sixtyhop.mac.air.outbox import Outbox
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.beamforming.beamformed import Beamformed


class End:
    def __init__(self, radio: Radio, pair_of: Callable[[Link], Beamformed]) -> None:
        self.radio = radio
        self.outbox = Outbox(radio)
        self.edca = Edca(radio, self.outbox, pair_of)
