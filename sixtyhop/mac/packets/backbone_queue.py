"""The queue between the two legs of a flow from station to station."""

from sixtyhop.mac.packets.leg import Leg
from sixtyhop.mac.packets.queue import PacketQueue


class BackboneQueue(PacketQueue):
    """Takes what the first leg has brought. A packet's lifetime goes on running here."""

    __slots__ = ("_lifetime",)

    def __init__(self, leg: Leg, limit: int, lifetime: int | None) -> None:
        super().__init__(leg, limit)
        self._lifetime = lifetime
        if lifetime is not None:
            self.due_at = 0

    def admit(self, now: int) -> None:
        if self._lifetime is not None:
            self.expire(now, now - self._lifetime)

    def offer(self, now: int, first: int, end: int, msdu_bytes: int, born: int) -> None:
        """Queue as many as the limit allows, and drop the rest."""
        self.admit(now)
        stop, was_empty = min(end, first + max(0, self.limit - self.packets)), not self.packets
        if stop > first:
            self.push(first, stop, msdu_bytes, born)
        if stop < end:
            self.leg.account.drop(now, stop, end, "queue")
        if was_empty:
            self.wake()
