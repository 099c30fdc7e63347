"""Joining, handover, relay set-up and fail-over: one procedure, which skips the steps already done.

The steps are training, a (Re)Association Request along the new path, and its Response. The station keeps
its old path until the Response arrives.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Final, Literal, TypeAlias

import attrs

from sixtyhop.core.events import Event
from sixtyhop.core.time import CHIPS_PER_MS, CHIPS_PER_TU
from sixtyhop.mac.air.link import Link
from sixtyhop.mac.air.queued_frame import QueuedFrame
from sixtyhop.mac.frames import elements, management
from sixtyhop.mac.frames.management import STATUS_AP_FULL, STATUS_SUCCESS, STATUS_TRY_LATER, Header
from sixtyhop.mac.station.neighbours import Neighbour
from sixtyhop.mac.station.turned_away import TurnedAway
from sixtyhop.mac.timing import REFUSAL_WAIT

if TYPE_CHECKING:
    from sixtyhop.mac.ap.access_point import AccessPoint
    from sixtyhop.mac.station.station import Station

#: Ordered by a policy; failing over, to the backup or past it; following a relay to its new AP; joining after a scan.
Reason: TypeAlias = Literal["order", "backup", "stored beams", "follow", "scan"]

SSID: Final = b"sixtyhop"
#: Beacon intervals allowed for training, and then for the answer.
_TRAINING_INTERVALS: Final = {"order": 16, "follow": 16, "scan": 48}
ANSWER_INTERVALS: Final = {"order": 1, "follow": 1, "scan": 3}
#: A fail-over waits for its answer for this many short CBAPs, as other paths may be open.
_FAIL_OVER_WINDOWS: Final = 8
_COMEBACK_TU: Final = 12
#: A scanning client leaves a taken relay alone for as long as it may take to move that relay's client.
_ROOM_MAKING_INTERVALS: Final = 3
_ATTEMPTS: Final = 2
#: Where data contends, a request gets through only between two of its exchanges, which it may not sense.
_CONTENDED_ATTEMPTS: Final = 16


class PathChange:
    def __init__(
        self, station: Station, neighbour: Neighbour, ap: AccessPoint, relay: Station | None, reason: Reason
    ) -> None:
        self.station = station
        self.neighbour = neighbour
        self.ap = ap
        self.relay = relay
        self.reason: Reason = reason
        self.is_fail_over = reason in ("backup", "stored beams")
        self.started = station.events.now
        self._former_ap = station.ap or station.former_ap
        self._deadline: Event | None = None
        self.is_asking = self._has_trained = False
        self._attempts = 0
        self._frames: list[QueuedFrame] = []

    @property
    def is_current(self) -> bool:
        return self.station.change is self

    def start(self) -> None:
        if self.neighbour.barred_until > self.station.events.now:
            self.station.events.after(0, self._fail, "it was refused not long ago")
        elif self.neighbour.beams is None or (self.reason == "scan" and not self.ap.bss.opens_cbaps):
            self._train()
        else:
            self._ask()

    def on_trained(self) -> None:
        if not self.is_asking:
            self._has_trained = True
            self._ask()

    def on_tick(self) -> None:
        if not self.is_asking and not self.neighbour.is_promising:
            self._fail("it is no longer heard")

    def cancel(self) -> None:
        """Stop without a word to anyone."""
        station = self.station
        if self._deadline is not None:
            station.events.cancel(self._deadline)
        for frame in self._frames:
            if frame.link.sender is station:
                station.outbox.withdraw(frame)
        station.change = station.training_target = None
        station.agenda.expect_answer(None)

    def complete(self) -> None:
        station = self.station
        station.attach(self.neighbour, self.ap, self.relay)
        took_ms = (station.events.now - self.started) / CHIPS_PER_MS
        station.on_path_changed(self, f"{self.reason}, {took_ms:.3f} ms")

    def _is_waiting(self) -> bool:
        return self.is_current and self.is_asking

    def _allow(self, chips: int, cause: str) -> None:
        events = self.station.events
        if self._deadline is not None:
            events.cancel(self._deadline)
        self._deadline = events.after(chips, self._time_out, cause)

    def _train(self) -> None:
        self.is_asking = False
        self.station.agenda.expect_answer(None)
        self.station.training_target = self.neighbour.peer
        sweep_chips = len(self.ap.beacons.fragments) * self.ap.interval
        # A scanning client answers the relay's sweep that it has just heard. The next is too far off to wait for.
        is_brief = self.reason == "scan" and self.relay is not None
        allowed = self.ap.bss.cbap_period if is_brief else _TRAINING_INTERVALS[self.reason] * sweep_chips
        self._allow(allowed, "training failed")

    def _ask(self) -> None:
        self.is_asking = True
        self._attempts = 0
        if self.is_fail_over:
            self._allow(_FAIL_OVER_WINDOWS * self.ap.bss.cbap_period + self.ap.bss.sweeps_chips, "no answer")
        else:
            self._allow(ANSWER_INTERVALS[self.reason] * self.ap.interval, "no answer")
        self._request()

    def _request(self) -> None:
        if self._is_waiting():
            self._attempts += 1
            self.station.agenda.expect_answer(self.ap.bss)
            self.ap.bss.waiting[self.station.index] = None
            frame = self.request_frame(self.neighbour.link, self._at_relay if self.relay else self._at_ap)
            frame.on_done = self._requested
            self._post(frame)

    def _requested(self, answered: bool) -> None:
        if answered or not self._is_waiting():
            return
        if self._attempts < (_ATTEMPTS if self.ap.bss.uses_sps else _CONTENDED_ATTEMPTS):
            self._request()
        elif self._has_trained or self.is_fail_over or self.station.watch.is_lost:
            self._time_out("no answer")
        else:
            self._train()

    def request_frame(self, link: Link, on_receipt: Callable[[], None]) -> QueuedFrame:
        former = None if self._former_ap is None else self._former_ap.address

        def build(header: Header) -> bytes:
            capabilities = self.station.capabilities()
            return management.association_request(
                header, ssid=SSID, capabilities=capabilities, current_ap=former
            )

        psdu_bytes = management.association_request_bytes(SSID, reassociation=former is not None)
        return QueuedFrame(link, self.ap.bss, psdu_bytes, build, on_receipt=on_receipt, urgent=True)

    def response_frame(
        self, link: Link, status: int, on_receipt: Callable[[int], None], sent_in: AccessPoint | None = None
    ) -> QueuedFrame:
        ap, aid = self.ap, self.ap.roster.aids.get(self.station, 0) if status == STATUS_SUCCESS else 0
        comeback_tu = _COMEBACK_TU if status == STATUS_TRY_LATER else None

        def build(header: Header) -> bytes:
            return management.association_response(
                attrs.evolve(header, bssid=ap.address),
                aid=aid,
                capabilities=ap.capabilities(0, ap.settings.max_stations),
                operation=elements.dmg_operation(max_lost_beacons=ap.settings.max_lost_beacons),
                status=status,
                reassociation=self._former_ap is not None,
                comeback_tu=comeback_tu,
            )

        psdu_bytes = management.ASSOCIATION_RESPONSE_BYTES + (
            elements.COMEBACK_TIME_BYTES if comeback_tu else 0
        )
        return QueuedFrame(
            link, (sent_in or ap).bss, psdu_bytes, build, on_receipt=partial(on_receipt, status), urgent=True
        )

    def _send_response(self, link: Link, status: int, on_receipt: Callable[[int], None]) -> None:
        frame = self.response_frame(link, status, on_receipt)
        if status == STATUS_SUCCESS and link.receiver is self.station:
            # An Ack would complete a move that the station has given up.
            frame.is_awaited = self._is_waiting
        self._post(frame)

    def _post(self, frame: QueuedFrame) -> None:
        self._frames.append(frame)
        self.ap.network.post(frame)

    def _at_relay(self) -> None:
        relay = self.relay
        assert relay is not None
        # An unserved station comes before one that only wants a faster path, if the AP has a place for it.
        is_awaited = bool(relay.turned_away.waiting()) and self.ap.roster.free_places() > 0
        is_kept = is_awaited and self.reason == "order"
        if relay.ap is self.ap and not is_kept and relay.offer_relaying(self.station):
            self._post(self.request_frame(relay.primary, self._at_ap))
        else:
            self._turn_away(relay.turned_away)
            self._send_response(self.neighbour.link.back, STATUS_TRY_LATER, self._at_station)

    def _at_ap(self) -> None:
        roster, passenger = self.ap.roster, self.station.client if self.reason == "order" else None
        status = STATUS_SUCCESS if roster.reserve(self.station, passenger) else STATUS_AP_FULL
        if status == STATUS_AP_FULL:
            self._turn_away(roster.turned_away)
        if self.relay is None:
            self._send_response(self.neighbour.link.back, status, self._at_station)
        elif self.relay.ap is self.ap:
            self._send_response(self.relay.primary.back, status, self._back_at_relay)

    def _turn_away(self, turned_away: TurnedAway) -> None:
        if self.reason == "scan":
            turned_away.note(self.neighbour)

    def _back_at_relay(self, status: int) -> None:
        assert self.relay is not None
        if status == STATUS_AP_FULL:
            self._turn_away(self.relay.turned_away)
        self._send_response(self.neighbour.link.back, status, self._at_station)

    def _at_station(self, status: int) -> None:
        station, relay, now = self.station, self.relay, self.station.events.now
        if not self._is_waiting():
            return
        if status == STATUS_AP_FULL:
            self.neighbour.barred_until = now + REFUSAL_WAIT
            self._fail("the AP is full", event="refused")
        elif status == STATUS_TRY_LATER:
            self._be_patient(now + _COMEBACK_TU * CHIPS_PER_TU)
        elif station not in self.ap.roster.aids or (
            relay is not None and not (relay.ap is self.ap and relay.offer_relaying(station))
        ):
            self._fail("the path changed meanwhile")
        else:
            self.cancel()
            self.complete()

    def _be_patient(self, comeback: int) -> None:
        """A relay that is taken may be about to come free, but a station in need has no time to wait."""
        station = self.station
        self.neighbour.barred_until = comeback
        if self.reason == "scan":
            self.neighbour.barred_until += _ROOM_MAKING_INTERVALS * self.ap.interval
        if self.reason == "scan" or self.is_fail_over or comeback > self.started + self.ap.interval * 3 // 4:
            self._fail("the relay is taken")
        else:
            station.agenda.expect_answer(None)
            self._attempts = 0
            station.events.at(comeback, self._request)

    def _time_out(self, cause: str) -> None:
        if self.is_current and not self.neighbour.is_in_use:
            self.neighbour.forget()
            if self.reason == "scan":
                # They may be stale, and a relay's sweep can only be answered at once.
                self.neighbour.beams = None
        self._fail(cause)

    def _fail(self, cause: str, event: str = "move_failed") -> None:
        if self.is_current:
            self.cancel()
            self.station.log(event, f"{self.neighbour.peer.name}: {cause}")
            self.station.on_path_change_failed(self)
