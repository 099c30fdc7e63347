"""The loop that keeps a network in step with the wall clock, and does nothing that can wait."""

import gc
import os
import select
from collections import deque
from typing import Final, TypeAlias

from sixtyhop.core.time import CHIPS_PER_MS, CHIPS_PER_S
from sixtyhop.live.ending import Ending
from sixtyhop.live.forwarding import Forwarding
from sixtyhop.live.frames import MAX_FRAME_BYTES, Frame, is_whole
from sixtyhop.live.journal import Journal
from sixtyhop.live.lag import Lag
from sixtyhop.live.linux.hosts import Hosts
from sixtyhop.live.linux.kernel import punctual_timers
from sixtyhop.live.linux.order import Ended, Started
from sixtyhop.live.rehearsal import rehearsal
from sixtyhop.live.routing import Routes
from sixtyhop.live.waiting import WallClock
from sixtyhop.scenarios.running.hosted import Advance, UnmeasuredRun

#: It waits no longer, so as to know its lag. When it is behind, it serves the hosts after each such step.
_LONGEST_STEP: Final = CHIPS_PER_MS
#: One that is behind at the end of its duration gets so much longer.
_OVERTIME: Final = CHIPS_PER_S
#: It reads so many frames of one host in a step, and none while that many wait for the network to catch up.
_FRAMES_PER_STEP, _MOST_WAITING_FRAMES = 256, 10_000

#: The time at which it was read, its host, and the frame.
_Arrival: TypeAlias = tuple[int, int, bytes]


class RealTime:
    """Times are in chips from the start, which is when the stations' commands start or a host first sends.

    A frame enters the network at the time at which it was read. So lag can delay a packet, and never hasten it.
    """

    def __init__(
        self, run: UnmeasuredRun, hosts: Hosts, routes: Routes, journal: Journal, ending: Ending
    ) -> None:
        self.lag = Lag()
        #: How far the network has come, and when a packet last came or went.
        self.reached = self.active_at = 0
        #: Frames for no other host.
        self.unroutable = 0
        self.clock = WallClock()
        self._run, self._hosts, self._routes = run, hosts, routes
        self._journal, self._ending = journal, ending
        self._events = run.network.events
        self._forwarding = Forwarding(run.host_flows, dict(zip(routes.stations, hosts.devices, strict=True)))
        self._host_of = {device: host for host, device in enumerate(hosts.devices)}
        self._watched = [hosts.channel.fileno(), *hosts.devices]
        self._waiting: deque[_Arrival] = deque()
        self._unrecorded: list[_Arrival] = []
        self._checks_at = self._unread = 0

    @property
    def lost(self) -> int:
        """The frames that could not be read, or written."""
        return self._unread + self._forwarding.unwritten

    def run(self, end: int) -> None:
        with rehearsal() as self._rehearse, self._run.stepping() as advance, punctual_timers():
            # The first events build tables that all later ones use.
            advance(1)
            self._rehearse()
            gc.collect()
            gc.freeze()
            try:
                self._await_start()
                self._keep_pace(advance, end)
            finally:
                gc.unfreeze()

    def _await_start(self) -> None:
        self._hosts.start()
        while select.select(self._watched, [], [])[0] == self._watched[:1]:
            if isinstance(news := self._hosts.news(), Started):
                break
            assert isinstance(news, Ended)
            self._ending.note(news, 0)
        self.clock = WallClock()

    def _keep_pace(self, advance: Advance, duration: int) -> None:
        events, waiting, forwarding = self._events, self._waiting, self._forwarding
        while True:
            end = min(duration, self._ending.due(self.active_at, bool(forwarding.under_way or waiting)))
            due = min(events.next_time(), end, events.now + _LONGEST_STEP)
            now = self._serve_hosts(min(due, waiting[0][0]) if waiting else due)
            if waiting and waiting[0][0] < due:
                due = waiting[0][0]
            until = max(min(now, due + _LONGEST_STEP, end), events.now)
            while waiting and waiting[0][0] <= until:
                self._send(advance, *waiting.popleft())
            if self._unrecorded:
                forwarding.offers.flush()
                # The air is often done with a lone packet by the time that it has been handed over.
                now = self.clock.now()
                until = max(until, min(now, due + _LONGEST_STEP, end, waiting[0][0] if waiting else now))
            advance(until)
            if forwarding.settle():
                self.active_at = until
            self.lag.add(self.clock.now() - min(due, until), until - self.reached)
            self._record(until)
            self.reached = until
            if until >= end or now >= end + _OVERTIME:
                return

    def _record(self, now: int) -> None:
        for arrival in self._unrecorded:
            self._journal.add_frame(*arrival)
        self._unrecorded.clear()
        if now >= self._checks_at:
            self._checks_at = now + self._run.network.interval
            self._journal.add_fingerprint(now, self._run.network.world.fingerprint.hexdigest())

    def _serve_hosts(self, due: int) -> int:
        """Wait until then, or until a host has something. Returns the time."""
        watched = self._watched if len(self._waiting) < _MOST_WAITING_FRAMES else self._watched[:1]
        ready, now = self.clock.wait(watched, due, self._rehearse)
        frames = []
        for descriptor in ready:
            if descriptor in self._host_of:
                frames += [(self._host_of[descriptor], frame) for frame in self._read(descriptor)]
            elif isinstance(news := self._hosts.news(), Ended):
                self._ending.note(news, now)
        if frames:
            now = self.clock.now()
            self._waiting += [(now, host, frame) for host, frame in frames]
        return now

    def _send(self, advance: Advance, time: int, host: int, octets: bytes) -> None:
        way = self._routes.way_of(host, octets) if is_whole(octets) else None
        frame = way and Frame(octets)
        if not (way and frame and frame.fits_msdus):
            self.unroutable += 1
            return
        if time > self._events.now:
            self._forwarding.offers.flush()
            advance(time)
        self._unrecorded.append((time, host, octets))
        self._forwarding.send(way, frame)
        self.active_at = time

    def _read(self, device: int) -> list[bytes]:
        """From one that has a frame. Asking whether it has more costs less than the error for reading too far."""
        frames: list[bytes] = []
        try:
            frames.append(os.read(device, MAX_FRAME_BYTES))
            while len(frames) < _FRAMES_PER_STEP and select.select([device], [], [], 0)[0]:
                frames.append(os.read(device, MAX_FRAME_BYTES))
        except OSError:
            # A packet socket refuses a kind of super-packet that its kernel cannot describe.
            self._unread += 1
        return frames
