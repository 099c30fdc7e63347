"""Where each frame that reaches an AP goes."""

from sixtyhop.mac.access.end import End
from sixtyhop.mac.access.owner import Owner
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.ap.admission import Admission
from sixtyhop.mac.ap.forwarding import Forwarding
from sixtyhop.mac.ap.members import Members
from sixtyhop.mac.ap.paths import Paths
from sixtyhop.mac.ap.relay_links import RelayLinks
from sixtyhop.mac.frames.bodies import (
    AddbaRequest,
    AddbaResponse,
    AssociationRequest,
    Body,
    Disassociation,
    QosNull,
    RelayNotices,
    Unicast,
)


class ApReception(Owner):
    """An AP's receive path."""

    def __init__(
        self,
        end: End,
        members: Members,
        paths: Paths,
        admission: Admission,
        forwarding: Forwarding,
        relay_links: RelayLinks,
    ) -> None:
        self._end = end
        self._members = members
        self._paths = paths
        self._admission = admission
        self._forwarding = forwarding
        self._relay_links = relay_links

    def on_frame(self, sender: int, bss: Bss, body: Body) -> None:
        member = self._members.all.get(sender)
        if isinstance(body, Unicast):
            self._forwarding.on_unicast(body, True)
        elif isinstance(body, RelayNotices):
            bss.world.upper.on_relay_notices(bss.index, sender, body.content)
        elif isinstance(body, AssociationRequest):
            self._admission.on_request(sender, body)
        elif member is None:
            return
        elif isinstance(body, QosNull):
            self._admission.on_null(sender, body)
        elif isinstance(body, (AddbaRequest, AddbaResponse)):
            self._end.take_addba(sender, bss, body)
        elif isinstance(body, Disassociation):
            self._paths.drop(member)
        else:
            self._relay_links.on_frame(member, body)

    def on_stranger(self, sender: int, bss: Bss) -> None:
        self._admission.on_stranger(sender)

    def on_link_switched(self, client: int, relay: int, to_relay: bool) -> None:
        self._relay_links.on_switched(client, relay, to_relay)
