"""An AP between its stations and the backbone."""

from sixtyhop.mac.access.end import End
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.queued_frame import QueuedFrame
from sixtyhop.mac.ap.distribution import Distribution, Portal
from sixtyhop.mac.ap.members import Members
from sixtyhop.mac.ap.paths import Paths
from sixtyhop.mac.frames.bodies import Unicast


class Forwarding(Portal):
    """Passes unicasts on, to a member or to another AP, and acts on the backbone's word of stations."""

    def __init__(
        self, end: End, bss: Bss, members: Members, paths: Paths, distribution: Distribution
    ) -> None:
        self._end = end
        self._bss = bss
        self._members = members
        self._paths = paths
        self._distribution = distribution
        distribution.portals.append(self)

    def on_joined_elsewhere(self, station: int, joined_at: int) -> None:
        self._members.turned_away.forget(station)
        member = self._members.all.get(station)
        if member is not None and member.joined_at <= joined_at:
            self._paths.drop(member)

    def on_downlink_changed(self, station: int) -> None:
        member = self._members.all.get(station)
        if member is not None:
            self._paths.update_downlink(member)

    def on_unicast(self, body: Unicast, crossed_air: bool) -> None:
        bss, distribution, to = self._bss, self._distribution, body.destination
        if not self._end.radio.alive:
            return
        member = self._members.all.get(to)
        if to == bss.index:
            bss.world.upper.on_unicast(to, body.content, crossed_air)
        elif member is None:
            ap = to if to < len(distribution.portals) else distribution.under.get(to, bss.index)
            if ap != bss.index:
                distribution.send_unicast(ap, body, crossed_air)
        elif not member.is_cut_off:
            next_hop = member.relay or member
            frame = QueuedFrame(next_hop.pair.link.back, bss, body)
            if body.can_wait and bss.announces_sps and next_hop.routes and next_hop.relay_link is None:
                self._end.outbox.keep_for_sp(frame)
            else:
                self._end.outbox.post(frame)
