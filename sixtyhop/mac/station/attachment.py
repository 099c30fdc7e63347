"""What a station sets up when it takes a path, and takes down when it leaves one."""

from sixtyhop.core.time import NEVER
from sixtyhop.mac.access.end import End
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.station.link_monitor import LinkMonitor
from sixtyhop.mac.station.link_switching.client import SwitchingClient
from sixtyhop.mac.station.neighbours import Neighbour
from sixtyhop.mac.station.path import Path, Standing
from sixtyhop.mac.station.relay_admission import RelayAdmission
from sixtyhop.mac.station.relay_role import RelayRole
from sixtyhop.mac.station.routes import Routes


class Attachment:
    """Ties a station's radio, hops and monitor to its path."""

    def __init__(
        self,
        end: End,
        standing: Standing,
        routes: Routes,
        monitor: LinkMonitor,
        role: RelayRole,
        admission: RelayAdmission,
        switching: SwitchingClient,
    ) -> None:
        self._end = end
        self._standing = standing
        self._routes = routes
        self._monitor = monitor
        self._role = role
        self._admission = admission
        self._switching = switching

    def attach(self, neighbour: Neighbour, bss: Bss, aid: int) -> None:
        """Take the new path, whose routes the caller opens. Packets that were on the old one follow."""
        radio = self._end.radio
        self.detach()
        self._standing.path = path = Path(bss, aid, neighbour)
        radio.agenda.settle_in(bss)
        self._end.join(bss)
        bss.stations[radio.index] = None
        self._take_link(path)

    def detach(self) -> None:
        end, standing, path = self._end, self._standing, self._standing.path
        if path is None:
            return
        self._routes.close()
        self._switching.tear_down()
        self._admission.withdraw()
        self._role.suspend()
        if standing.is_lost:
            end.outbox.withdraw_on(path.link)
        end.outbox.release_kept(NEVER)
        # What needs the association would now be out of place.
        end.outbox.withdraw_if(lambda each: each.link is path.link and each.needs_association)
        self._drop_link(path)
        end.inbox.forget(path.bss.index)
        end.radio.peers.discard(path.bss.index)
        del path.bss.stations[end.radio.index]
        standing.path, standing.held_until = None, 0
        end.radio.agenda.settle_in(None)
        end.follow(None, 0)

    def switch_link(self, neighbour: Neighbour, amplifies: bool) -> None:
        """Change between the direct link and the relay link, within one BSS and without a word."""
        path = self._standing.path
        assert path is not None
        if not amplifies:
            self._routes.close()
            self._end.inbox.forget(path.neighbour.peer.index)
        self._drop_link(path)
        path.go_by(neighbour)
        self._take_link(path)
        self._routes.open(contends=False)

    def _take_link(self, path: Path) -> None:
        path.link.monitor, path.neighbour.is_in_use = self._monitor, True
        self._end.radio.peers.update((path.bss.index, path.neighbour.peer.index))

    def _drop_link(self, path: Path) -> None:
        path.link.monitor, path.neighbour.is_in_use = None, False
        if path.neighbour.peer.role == "relay":
            self._end.inbox.forget(path.relay)
            self._end.radio.peers.discard(path.relay)
        self._monitor.reset()
