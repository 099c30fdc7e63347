"""Where an AP's time goes."""

from typing import Final

KINDS: Final = ("data", "beacon", "training", "signalling", "contention", "guard", "failed", "idle")
DATA: Final = 0
BEACON: Final = 1
TRAINING: Final = 2
SIGNALLING: Final = 3
CONTENTION: Final = 4
GUARD: Final = 5
FAILED: Final = 6
IDLE: Final = 7


class AirtimeLedger:
    """Charges each chip from `since` on to one kind, once.

    Time is a row of periods with guards between them. What nobody claims in a period goes to its `filler`.
    """

    __slots__ = ("_chips", "_cursor", "_period_end", "exchanges", "filler", "is_off", "pending")

    def __init__(self, since: int = 0) -> None:
        self._chips = [0] * len(KINDS)
        self._cursor = since
        self._period_end = 1 << 62
        self.filler = IDLE
        #: The kind of what is under way, should the run end before it does.
        self.pending = IDLE
        #: Exchanges under way. Only by contention can there be several.
        self.exchanges = 0
        #: Stations go on trying an AP that is off, which takes none of its time.
        self.is_off = False

    def charge(self, kind: int, until: int) -> None:
        """Charge all that is not yet charged, up to `until`."""
        if until > self._cursor:
            self._chips[IDLE if self.is_off else kind] += until - self._cursor
            self._cursor = until

    def move(self, kind: int, to_kind: int, chips: int) -> None:
        """Some of what was just charged belongs to another kind."""
        chips = 0 if self.is_off else min(chips, self._chips[kind])
        self._chips[kind] -= chips
        self._chips[to_kind] += chips

    def open(self, start: int, end: int, filler: int) -> None:
        self.charge(self.filler, min(self._period_end, start))
        self.charge(GUARD, start)
        self._period_end = end
        self.filler = self.pending = filler

    def chips(self, now: int) -> list[int]:
        """The chips of each kind up to `now`."""
        chips = list(self._chips)
        period_end = max(self._cursor, min(self._period_end, now))
        chips[IDLE if self.is_off else self.pending] += period_end - self._cursor
        chips[IDLE if self.is_off else GUARD] += max(0, now - period_end)
        return chips
