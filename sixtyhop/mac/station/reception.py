"""Where each frame that reaches a station goes, and what it does at the times that it keeps."""

from collections.abc import Callable

from sixtyhop.mac.access.announce import Announce
from sixtyhop.mac.access.end import End
from sixtyhop.mac.access.owner import Owner
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.signal import Signal
from sixtyhop.mac.beamforming.beamformed import Beamformed
from sixtyhop.mac.frames.bodies import (
    AddbaRequest,
    AddbaResponse,
    AssociationResponse,
    Body,
    Disassociation,
    QosNull,
    Unicast,
)
from sixtyhop.mac.frames.management import STATUS_SUCCESS
from sixtyhop.mac.frames.relay_bodies import RlsTeardown
from sixtyhop.mac.station.attachment import Attachment
from sixtyhop.mac.station.escort import HOLD_PERIODS
from sixtyhop.mac.station.link_monitor import LinkMonitor
from sixtyhop.mac.station.link_switching.client import SwitchingClient
from sixtyhop.mac.station.listening import Listening
from sixtyhop.mac.station.messages import Messages
from sixtyhop.mac.station.neighbours import Neighbours
from sixtyhop.mac.station.path import Path, Standing
from sixtyhop.mac.station.relaying import Relaying
from sixtyhop.mac.station.roaming import Roaming
from sixtyhop.mac.station.routes import Routes


class StationReception(Owner):
    """A station's receive path."""

    def __init__(
        self,
        end: End,
        standing: Standing,
        neighbours: Neighbours,
        routes: Routes,
        listening: Listening,
        monitor: LinkMonitor,
        attachment: Attachment,
        roaming: Roaming,
        messages: Messages,
        relaying: Relaying,
        switching: SwitchingClient,
    ) -> None:
        self._end = end
        self._standing = standing
        self._neighbours = neighbours
        self._routes = routes
        self._listening = listening
        self._monitor = monitor
        self._attachment = attachment
        self._roaming = roaming
        self._messages = messages
        self._relaying = relaying
        self._switching = switching
        # What it was told in this interval's ATI.
        self._announce: Announce | None = None

    def facing(self, bss: Bss) -> Signal | None:
        """The signal that it points its beam at in that BSS's CBAPs."""
        radio, path, change = self._end.radio, self._standing.path, self._roaming.change
        if radio.listens_to_all:
            return None
        if change is not None and change.bss is bss:
            return change.neighbour.link.back.steered if radio.agenda.home is not bss else None
        return path.link.back.steered if path is not None and path.bss is bss else None

    def accepts(self, sender: int, body: Body) -> bool:
        # An Ack would complete a move that the station has given up.
        if isinstance(body, AssociationResponse) and body.station == self._end.radio.index:
            return body.status != STATUS_SUCCESS or self._roaming.awaits(sender, body)
        return True

    def on_frame(self, sender: int, bss: Bss, body: Body) -> None:
        own, path = self._end.radio.index, self._standing.path
        if isinstance(body, Announce):
            self._take_announce(sender, body)
        elif isinstance(body, Unicast):
            self._messages.forward(body, sender)
        elif isinstance(body, (AddbaRequest, AddbaResponse)):
            self._end.take_addba(sender, bss, body)
        elif isinstance(body, AssociationResponse) and body.station == own:
            self._roaming.on_response(sender, body)
        elif sender > own:
            self._relaying.from_client(sender, bss, body)
        elif isinstance(body, Disassociation):
            if path is not None and path.link.receiver.index == sender:
                self._roaming.rejoin("its AP does not know it")
        elif self._end.radio.role == "relay":
            self._relaying.from_ap(sender, bss, body)
        elif path is not None and path.relay == sender:
            self._take_from_relay(path, body)
        else:
            self._switching.on_frame(sender, body)

    def on_stranger(self, sender: int, bss: Bss) -> None:
        if sender > self._end.radio.index:
            self._relaying.on_stranger(sender, bss)

    def pair_with(self, peer: int) -> Beamformed:
        return self._neighbours.of(peer)

    def on_dti(self) -> None:
        end, path, announce = self._end, self._standing.path, self._announce
        assert path is not None
        bss, self._announce = path.bss, None
        if self._listening.saw_restart:
            self._roaming.rejoin("its AP has restarted")
            return
        if announce is not None and path.since < bss.tbtt:
            end.follow(None if self._standing.is_held else announce.plan, bss.tbtt)
            is_repeat_new = self._listening.beacon_heard_at < bss.tbtt
            contents = [*announce.repeated, *announce.contents] if is_repeat_new else announce.contents
            if contents:
                bss.world.upper.on_notices(end.radio.index, path.neighbour.peer.index, contents, False)
        else:
            end.follow(end.plan if end.plan is not None and end.plan.is_pseudo_static else None, bss.tbtt)
        if self._standing.path is path:
            self._monitor.header_passed(path, announce is not None)

    def on_polling_round(self, last_round_at: int) -> None:
        self._monitor.on_polling_round(last_round_at)

    def on_relay_sweep(self, abft_frames: int, on_newcomer: Callable[[], None]) -> None:
        self._relaying.sweep.send(abft_frames, on_newcomer)

    def stands_by_for(self, client: int) -> bool:
        return self._relaying.switching.stands_by_for(client)

    def on_link_switched(self, client: int, relay: int, to_relay: bool) -> None:
        standing, path, relay_link = self._standing, self._standing.path, self._end.relay_link
        if relay == self._end.radio.index:
            self._relaying.switching.on_switched(to_relay)
        elif path is not None and relay_link is not None:
            direct = self._neighbours.of(path.bss.index)
            self._attachment.switch_link(
                self._neighbours.of(relay) if to_relay else direct, relay_link.amplifies
            )
            standing.has_failed_over = to_relay
            if to_relay:
                direct.forget()
            standing.log("link_switched", "to its relay" if to_relay else "to the direct link")
            path.bss.world.upper.on_path(client, True, False)

    def _take_announce(self, sender: int, announce: Announce) -> None:
        path = self._standing.path
        if path is None or path.link.receiver.index != sender:
            return
        if announce.bss is not None:
            path.neighbour.bss = announce.bss
        elif announce.plan is not None:
            self._announce = announce
            if path.is_cut:
                # Its relay would not pass this on without a path for it.
                path.is_cut = False
                self._monitor.note(True, path.bss.events.now)

    def _take_from_relay(self, path: Path, body: Body) -> None:
        standing, events = self._standing, path.bss.events
        if isinstance(body, RlsTeardown):
            path.is_cut = True
            self._routes.close()
            self._monitor.lose("its relay has no path for it")
        elif isinstance(body, QosNull):
            standing.held_since, standing.held_until = (
                events.now,
                events.now + HOLD_PERIODS * path.bss.cbap_period,
            )
            self._routes.close()
            self._end.follow(None, 0)
            events.at(standing.held_until, self._routes.open)
