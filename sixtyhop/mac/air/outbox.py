"""The management frames that wait at one node."""

from collections.abc import Callable
from typing import Final

from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.link import Link
from sixtyhop.mac.air.queued_frame import QueuedFrame
from sixtyhop.mac.air.radio import Radio

#: Before it adds to a queue this long, a node throws out its oldest frame.
_MAX_QUEUED_FRAMES: Final = 256


class Outbox:
    """One node's waiting frames. Each goes in a CBAP of its BSS, or in an SP on its link."""

    on_post: Callable[[], None]

    def __init__(self, radio: Radio) -> None:
        self.frames: list[QueuedFrame] = []
        self.draws = radio.world.streams.draws(radio.name, "backoff")
        self._events = radio.events

    def post(self, frame: QueuedFrame) -> None:
        if len(self.frames) >= _MAX_QUEUED_FRAMES:
            self._discard(self.frames[0], False)
        self.frames.append(frame)
        self.on_post()

    def withdraw(self, frame: QueuedFrame) -> None:
        if frame in self.frames:
            self.frames.remove(frame)

    def frame_on(self, link: Link, bss: Bss) -> QueuedFrame | None:
        """A frame that waits for this link, for an SP to take."""
        return next((frame for frame in self.frames if frame.link is link and frame.bss is bss), None)

    def has_frame_due(self, bss: Bss, by: int) -> bool:
        return any(frame.bss is bss and frame.not_before < by for frame in self.frames)

    def note_attempt(self, frame: QueuedFrame, answered: bool) -> None:
        frame.tries += 1
        if answered or frame.tries >= frame.try_limit:
            self._discard(frame, answered)
        elif not frame.urgent:
            pause = frame.bss.cbap_period << min(frame.tries, 3)
            frame.not_before = self._events.now + self.draws.below(pause)

    def expire(self) -> None:
        now = self._events.now
        for frame in [frame for frame in self.frames if frame.expires_at <= now]:
            self._discard(frame, False)

    def _discard(self, frame: QueuedFrame, answered: bool) -> None:
        if frame in self.frames:
            self.frames.remove(frame)
            if frame.on_done is not None:
                self._events.at(self._events.now, frame.on_done, answered)
