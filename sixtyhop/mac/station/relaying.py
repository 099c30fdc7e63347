"""Where each frame goes that reaches a station as a relay."""

from sixtyhop.mac.access.end import End
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.beamforming.audience import Audience
from sixtyhop.mac.frames.bodies import AssociationRequest, AssociationResponse, Body, Disassociation, QosNull
from sixtyhop.mac.frames.relay_bodies import RlsTeardown
from sixtyhop.mac.station.escort import Escort
from sixtyhop.mac.station.link_switching.relay import SwitchingRelay
from sixtyhop.mac.station.path import Standing
from sixtyhop.mac.station.relay_admission import RelayAdmission
from sixtyhop.mac.station.relay_role import RelayRole
from sixtyhop.mac.station.relay_sweep import RelaySweep
from sixtyhop.mac.station.routes import Routes


class Relaying:
    """The parts that make a station a relay, and their receive path. In a client they stay idle."""

    def __init__(self, end: End, standing: Standing, routes: Routes, audience: Audience) -> None:
        self.role = RelayRole(end, standing)
        self.admission = RelayAdmission(end, standing, self.role)
        self.escort = Escort(end, standing, routes, self.role, self.admission)
        self.switching = SwitchingRelay(end, standing, self.role)
        self.sweep = RelaySweep(standing, audience)
        self._standing = standing

    def from_client(self, sender: int, bss: Bss, body: Body) -> None:
        role = self.role
        is_own = role.client is not None and role.client.node == sender
        if isinstance(body, AssociationRequest):
            self.admission.on_request(bss, body)
        elif isinstance(body, QosNull) and is_own:
            self.admission.take_up(sender, bss)
            role.take_traffic(body.traffic)
        elif isinstance(body, Disassociation) and is_own:
            role.release(tells_client=False)
        elif isinstance(body, RlsTeardown):
            self.switching.on_teardown(sender)
        else:
            self.switching.on_frame(sender, bss, body)

    def from_ap(self, sender: int, bss: Bss, body: Body) -> None:
        """About a client."""
        path, client = self._standing.path, self.role.client
        if path is None or path.bss is not bss:
            return
        if isinstance(body, AssociationResponse):
            if client is not None and client.node == body.station and self.escort.is_due:
                self.escort.on_response(bss, body)
            else:
                self.admission.on_response(bss, body)
        elif isinstance(body, RlsTeardown):
            if client is not None and client.node == body.ends.client and client.is_vouched_for:
                self.role.forget()
        else:
            self.switching.on_frame(sender, bss, body)

    def on_stranger(self, sender: int, bss: Bss) -> None:
        self.admission.take_up(sender, bss)
        if self.role.client is None or self.role.client.node != sender:
            self.role.tell_path_is_gone(sender, bss)
