"""What an Announce frame says, and when a station can count on one."""

from collections.abc import Callable, Sequence
from typing import Final

from sixtyhop.mac.access.plan import Plan
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.frames.bodies import Body
from sixtyhop.mac.frames.management import Header

#: Where Announce frames carry no SPs, an AP still sends one to a member that it has not heard for so many intervals.
KEEP_ALIVE_INTERVALS: Final = 4


class Announce(Body):
    """One Announce frame of `length` octets. Only the last of a station's has the `plan` and all the contents.

    `repeated` are the contents of the beacon, for a station that may not hear that. With `bss` in place of a plan,
    a relay gives its client the timing of its new BSS.
    """

    def __init__(self, length: int, encode: Callable[[Header], bytes]) -> None:
        self.plan: Plan | None = None
        self.bss: Bss | None = None
        self.repeated: Sequence[bytes] = ()
        self.contents: Sequence[bytes] = ()
        self._length = length
        self._encode = encode

    def psdu_bytes(self) -> int:
        return self._length

    def encode(self, header: Header) -> bytes:
        return self._encode(header)
