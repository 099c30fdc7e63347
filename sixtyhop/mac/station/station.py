"""A client or a relay: its path, its flows and the orders that it takes."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sixtyhop.core.time import NEVER
from sixtyhop.core.trace import TraceSource
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.link import Link
from sixtyhop.mac.air.queued_frame import QueuedFrame
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.air.signal import Signal
from sixtyhop.mac.beamforming.training import refine_by_contention
from sixtyhop.mac.node import Node, NodeSpec
from sixtyhop.mac.packets.flow import Flow
from sixtyhop.mac.station import escort
from sixtyhop.mac.station.backup import Backup
from sixtyhop.mac.station.link_monitor import LinkMonitor
from sixtyhop.mac.station.link_switching.relay_link import RelayLink
from sixtyhop.mac.station.listening import ABSENCE_MARGIN, SweepListener
from sixtyhop.mac.station.neighbours import Neighbour
from sixtyhop.mac.station.path_change import PathChange, Reason
from sixtyhop.mac.station.scanning import Scanner
from sixtyhop.mac.station.turned_away import TurnedAway
from sixtyhop.mac.traces import PathEvent
from sixtyhop.mac.transfer.hop import Hop

if TYPE_CHECKING:
    from sixtyhop.mac.ap.access_point import AccessPoint
    from sixtyhop.mac.ap.schedule import Plan
    from sixtyhop.mac.network import Network


class Station(Node):
    """`ap` is its relay's if it has one. `primary` is its link to that relay, or else to its AP."""

    primary: Link

    def __init__(self, network: Network, index: int, spec: NodeSpec) -> None:
        super().__init__(network, index, spec)
        self.legacy = spec.legacy
        self.payload_bytes = spec.payload_bytes
        self.flows: list[Flow] = []
        self.ap: AccessPoint | None = None
        self.relay: Station | None = None
        self.client: Station | None = None
        self.former_ap: AccessPoint | None = None
        #: The one AP that it will join, under a policy that never moves anyone.
        self.pinned_ap: AccessPoint | None = None
        #: The first hop of each flow.
        self.routes: list[Hop] = []
        self.neighbours: dict[int, Neighbour] = {}
        #: Those whose figures have changed, by node. The layer above empties it.
        self.changed_neighbours: dict[int, Neighbour] = {}
        self.change: PathChange | None = None
        #: The schedule that it has been told.
        self.plan: Plan | None = None
        #: Frames, either way on its own link, that wait for its next SP.
        self.frames_for_sp: list[QueuedFrame] = []
        self.attached_at = 0
        #: When it began the move that gave it its path.
        self.move_started = 0
        self.heard_beacon = False
        self.is_suspended = False
        #: Whether its path is a backup that it fell back on.
        self.has_failed_over = False
        self.relay_sweeps = 0
        self.watch = LinkMonitor(self)
        self.backup = Backup(self)
        switches = (
            network.options.relaying.link_switching != "off" and self.role == "client" and not self.legacy
        )
        self.relay_link = RelayLink(self) if switches else None
        #: A relay's part in another station's `relay_link`.
        self.stands_by_for: Station | None = None
        #: A relay's.
        self.turned_away = TurnedAway()
        self.scanner = Scanner(self)
        self.listener = SweepListener(self)
        self.facing = self._facing
        self.path_trace = TraceSource(
            "a PathEvent when this station joins, moves, loses its link or recovers"
        )
        self._last_path: tuple[AccessPoint, Station | None] | None = None
        self._promised_to: Station | None = None
        self._promised_until = 0
        self._ticks = self.aps_known = 0

    @property
    def pair(self) -> Neighbour:
        return self.neighbours[self.primary.receiver.index]

    @property
    def training_target(self) -> Radio | None:
        return self.listener.training_target

    @training_target.setter
    def training_target(self, peer: Radio | None) -> None:
        self.listener.train_with(peer)

    @property
    def may_use_relay(self) -> bool:
        return self.role == "client" and not self.legacy and self.network.options.uses_relays

    @property
    def has_path_beyond_peer(self) -> bool:
        relay = self.relay
        return relay is None or (relay.client is self and relay.ap is self.ap and not relay.watch.is_lost)

    @property
    def is_served(self) -> bool:
        """Whether, for all that it knows, it has a working path."""
        return (
            self.ap is not None
            and not (self.watch.is_lost or self.is_suspended)
            and self.has_path_beyond_peer
        )

    def neighbour(self, peer: Radio) -> Neighbour:
        if peer.index not in self.neighbours:
            self.neighbours[peer.index] = Neighbour(self, peer)
            self.aps_known += peer.role == "ap"
        return self.neighbours[peer.index]

    def log(self, event: str, detail: str = "") -> None:
        ap, relay = ("" if node is None else node.name for node in (self.ap, self.relay))
        self.path_trace.fire(PathEvent(self.events.now, event, self.name, ap, relay, detail))

    # Orders

    def change_path(self, peer: Radio) -> bool:
        """Move to that AP or relay. False if it is busy with a move or a failure, or the relay is unserved."""
        bss = self.network.bss_of(peer)
        if bss is None or self.ap is None or self.watch.is_lost or self.change is not None:
            return False
        self.join(self.neighbour(peer), bss, "order")
        return True

    def suspend(self, suspended: bool) -> None:
        """Stay associated but carry no data, or carry data again."""
        if suspended != self.is_suspended and self.ap is not None:
            self.is_suspended = suspended
            self.close_routes()
            self.open_routes()
            self.log("suspended" if suspended else "resumed")

    def release_client(self) -> None:
        """A relay stops relaying, and says so."""
        if self.client is not None:
            escort.tell_path_is_gone(self)
            self.client.close_routes()
            self.client = None

    def switch(self, on: bool) -> None:
        if on == self.alive:
            return
        if not on:
            if self.change is not None:
                self.change.cancel()
            self.watch.end_outage(event="")
            self.scanner.stop()
            self._leave()
            self.backup.keep(None)
            for neighbour in self.neighbours.values():
                neighbour.forget()
                neighbour.beams = None
            self.former_ap = None
        super().switch(on)
        self.log("switched_on" if on else "switched_off")
        if on:
            self.scanner.start()

    # The path

    def join(self, neighbour: Neighbour, bss: AccessPoint, reason: Reason) -> None:
        if self.change is not None:
            self.change.cancel()
        relay = neighbour.peer if isinstance(neighbour.peer, Station) else None
        self.change = PathChange(self, neighbour, bss, relay, reason)
        self.change.start()

    def attach(self, neighbour: Neighbour, ap: AccessPoint, relay: Station | None) -> None:
        """Take the new path. Packets that were on the old one follow."""
        old_ap, client = self.ap, self.client
        self._detach()
        if old_ap is not None and old_ap is not ap:
            old_ap.roster.drop_later(self, self.network.backbone_delay)
        self.ap = ap
        self.agenda.settle_in(ap.bss)
        self._take_link(neighbour.link, relay)
        self.attached_at, self.heard_beacon = self.events.now, True
        self.scanner.stop()
        if not self.network.options.signalling:
            self.pinned_ap = ap
        if self.backup.neighbour is neighbour:
            self.backup.keep(None)
        ap.roster.enrol(self)
        self.open_routes()
        if client is not None and client.ap is ap:
            client.open_routes()
        elif client is not None:
            escort.Escort(self, client, ap).start()
        self.edca.refresh()

    def use_link(self, link: Link, relay: Station | None) -> None:
        """Change between the direct link and the relay link, within one BSS and without a word."""
        assert self.ap is not None
        self._drop_link()
        self._take_link(link, relay)
        self.has_failed_over = relay is not None
        self.ap.roster.note_change()

    def _take_link(self, link: Link, relay: Station | None) -> None:
        self.primary, self.relay = link, relay
        link.monitor = link.back.monitor = self.watch
        self.pair.is_in_use = True
        if relay is not None:
            relay.client, relay._promised_to = self, None

    def keep_for_sp(self, frame: QueuedFrame) -> None:
        """A frame for which no SP has come within an interval contends after all."""
        if frame.bss.announces_sps and self.routes and self.relay_link is None:
            frame.not_before = self.events.now + frame.bss.interval
            frame.expires_at += frame.bss.interval
            self.frames_for_sp.append(frame)
        else:
            self.network.post(frame)

    def _release_frames(self, due_by: int) -> None:
        frames = self.frames_for_sp
        while frames and frames[0].not_before <= due_by:
            frame = frames.pop(0)
            frame.not_before = 0
            if self.alive and frame.link.sender.alive and not self.watch.is_lost:
                self.network.post(frame)

    def _drop_link(self) -> None:
        self._release_frames(NEVER)
        self.primary.monitor = self.primary.back.monitor = None
        self.pair.is_in_use = False
        if self.relay is not None and self.relay.client is self:
            self.relay.client = None

    def on_path_changed(self, change: PathChange, detail: str) -> None:
        assert self.ap is not None
        path, last = (self.ap, self.relay), self._last_path
        self._last_path, self.move_started = path, change.started
        if change.reason != "follow":
            self.has_failed_over = change.is_fail_over
        if change.reason != "order" or not all(flow.saturated for flow in self.flows):
            self.contend_until_scheduled()
        if change.reason == "backup":
            self.log("backup_used", detail)
        self.log("associated" if last in (None, path) else "handover", detail)
        self.network.upper.on_path(self.index, True, change.reason == "order")

    def start_warm(self, neighbour: Neighbour, ap: AccessPoint, relay: Station | None) -> None:
        """Begin associated and trained, with Block Ack agreements in place."""
        self.attach(neighbour, ap, relay)
        self._last_path, self.attached_at = (ap, relay), -1
        for link in (self.primary, self.primary.back):
            link.measure(ap.bss.medium.band)
        for hop in self.hops():
            hop.agree()
            if not hop.flow.saturated and hop.flow.next_arrival() >= ap.interval:
                hop.reported_backlog = 0
        self.log("associated", "warm start")

    def on_path_change_failed(self, change: PathChange) -> None:
        if change.reason == "order":
            self.network.upper.on_path(self.index, False, True)
        if self.ap is None:
            self.scanner.resume()
        elif change.reason == "follow":
            self.watch.lose("its AP has restarted")
        elif self.watch.is_lost:
            self.fail_over()

    def on_path_lost(self) -> None:
        if self.has_path_beyond_peer:
            self.pair.forget()
            for link in (self.primary, self.primary.back):
                access = self.network.outbox_of(link)
                for frame in [each for each in access.frames if each.link is link and each.on_done is None]:
                    access.withdraw(frame)
        if self.client is not None:
            escort.tell_path_is_gone(self)
        self.network.upper.on_path(self.index, False, False)

    def fail_over(self) -> None:
        change = self.change
        if change is not None and (change.reason != "order" or change.is_asking):
            return
        is_reserved = self.backup.is_ready
        neighbour = self.backup.take()
        if neighbour is None or neighbour.bss is None:
            return
        if change is not None:
            change.cancel()
            self.network.upper.on_path(self.index, False, True)
        self.join(neighbour, neighbour.bss, "backup" if is_reserved else "stored beams")

    def start_over(self) -> None:
        """Give up the association, and scan."""
        self._leave()
        self.log("scanning")
        self.network.upper.on_path(self.index, False, False)
        self.scanner.start()

    def offer_relaying(self, client: Station) -> bool:
        """Whether this relay can carry that client. If so, it waits an interval for no other."""
        now = self.events.now
        is_promised = self._promised_to not in (None, client) and now < self._promised_until
        if is_promised or self.client not in (None, client) or not self.is_served or self.ap is None:
            return False
        self._promised_to, self._promised_until = client, now + self.ap.interval
        return True

    def hops(self) -> list[Hop]:
        routes = self.routes if self.relay_link is None else [*self.routes, *self.relay_link.detours.values()]
        return [hop for first in routes for hop in (first, first.onward) if hop is not None]

    def open_routes(self) -> None:
        ap = self.ap
        if ap is None or self.routes or self.is_suspended or not self.has_path_beyond_peer:
            return
        upward = [self.primary] if self.relay is None else [self.primary, self.relay.primary]
        self.routes = [self.make_route(flow, upward) for flow in self.flows]
        if not ap.bss.uses_sps or not ap.bss.cbap_is_short:
            self.contend_until_scheduled()

    def make_route(self, flow: Flow, upward: list[Link]) -> Hop:
        """The first of a flow's hops over these links, which lead from the station to its AP."""
        assert self.ap is not None
        hops: list[Hop] = []
        for link in upward if flow.uplink else [link.back for link in reversed(upward)]:
            hops.append(hop := Hop(self, flow, link, self.ap.bss, hops[-1] if hops else None))
            self.network.ends[link.sender.index].edca.add_hop(hop)
        return hops[0]

    def close_route(self, first: Hop) -> None:
        for hop in (first.onward, first):
            if hop is not None:
                hop.flow.take_back(hop.close())
                self.network.ends[hop.link.sender.index].edca.remove_hop(hop)

    def contend_until_scheduled(self) -> None:
        if self.relay_link is not None and self.relay_link.is_switched:
            return
        for hop in self.hops():
            # Between SPs a failure is most likely a collision, and says nothing of the link.
            hop.contends, hop.tests_link = True, not hop.bss.uses_sps
            hop.bss.waiting[hop.link.sender.index] = None
            self.network.ends[hop.link.sender.index].edca.refresh()

    def close_routes(self) -> None:
        if self.relay_link is not None:
            self.relay_link.tear_down()
        for first in self.routes:
            self.close_route(first)
        self.routes = []

    def _detach(self) -> None:
        self.close_routes()
        if self.client is not None:
            self.client.close_routes()
        if self.ap is not None:
            self._drop_link()
            self.ap.bss.followers.pop(self.index, None)
            self.former_ap = self.ap
        self.ap = self.relay = self.plan = None
        self.agenda.settle_in(None)
        self.watch.reset()
        self.backup.tried.clear()

    def _leave(self) -> None:
        """Go without a word. The AP finds out when the station stays silent."""
        ap = self.ap
        self._detach()
        self.client = self.training_target = None
        self.is_suspended = False
        if ap is not None:
            ap.roster.drop_later(self, ap.interval)

    # The radio

    def _facing(self, bss: Bss) -> Signal | None:
        # A relay must hear clients too.
        if self.role == "relay" and (self.client is not None or self.network.options.uses_relays):
            return None
        if self.change is not None and self.change.ap.bss is bss:
            return self.change.neighbour.link.back.steered if self.agenda.home is not bss else None
        return self.primary.back.steered if self.agenda.home is bss else None

    def tick(self) -> None:
        """Once a beacon interval, at the station's own phase."""
        self.events.after(self.network.interval, self.tick)
        if not self.alive:
            return
        self._ticks += 1
        self._release_frames(self.events.now)
        self.listener.plan()
        if self.change is not None:
            self.change.on_tick()
        elif not self.watch.is_lost:
            self.training_target = None
        if self.ap is not None:
            neighbour, period = self.pair, self.settings.retrain_intervals
            if period and (self._ticks + 7 * self.index) % period == 0:
                neighbour.ask_for_sweep()
            neighbour.training_due = neighbour.training_due or neighbour.sectors_to_sweep > 0
            if not self.watch.is_lost:
                self.backup.tick()
                if neighbour.training_due and not self.routes:
                    refine_by_contention(neighbour, self.ap.bss, self.outbox)
            if self.relay_link is not None:
                self.relay_link.tick()
            bss = None if self.training_target is None else self.network.bss_of(self.training_target)
            if bss is not None and bss is not self.ap:
                end = bss.bss.next_tbtt + bss.bss.sweeps_chips + ABSENCE_MARGIN
                self.agenda.plan_absence(bss.bss.next_tbtt, end, self.events.now)
        self.network.upper.on_tick(self.index)
