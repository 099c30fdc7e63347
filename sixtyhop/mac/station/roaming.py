"""A station's moves: which path it tries next, and what it does when one ends, fails or is refused."""

from collections.abc import Callable
from functools import partial
from typing import Final

from sixtyhop.core.time import CHIPS_PER_MS
from sixtyhop.mac.access.end import End
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.queued_frame import QueuedFrame
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.frames.bodies import AssociationRequest, AssociationResponse, Disassociation
from sixtyhop.mac.frames.management import REASON_LEAVING, STATUS_SUCCESS
from sixtyhop.mac.station.attachment import Attachment
from sixtyhop.mac.station.backup import Backup
from sixtyhop.mac.station.escort import Escort
from sixtyhop.mac.station.listening import Listening
from sixtyhop.mac.station.neighbours import Neighbour
from sixtyhop.mac.station.path import Standing
from sixtyhop.mac.station.path_change import FAIL_OVERS, VOLUNTARY, PathChange, Reason
from sixtyhop.mac.station.relay_role import RelayRole
from sixtyhop.mac.station.routes import Routes
from sixtyhop.mac.station.scanning import Scanner

#: Its first scan hears every AP, where an order would take the first that was heard.
_NOT_JOINED: Final = "it has yet to join for the first time"


def _at_once(then: Callable[[], None]) -> None:
    then()


class Roaming:
    """Runs one change of path at a time: on an order, to the backup, or after a scan."""

    def __init__(
        self,
        end: End,
        standing: Standing,
        attachment: Attachment,
        routes: Routes,
        listening: Listening,
        scanner: Scanner,
        backup: Backup,
        role: RelayRole,
        escort: Escort,
    ) -> None:
        self.change: PathChange | None = None
        self._end = end
        self._world = end.radio.world
        self._standing = standing
        self._attachment = attachment
        self._routes = routes
        self._listening = listening
        self._scanner = scanner
        self._backup = backup
        self._role = role
        self._escort = escort
        # The AP and the peer of its last path, by which a handover is told from a return.
        self._last_path: tuple[int, int] | None = None
        self._request: AssociationRequest | None = None
        self._was_hindered = False

    def order(self, neighbour: Neighbour) -> bool:
        """Move to that AP or relay, whether or not it still has a path. If it cannot begin, it says why."""
        hindrance = self._hindrance(neighbour)
        if hindrance:
            # Policies ask at every tick of a cold start.
            if not (hindrance == _NOT_JOINED and self._was_hindered):
                self._standing.log("move_failed", f"{neighbour.peer.name}: {hindrance}")
            self._was_hindered = True
            self._world.upper.on_move_failed(self._end.radio.index, hindrance)
            return False
        self._scanner.stop()
        self.join(neighbour, "order")
        return True

    def _hindrance(self, neighbour: Neighbour) -> str:
        change = self.change
        if not self._end.radio.alive:
            return "the station is off"
        if self._last_path is None:
            return _NOT_JOINED
        if neighbour.bss is None:
            return "the relay has not been heard"
        if change is not None and change.reason != "scan":
            return f"it is already moving to {change.neighbour.peer.name}"
        return ""

    def join(self, neighbour: Neighbour, reason: Reason) -> None:
        assert neighbour.bss is not None
        self.cancel()
        standing = self._standing
        self.change = change = PathChange(
            self._end, standing, self._listening, neighbour, neighbour.bss, reason
        )
        change.make_request = partial(self.make_request, reason, neighbour)
        change.get_ready = self._escort.warn_client if reason in VOLUNTARY else _at_once
        change.on_failed = partial(self._failed, change)
        self._backup.probing.stop()
        standing.joining, self._end.keeps_sps = neighbour, not standing.is_lost
        change.start()

    def join_found(self, neighbour: Neighbour) -> None:
        self.join(neighbour, "scan")

    def leave_fading(self, backup: Neighbour) -> None:
        self.join(backup, "fading")

    def tick(self) -> None:
        if self.change is not None:
            self.change.on_tick()
        elif not (self._standing.is_lost or self._standing.is_mending):
            self._listening.train_with(None)

    def cancel(self) -> None:
        if self.change is not None:
            self.change.stop()
        self.change, self._standing.joining, self._end.keeps_sps = None, None, True

    def make_request(self, reason: Reason | None, neighbour: Neighbour) -> AssociationRequest:
        radio, path, client = self._end.radio, self._standing.path, self._role.client
        is_direct_move = path is not None and neighbour.peer.role == "ap"
        self._request = AssociationRequest(
            station=radio.index,
            capabilities=radio.capabilities(),
            current_ap=None if path is None else path.bss.index,
            legacy=self._standing.legacy,
            traffic=self._routes.traffic,
            is_ordered=reason == "order",
            has_reservation=reason in FAIL_OVERS and self._backup.is_reserved_at(neighbour),
            client=client.node if reason in VOLUNTARY and client is not None else None,
            block_acks=self._end.block_acks_for(neighbour.peer.index, self._routes.queues)
            if is_direct_move
            else (),
        )
        return self._request

    def on_answered(self, peer: Radio) -> None:
        if self.change is not None and self.change.neighbour.peer is peer:
            self.change.on_trained()

    def awaits(self, sender: int, response: AssociationResponse) -> bool:
        """Whether it has asked that node, or else its relay has moved and has given it the new BSS's timing."""
        return self._has_asked(sender, response) or self._is_to_follow(sender, response)

    def on_response(self, sender: int, response: AssociationResponse) -> None:
        change, path = self.change, self._standing.path
        if change is not None and self._has_asked(sender, response):
            if response.status == STATUS_SUCCESS:
                self.cancel()
                self.take_path(change.neighbour, response.aid, change.reason, change.started, change.bss)
                self._routes.agree(response.block_acks)
            else:
                change.on_refusal(response)
        elif path is not None and path.neighbour.bss is not None and self._is_to_follow(sender, response):
            self._abandon_order()
            self.take_path(path.neighbour, response.aid, "follow", path.bss.events.now, path.neighbour.bss)

    def take_path(
        self, neighbour: Neighbour, aid: int, reason: Reason | None, started: int, bss: Bss
    ) -> None:
        """Without a `reason`, it starts warm."""
        standing, is_ordered = self._standing, reason == "order"
        started = min(started, standing.held_since) if reason == "follow" and standing.held_until else started
        self._attachment.attach(neighbour, bss, aid)
        self._end.radio.aid = aid
        neighbour.bss, self._listening.saw_restart = bss, False
        self._scanner.settle(neighbour)
        self._backup.on_new_path(neighbour)
        if self._request is not None:
            self._routes.told, self._request = self._request.traffic, None
        if self._role.client is None:
            self._routes.open(is_ordered=is_ordered)
        else:
            self._escort.start(is_ordered)
        self._routes.tell()
        self._end.edca.refresh()
        taken, last = (bss.index, neighbour.peer.index), self._last_path
        self._last_path, standing.move_started = taken, started
        if reason is None:
            standing.log("associated", "warm start")
            return
        if reason != "follow":
            standing.has_failed_over = reason in FAIL_OVERS
        detail = f"{reason}, {(bss.events.now - started) / CHIPS_PER_MS:.3f} ms"
        if reason in ("backup", "fading"):
            standing.log("backup_used", detail)
        standing.log("associated" if last in (None, taken) else "handover", detail)
        self._world.upper.on_path(self._end.radio.index, True, is_ordered)

    def on_lost(self, is_news: bool) -> None:
        path, client = self._standing.path, self._role.client
        if is_news and path is not None:
            self._end.radio.agenda.attend([])
            self._end.keeps_sps = self.change is None
            if path.is_cut:
                self._routes.close()
            else:
                path.neighbour.forget()
                self._end.outbox.withdraw_on(path.link)
            if client is not None:
                self._role.tell_path_is_gone(client.node, client.bss, client.aid)
            self._world.upper.on_path(self._end.radio.index, False, False)
        self._fail_over()

    def on_mended(self) -> None:
        client = self._role.client
        if client is not None:
            self._end.outbox.withdraw_if(
                lambda each: each.link is client.pair.link.back and each.body.ends_path
            )
        self._end.keeps_sps = True
        self._backup.forget_tries()
        self._routes.open()
        self._world.upper.on_path(self._end.radio.index, True, False)

    def rejoin(self, cause: str) -> None:
        """Its AP does not know it any more."""
        standing, path = self._standing, self._standing.path
        assert path is not None
        if not standing.is_lost:
            standing.log("link_lost", cause)
            self._world.upper.on_path(self._end.radio.index, False, False)
        self._attachment.detach()
        if self.change is None or not self.change.is_asking:
            self._abandon_order()
            self.join(path.neighbour, "rejoin")

    def give_up_place(self) -> None:
        path = self._standing.path
        if path is not None:
            self._abandon_order()
            self._role.release()
            self.start_over()
            self._end.outbox.post(
                QueuedFrame(path.link, path.bss, Disassociation(REASON_LEAVING), urgent=True)
            )

    def start_over(self) -> None:
        """Give up the association, and scan."""
        self.leave()
        self._standing.log("scanning")
        self._world.upper.on_path(self._end.radio.index, False, False)
        self._scanner.start()

    def leave(self) -> None:
        """Go without a word. The AP finds out when the station stays silent."""
        self.cancel()
        self._attachment.detach()
        self._role.forget(keeps_frames=True)
        self._backup.forget_tries()
        self._listening.train_with(None)
        self._standing.is_suspended = False

    def _has_asked(self, sender: int, response: AssociationResponse) -> bool:
        change = self.change
        return (
            change is not None
            and change.is_asking
            and change.neighbour.peer.index == sender
            and change.bss.index == response.ap
        )

    def _is_to_follow(self, sender: int, response: AssociationResponse) -> bool:
        path = self._standing.path
        if path is None or path.relay != sender or response.status != STATUS_SUCCESS:
            return False
        return path.neighbour.bss is not None and path.neighbour.bss.index == response.ap

    def _abandon_order(self) -> None:
        is_ordered = self.change is not None and self.change.reason == "order"
        self.cancel()
        if is_ordered:
            self._report_failure("the path changed meanwhile")

    def _report_failure(self, cause: str) -> None:
        self._world.upper.on_move_failed(self._end.radio.index, cause)
        self._world.upper.on_path(self._end.radio.index, False, True)

    def _failed(self, change: PathChange, cause: str) -> None:
        self.cancel()
        if change.reason == "order":
            self._report_failure(cause)
        if self.change is not None:
            return
        if self._standing.path is not None:
            if self._standing.is_lost:
                self._fail_over()
        elif change.reason == "scan":
            self._scanner.resume()
        elif not self._fail_over():
            self.start_over()

    def _fail_over(self) -> bool:
        change = self.change
        if change is not None:
            change.hurry()
            if change.reason != "order" or change.is_asking:
                return False
        choice = self._backup.take()
        if choice is None:
            return False
        self._abandon_order()
        self.join(*choice)
        return True
