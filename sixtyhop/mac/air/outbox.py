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
        #: By link: frames that wait for its next SP, and would not contend for an interval.
        self.kept: dict[Link, list[QueuedFrame]] = {}
        self.draws = radio.world.streams.draws(radio.name, "backoff")
        self._events = radio.events

    def post(self, frame: QueuedFrame) -> None:
        if len(self.frames) >= _MAX_QUEUED_FRAMES:
            self._discard(self.frames[0], False)
        self.frames.append(frame)
        self.on_post()

    def keep_for_sp(self, frame: QueuedFrame) -> None:
        frame.not_before = self._events.now + frame.bss.interval
        frame.expires_at += frame.bss.interval
        self.kept.setdefault(frame.link, []).append(frame)

    def release_kept(self, due_by: int) -> None:
        """Frames for which no SP has come contend after all."""
        for frame in [each for frames in self.kept.values() for each in frames if each.not_before <= due_by]:
            self._release(frame)

    def withdraw_on(self, link: Link) -> None:
        """The link has ended. Frames whose senders await their fate stay."""
        self.kept.pop(link, None)
        self.withdraw_if(lambda frame: frame.link is link and frame.on_done is None)

    def withdraw_if(self, is_void: Callable[[QueuedFrame], bool]) -> None:
        self.frames[:] = [frame for frame in self.frames if not is_void(frame)]

    def clear(self) -> None:
        self.frames.clear()
        self.kept.clear()

    def withdraw(self, frame: QueuedFrame) -> None:
        if frame in self.frames:
            self.frames.remove(frame)

    def frame_on(self, link: Link, bss: Bss) -> QueuedFrame | None:
        """A frame that waits for this link, for an SP to take."""
        for frame in self.frames:
            if frame.link is link and frame.bss is bss:
                return frame
        kept = self.kept.get(link)
        return kept[0] if kept and kept[0].bss is bss else None

    def has_frame_due(self, bss: Bss, by: int) -> bool:
        return any(frame.bss is bss and frame.not_before < by for frame in self.frames)

    def note_attempt(self, frame: QueuedFrame, answered: bool) -> None:
        if frame in self.kept.get(frame.link, ()):
            self._release(frame, is_sent=answered)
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

    def _release(self, frame: QueuedFrame, is_sent: bool = False) -> None:
        kept = self.kept[frame.link]
        kept.remove(frame)
        if not kept:
            del self.kept[frame.link]
        if not is_sent:
            frame.not_before = 0
            self.post(frame)

    def _discard(self, frame: QueuedFrame, answered: bool) -> None:
        if frame in self.frames:
            self.frames.remove(frame)
            if frame.on_done is not None:
                self._events.at(self._events.now, frame.on_done, answered)
