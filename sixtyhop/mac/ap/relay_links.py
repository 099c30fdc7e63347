"""An AP's part in its clients' relay links: it lists relays, and is the far end."""

from collections.abc import Callable

from sixtyhop.mac.access.end import End
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.queued_frame import QueuedFrame
from sixtyhop.mac.ap.member import Member
from sixtyhop.mac.ap.members import Members
from sixtyhop.mac.ap.paths import Paths
from sixtyhop.mac.frames.bodies import Body
from sixtyhop.mac.frames.relay_bodies import (
    RlsAnnouncement,
    RlsRequest,
    RlsResponse,
    RlsTeardown,
    SearchRequest,
    SearchResponse,
)


class RelayLinks:
    """Answers its members' relay frames. `expect_newcomer` opens the short CBAPs in which clients reach relays."""

    def __init__(
        self, end: End, bss: Bss, members: Members, paths: Paths, expect_newcomer: Callable[[], None]
    ) -> None:
        self._end = end
        self._bss = bss
        self._members = members
        self._paths = paths
        self._expect_newcomer = expect_newcomer

    def on_frame(self, sender: Member, body: Body) -> None:
        if isinstance(body, SearchRequest):
            self._list_relays(sender)
        elif isinstance(body, RlsRequest):
            self._answer(sender, RlsResponse(body.ends))
        elif isinstance(body, RlsAnnouncement) and sender.relay is None:
            sender.relay_link = self._end.relay_link_of(sender.node)
        elif isinstance(body, RlsTeardown):
            self._tear_down(sender, body)

    def on_switched(self, client: int, relay: int, to_relay: bool) -> None:
        member, helper = self._members.all.get(client), self._members.all.get(relay)
        if member is not None and not member.is_cut_off and (helper is not None or not to_relay):
            member.relay_link = self._end.relay_link_of(client)
            self._paths.switch(member, helper if to_relay else None)

    def _list_relays(self, client: Member) -> None:
        members = self._members.all.values()
        taken = {each.relay_link.relay for each in members if each.relay_link is not None}
        free = {
            each.node: each.aid
            for each in members
            if each.radio.role == "relay"
            and not (each.legacy or each.is_silent or each.traffic.is_suspended)
            and each.client is None
            and each.node not in taken
        }
        if free:
            self._expect_newcomer()
        self._answer(client, SearchResponse(free))

    def _tear_down(self, sender: Member, body: RlsTeardown) -> None:
        if sender.node != body.ends.client:
            if sender.client is not None and sender.client.node == body.ends.client:
                self._paths.drop(sender.client, tells_relay=False)
        elif sender.is_switched:
            self._paths.cut_off(sender)
            self._members.note_change()
        else:
            sender.relay_link = None

    def _answer(self, member: Member, body: Body) -> None:
        self._end.outbox.post(QueuedFrame(self._end.pair_with(member.node).link.back, self._bss, body))
