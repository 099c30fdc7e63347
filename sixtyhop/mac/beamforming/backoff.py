"""A station's backoff among A-BFTs."""

from sixtyhop.mac.air.radio import Radio


class AbftBackoff:
    """A station's count of failed sweeps to one host, and the A-BFTs that it has yet to sit out."""

    def __init__(self, radio: Radio) -> None:
        self._settings = radio.settings
        self.draws = radio.world.streams.draws(radio.name, "A-BFT")
        self._failures = 0
        self._sits_out = 0
        self._host: Radio | None = None

    @property
    def is_backing_off(self) -> bool:
        return self._failures > self._settings.abft_retry_limit

    def takes_part(self, host: Radio) -> bool:
        if host is not self._host:
            self._host, self._failures, self._sits_out = host, 0, 0
        self._sits_out -= 1
        return self._sits_out < 0

    def note(self, succeeded: bool) -> None:
        self._failures = 0 if succeeded else self._failures + 1
        self._sits_out = self.draws.below(self._settings.abft_backoff) if self.is_backing_off else 0
