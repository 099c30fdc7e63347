"""Carrier sense and EDCA backoff on one channel, with one event for each contention and none for a slot."""

from collections.abc import Callable

from sixtyhop.core.events import Event, EventQueue
from sixtyhop.core.random import Draws
from sixtyhop.core.time import NEVER
from sixtyhop.mac.timing import CCA_DELAY, EIFS_EXTRA, NOBODY, SENSING_MEMORY, SIFS, SLOT, Category
from sixtyhop.phy.medium import Hearing, Medium, Ppdu
from sixtyhop.phy.receiver import Receiver


class Backoff:
    """The backoff of one access category at one node. It calls `on_grant` when it has run out.

    With `slots` left, it sends at `idle_from + aifs + slots * SLOT` unless it senses something first.
    While its node is in an exchange it is `held`: it goes on sensing, but `access_at` is never.
    """

    __slots__ = (
        "_draws", "access_at", "aifs", "busy_until", "category", "contending", "cw", "failures", "garbled",
        "heard_peer", "hearing", "held", "idle_from", "nav_before", "nav_until", "node", "on_grant", "peer",
        "ready_since", "receiver", "slots",
    )  # fmt: skip

    hearing: Hearing

    def __init__(
        self,
        node: int,
        receiver: Receiver,
        draws: Draws,
        category: Category,
        on_grant: Callable[["Backoff"], None],
    ) -> None:
        self.on_grant = on_grant
        self._draws = draws
        self.category = category
        self.node = node
        self.receiver = receiver
        self.aifs = category.aifs
        self.cw = category.cw_min
        self.slots = self.failures = 0
        self.contending = self.held = self.garbled = False
        self.busy_until = self.nav_until = self.nav_before = self.idle_from = self.ready_since = 0
        self.access_at = NEVER
        #: The node that it last sent to, and the same once it has read a frame of that node's since.
        self.peer = self.heard_peer = NOBODY

    def draw(self) -> None:
        self.slots = int(self._draws.uniform() * (self.cw + 1))

    def restart(self, succeeded: bool, retry_limit: int) -> None:
        """Set the window after an attempt, and draw the next backoff."""
        self.failures = 0 if succeeded else (self.failures + 1) % retry_limit
        self.cw = min(2 * self.cw + 1, self.category.cw_max) if self.failures else self.category.cw_min
        self.slots = int(self._draws.uniform() * (self.cw + 1))

    def freeze(self, time: int) -> None:
        """Count off the slot boundaries before `time`. The first is where AIFS ends."""
        counted = time - 1 - self.idle_from - self.aifs
        if counted >= 0 and not self.held:
            slots = self.slots - counted // SLOT - 1
            self.slots = slots if slots > 0 else 0


class Contention:
    """The backoffs that are counting down on one medium."""

    __slots__ = ("_cf_ends", "_contenders", "_events", "_medium", "_timer", "_timer_at")

    def __init__(self, events: EventQueue, medium: Medium) -> None:
        self._events = events
        self._medium = medium
        self._contenders: list[Backoff] = []
        # The recent CF-Ends, each with the end of the TXOP that it gives back.
        self._cf_ends: dict[Ppdu, int] = {}
        self._timer: Event | None = None
        self._timer_at = NEVER

    def join(self, backoff: Backoff, idle_from: int, beam: int, found_idle: bool) -> None:
        """Start to count. The node has been free to sense since `idle_from`, and listens on `beam`.

        `found_idle`: its frame has come in the gap before a response of its own, for which it has set no NAV.
        """
        now = self._events.now
        backoff.hearing = self._medium.hearing(backoff.node, beam)
        backoff.contending, backoff.held, backoff.garbled = True, True, False
        backoff.busy_until = backoff.nav_until = 0
        backoff.idle_from = idle_from
        alone = [backoff]
        for ppdu in reversed(self._medium.recent):
            if self._cf_ends and ppdu in self._cf_ends:
                self._sense(alone, ppdu)
                self._clear_navs(alone, ppdu, self._cf_ends[ppdu])
            elif ppdu.end + ppdu.nav + SENSING_MEMORY >= now:
                self._sense(alone, ppdu)
        self._contenders.append(backoff)
        self._medium.on_send = self._on_send
        self.count_from(backoff, idle_from, found_idle)

    def has_just_brought(self, node: int) -> bool:
        """Whether a PPDU for that node has ended less than a SIFS ago."""
        now = self._events.now
        return any(
            0 <= now - ppdu.end < SIFS and ppdu.receiver == node for ppdu in reversed(self._medium.recent)
        )

    def count_from(self, backoff: Backoff, idle_from: int, found_idle: bool = False) -> None:
        """A held backoff has something to send. If the medium is busy, that may not go without a count."""
        backoff.ready_since = now = self._events.now
        if backoff.idle_from > now and not backoff.slots and not found_idle:
            backoff.draw()
        self.resume(backoff, idle_from)

    def resume(self, backoff: Backoff, idle_from: int) -> None:
        backoff.held = False
        if idle_from > backoff.idle_from:
            backoff.idle_from = idle_from
        access_at = backoff.idle_from + backoff.aifs + backoff.slots * SLOT
        late = self._events.now - access_at
        backoff.access_at = access_at if late <= 0 else access_at - (-late // SLOT) * SLOT
        if backoff.access_at < self._timer_at:
            self._set_timer(backoff.access_at)

    def leave(self, backoff: Backoff) -> None:
        backoff.freeze(self._events.now)
        backoff.contending = False
        backoff.access_at = NEVER
        self._contenders.remove(backoff)
        if not self._contenders:
            self._medium.on_send = None

    def truncate(self, cf_end: Ppdu, txop_end: int) -> None:
        """The PPDU that has just been sent is a CF-End."""
        now = self._events.now
        cf_end.keep_until = txop_end + SENSING_MEMORY
        self._cf_ends = {ppdu: end for ppdu, end in self._cf_ends.items() if ppdu.keep_until >= now}
        self._cf_ends[cf_end] = txop_end
        self._clear_navs(self._contenders, cf_end, txop_end)

    def lapse(self, rts: Ppdu, at: int) -> None:
        """No data will follow an RTS. Those who have heard nothing since end the NAV that it set, `at` that time."""
        reserved_until, rts.nav = rts.end + rts.nav, min(rts.nav, at - rts.end)
        for backoff in self._contenders:
            if backoff.busy_until == rts.end and backoff.nav_until == reserved_until:
                self._shorten_nav(backoff, max(rts.end + rts.nav, backoff.nav_before))

    def _clear_navs(self, contenders: list[Backoff], cf_end: Ppdu, txop_end: int) -> None:
        """A NAV that lasts for longer than the TXOP is another's, and stays."""
        for backoff in contenders:
            if backoff.nav_until <= txop_end and (
                backoff.node == cf_end.sender
                or (
                    backoff.busy_until == cf_end.end
                    and not backoff.garbled
                    and backoff.hearing.power(cf_end) >= backoff.receiver.decoder.readable[cf_end.mcs.index]
                )
            ):
                self._shorten_nav(backoff, cf_end.end + cf_end.nav)
                if backoff.node == cf_end.sender:
                    backoff.nav_before = backoff.nav_until

    def _shorten_nav(self, backoff: Backoff, until: int) -> None:
        backoff.nav_until, backoff.idle_from = until, max(until, backoff.busy_until)
        if not backoff.held:
            self.resume(backoff, until)

    def _on_send(self, ppdu: Ppdu) -> None:
        soonest = self._sense(self._contenders, ppdu)
        if soonest < self._timer_at:
            self._set_timer(soonest)

    def _sense(self, contenders: list[Backoff], ppdu: Ppdu) -> int:
        """Let each contender that notices the PPDU defer to it. Returns the soonest access."""
        sender, emitter, start, end = ppdu.sender, ppdu.emitter, ppdu.start, ppdu.end
        noticed_at, reserved_until = start + CCA_DELAY, end + ppdu.nav
        mcs_index = ppdu.mcs.index
        soonest = NEVER
        for backoff in contenders:
            access_at = backoff.access_at
            if backoff.node == sender:
                # Its own response, or its other category's frame.
                backoff.freeze(start + 1)
                backoff.garbled = False
                if backoff.nav_before > backoff.nav_until:
                    # What a CF-End has cleared must not come back.
                    backoff.nav_before = backoff.nav_until
            else:
                receiver = backoff.receiver
                snr = 0.0 if access_at < noticed_at else backoff.hearing.powers.get(emitter)
                if snr is None:
                    snr = backoff.hearing.power(ppdu)
                if (
                    sender == backoff.peer
                    and start >= backoff.busy_until
                    and snr >= receiver.decoder.readable[mcs_index]
                ):
                    backoff.heard_peer = sender
                if snr < (receiver.sc_cca if mcs_index else receiver.control_cca) and not (
                    backoff.node == ppdu.receiver and snr >= receiver.decoder.control_floor
                ):
                    if access_at < soonest:
                        soonest = access_at
                    continue
                if backoff.slots and not backoff.held:
                    counted = noticed_at - 1 - backoff.idle_from - backoff.aifs
                    if counted >= 0:
                        slots = backoff.slots - counted // SLOT - 1
                        backoff.slots = slots if slots > 0 else 0
                if start < backoff.busy_until:
                    # Two at once: it reads neither, so the first sets no NAV after all.
                    backoff.garbled = not backoff.held
                    backoff.nav_until = backoff.nav_before
                else:
                    backoff.nav_before = nav_until = backoff.nav_until
                    backoff.garbled = snr < receiver.decoder.readable[mcs_index]
                    if not backoff.garbled:
                        # The usual case, which leaves less to work out.
                        if reserved_until > nav_until:
                            backoff.nav_until = nav_until = reserved_until
                        backoff.busy_until, backoff.idle_from = end, nav_until
                        if not backoff.held:
                            backoff.access_at = access_at = nav_until + backoff.aifs + backoff.slots * SLOT
                            if access_at < soonest:
                                soonest = access_at
                        continue
            idle_from = backoff.busy_until
            if end > idle_from:
                backoff.busy_until = idle_from = end
            if backoff.garbled:
                idle_from += EIFS_EXTRA
            if backoff.nav_until > idle_from:
                idle_from = backoff.nav_until
            backoff.idle_from = idle_from
            if not backoff.held:
                backoff.access_at = access_at = idle_from + backoff.aifs + backoff.slots * SLOT
                if access_at < soonest:
                    soonest = access_at
        return soonest

    def _set_timer(self, time: int) -> None:
        """A timer that has become too early is left to run out, as most are put off several times."""
        if time < self._timer_at:
            events = self._events
            if self._timer is not None:
                events.cancel(self._timer)
            self._timer_at = time
            self._timer = events.at(time if time > events.now else events.now, self._expire)

    def _expire(self) -> None:
        now, contenders = self._events.now, self._contenders
        self._timer = None
        # Nobody sets the timer meanwhile.
        self._timer_at = -1
        for backoff in contenders.copy():
            if backoff.access_at <= now:
                backoff.on_grant(backoff)
        soonest = self._timer_at = NEVER
        for backoff in contenders:
            if backoff.access_at < soonest:
                soonest = backoff.access_at
        self._set_timer(soonest)
