"""A node's backoffs in CBAPs: which of them count down, and which one gets the air."""

from abc import ABC, abstractmethod
from typing import Final

from sixtyhop.core.events import Event
from sixtyhop.core.time import CHIPS_PER_US, NEVER
from sixtyhop.mac import airtime
from sixtyhop.mac.access.hop import Hop
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.contention import Backoff
from sixtyhop.mac.air.exchange import Exchange
from sixtyhop.mac.air.outbox import Outbox
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.timing import MANAGEMENT_CATEGORY, Category
from sixtyhop.mac.transfer.data_psdu import DataPsdu
from sixtyhop.phy.propagation import QUASI_OMNI

#: A sender whose next packet comes this soon goes on sensing, which is cheaper than to leave and catch up.
_PAUSE_CHIPS: Final = 500 * CHIPS_PER_US


class _Lane:
    """One originator of a hop, in the round of its category."""

    __slots__ = ("hop", "psdu")

    def __init__(self, hop: Hop, psdu: DataPsdu) -> None:
        self.hop = hop
        self.psdu = psdu

    def has_work(self, now: int) -> bool:
        hop = self.hop
        return self.psdu.originator.has_work(now) or (hop.pair.training_due and not hop.bss.cbap_is_short)


class Contender(ABC):
    """One node's contention, with a backoff for each category.

    Call `refresh` whenever the node may have something new to send, or a new place to send it.
    """

    _exchange: Exchange
    _backoff: Backoff

    def __init__(self, radio: Radio, outbox: Outbox) -> None:
        self._radio = radio
        self._outbox = outbox
        outbox.on_post = self._on_post
        self._events = radio.events
        self._backoffs: dict[int, Backoff] = {}
        self._lanes: dict[int, list[_Lane]] = {}
        self._bss: Bss | None = None
        self._until = self._free_since = 0
        self._busy = False
        #: Categories whose next exchange does not fit in what is left of this CBAP.
        self._finished: list[Backoff] = []
        self._timer: Event | None = None
        self._timer_at = NEVER
        self._paused: tuple[Backoff, Event] | None = None

    def add(self, hop: Hop, psdu: DataPsdu) -> None:
        self._open(psdu.originator.category)
        self._lanes[psdu.originator.category.priority].append(_Lane(hop, psdu))

    def remove(self, psdu: DataPsdu) -> None:
        lanes = self._lanes[psdu.originator.category.priority]
        lanes[:] = [lane for lane in lanes if lane.psdu is not psdu]

    def wants(self, bss: Bss) -> bool:
        """Whether the node has any business in that BSS's CBAPs, now or later."""
        if self._radio.agenda.expects is bss or any(frame.bss is bss for frame in self._outbox.frames):
            return True
        return any(
            lane.hop.contends and lane.hop.bss is bss for lanes in self._lanes.values() for lane in lanes
        )

    def refresh(self) -> None:
        if self._busy:
            return
        now, agenda = self._events.now, self._radio.agenda
        if self._paused is not None:
            self._events.cancel(self._paused[1])
            self._exchange.bss.contention.leave(self._paused[0])
            self._paused = None
        if self._outbox.frames:
            self._outbox.expire()
            for frame in self._outbox.frames:
                frame.bss.waiting[self._radio.index] = None
        visited = agenda.visited_cbap(now)
        if visited is not None and not self.wants(visited):
            agenda.return_home()
        bss, until = agenda.cbap(now)
        if bss is not self._bss or until != self._until:
            self._move_to(bss, until)
        wake_at = agenda.away_until if agenda.away_until > now else NEVER
        if bss is not None:
            wake_at = min(wake_at, until)
            for backoff in self._backoffs.values():
                if not backoff.contending and backoff not in self._finished:
                    ready_at = self._ready_at(backoff, bss, now)
                    if ready_at <= now:
                        self._join(backoff, bss, now)
                    elif ready_at < wake_at:
                        wake_at = ready_at
        if wake_at < self._timer_at:
            if self._timer is not None:
                self._events.cancel(self._timer)
            self._timer, self._timer_at = self._events.at(wake_at, self._wake), wake_at

    def _granted(self, backoff: Backoff) -> None:
        """The backoff has run out."""
        bss, radio, now = self._bss, self._radio, self._events.now
        assert bss is not None
        backoff.slots = 0
        if now < radio.engaged_until or self._busy:
            bss.contention.resume(backoff, max(now, radio.engaged_until))
            return
        if len(self._backoffs) > 1 and self._yields(backoff, bss, now):
            return
        if not radio.agenda.is_at(bss, now):
            bss.contention.leave(backoff)
        elif self._send(backoff, bss, now):
            return
        else:
            ready_at = self._ready_at(backoff, bss, now)
            if now < ready_at < now + _PAUSE_CHIPS and len(self._backoffs) == 1 and self._is_settled(now):
                backoff.held, backoff.access_at = True, NEVER
                self._paused = (backoff, self._events.at(ready_at, self._go_on, backoff))
                return
            bss.contention.leave(backoff)
            if ready_at <= now:
                self._finished.append(backoff)
        self.refresh()

    def _go_on(self, backoff: Backoff) -> None:
        self._paused = None
        self._exchange.bss.contention.count_from(backoff, self._radio.engaged_until)

    def _is_settled(self, now: int) -> bool:
        """Whether it is at home with only data to send, and will be woken when the CBAP ends."""
        return (
            not self._outbox.frames
            and self._timer_at <= self._until
            and self._radio.agenda.is_settled(self._exchange.bss, now)
        )

    def _wake(self) -> None:
        self._timer, self._timer_at = None, NEVER
        self.refresh()

    def _on_post(self) -> None:
        self._open(MANAGEMENT_CATEGORY)
        self.refresh()

    def _open(self, category: Category) -> None:
        if category.priority not in self._backoffs:
            radio = self._radio
            self._backoffs[category.priority] = Backoff(
                radio.index, radio.receiver, self._outbox.draws, category, self._granted
            )
            self._lanes[category.priority] = []

    def _move_to(self, bss: Bss | None, until: int) -> None:
        for backoff in self._backoffs.values():
            if backoff.contending and self._bss is not None:
                self._bss.contention.leave(backoff)
        if bss is not None and bss is not self._bss:
            self._exchange = Exchange(bss, bss.ledger, contended=True)
        self._bss, self._until, self._free_since = bss, until, self._events.now
        self._finished.clear()
        if bss is not None:
            self._exchange.deadline = until

    def _join(self, backoff: Backoff, bss: Bss, now: int) -> None:
        # What waited for the CBAP to open found the medium busy, and may not go without a backoff.
        if self._free_since == now and not backoff.slots:
            backoff.draw()
        faced = self._radio.facing(bss)
        bss.contention.join(
            backoff,
            max(self._free_since, self._radio.engaged_until),
            QUASI_OMNI if faced is None else faced.beam,
            not backoff.slots and self._is_answering(backoff, bss, now),
        )

    def _is_answering(self, backoff: Backoff, bss: Bss, now: int) -> bool:
        """A simulated TCP answers at once, so its segments are queued in the SIFS after the PPDU that causes them."""
        return (
            self._radio.engaged_until > now
            and any(lane.hop.carries_feedback_loop() for lane in self._lanes[backoff.category.priority])
            and bss.contention.has_just_brought(self._radio.index)
        )

    def _ready_at(self, backoff: Backoff, bss: Bss, now: int) -> int:
        ready_at = NEVER
        if backoff.category is MANAGEMENT_CATEGORY:
            ready_at = min(
                [frame.not_before for frame in self._outbox.frames if frame.bss is bss], default=NEVER
            )
        for lane in self._lanes[backoff.category.priority]:
            hop = lane.hop
            if hop.contends and hop.bss is bss:
                if lane.has_work(now):
                    arrives_at = hop.link.receiver.agenda.back_at(bss, now)
                    if not arrives_at:
                        return now
                else:
                    arrives_at = lane.psdu.originator.next_work()
                if arrives_at < ready_at:
                    ready_at = arrives_at
        return ready_at

    def _yields(self, backoff: Backoff, bss: Bss, now: int) -> bool:
        """Of a node's categories that reach 0 together, the highest sends and the others back off."""
        tied = [each for each in self._backoffs.values() if each.access_at <= now]
        ready = [each for each in tied if self._ready_at(each, bss, now) <= now] if len(tied) > 1 else []
        if backoff not in ready:
            return False
        winner = max(ready, key=lambda each: each.category.priority)
        for loser in ready:
            if loser is not winner:
                loser.restart(False, self._radio.settings.retry_limit)
                bss.contention.resume(loser, now)
        return backoff is not winner

    @abstractmethod
    def _send(self, backoff: Backoff, bss: Bss, now: int) -> bool:
        """Begin an exchange, between `_hold` and `_release`. False if nothing of that category can go."""

    def _hold(self, backoff: Backoff, bss: Bss) -> None:
        now, ledger = self._events.now, bss.ledger
        self._busy, self._backoff = True, backoff
        for each in self._backoffs.values():
            if each.contending:
                if each is not backoff:
                    each.freeze(now + 1)
                each.held, each.access_at = True, NEVER
        if not ledger.exchanges:
            ledger.charge(ledger.filler, backoff.ready_since)
            ledger.charge(airtime.CONTENTION, now)

    def _release(self, succeeded: bool, reserved_until: int = 0) -> None:
        """It waits out what it has reserved and not given back, as the others must."""
        now, backoff = self._events.now, self._backoff
        contention = self._exchange.bss.contention
        self._busy = False
        backoff.ready_since = now
        self._free_since = free_at = reserved_until if reserved_until > now else now
        backoff.restart(succeeded, self._radio.settings.retry_limit)
        if backoff in self._finished:
            contention.leave(backoff)
        for each in self._backoffs.values():
            if each.contending:
                contention.resume(each, free_at)
        if len(self._backoffs) > 1 or not self._is_settled(now):
            self.refresh()
