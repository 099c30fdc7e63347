"""What management frames say. The addressee is handed the record, and a capture gets its octets.

Nodes are numbers here, where the octets have addresses or AIDs.
"""

from typing import Final, NamedTuple

import attrs

from sixtyhop.core.time import NEVER
from sixtyhop.mac.frames import action, data, elements, management
from sixtyhop.mac.frames.fields import BLOCK_ACK_WINDOW, node_address
from sixtyhop.mac.frames.management import Header

SSID: Final = b"sixtyhop"
#: A relay that is taken asks a client to come back after this long.
COMEBACK_TU: Final = 12


class Body:
    """The body of one frame. One that `needs_association` is ignored unless the addressee knows its sender."""

    needs_association = False
    #: Whether it tells of a path that is gone, and so is out of date once there is one.
    ends_path = False

    def psdu_bytes(self) -> int:
        raise NotImplementedError

    def encode(self, header: Header) -> bytes:
        raise NotImplementedError


class Urgency(NamedTuple):
    """A station's flows that have a deadline, in one direction."""

    #: The shortest, in chips.
    deadline: int
    #: That of their lowest category.
    priority: int
    #: The mean rate of all its flows from that priority up, since those go first.
    rate_mbps: float


class Elasticity(NamedTuple):
    """A station's flows in one direction, of which some wait for feedback or are that feedback."""

    #: The mean rate of those that wait for it; infinite if one is greedy, and takes all that it can get.
    rate_mbps: float
    is_only_feedback: bool


class Tspec(NamedTuple):
    """A traffic specification: what a station tells its AP of its flows."""

    sends: bool
    receives: bool
    is_suspended: bool
    sp_period_ms: float | None
    #: How often its flows need an SP, in chips.
    uplink_period: int = NEVER
    downlink_period: int = NEVER
    uplink: Urgency | None = None
    downlink: Urgency | None = None
    uplink_elasticity: Elasticity | None = None
    downlink_elasticity: Elasticity | None = None

    @property
    def is_active(self) -> bool:
        return (self.sends or self.receives) and not self.is_suspended


class BlockAckOffer(NamedTuple):
    """A Block Ack agreement that is made in reassociating, for MPDUs from the sequence number `start` on."""

    tid: int
    start: int
    amsdu: bool
    window: int = BLOCK_ACK_WINDOW


def _resources(offers: tuple[BlockAckOffer, ...]) -> bytes:
    return b"".join(elements.block_ack_resource(*offer) for offer in offers)


@attrs.frozen(kw_only=True)
class AssociationRequest(Body):
    """An Association Request, or with `current_ap` a Reassociation Request. A relay passes its client's on."""

    station: int
    capabilities: bytes
    current_ap: int | None
    legacy: bool
    traffic: Tspec
    #: A policy has ordered the move, so the station still has a path.
    is_ordered: bool
    #: The client that a relay brings along.
    client: int | None = None
    #: It holds a backup place here.
    has_reservation: bool = False
    #: For what it sends.
    block_acks: tuple[BlockAckOffer, ...] = ()

    def psdu_bytes(self) -> int:
        bare_bytes = management.association_request_bytes(SSID, reassociation=self.current_ap is not None)
        edmg_bytes = len(self.capabilities) - elements.DMG_CAPABILITIES_BYTES
        return bare_bytes + edmg_bytes + len(self.block_acks) * elements.BLOCK_ACK_RESOURCE_BYTES

    def encode(self, header: Header) -> bytes:
        current_ap = None if self.current_ap is None else node_address(self.current_ap)
        return management.association_request(
            header,
            ssid=SSID,
            capabilities=self.capabilities,
            current_ap=current_ap,
            elements=_resources(self.block_acks),
        )


@attrs.frozen(kw_only=True)
class AssociationResponse(Body):
    """The answer to a station's request, in the name of `ap`. `capabilities` and `operation` are whole elements."""

    station: int
    ap: int
    status: int
    aid: int
    reassociation: bool
    capabilities: bytes
    operation: bytes
    #: Those of the request, which it grants, and the AP's own.
    block_acks: tuple[BlockAckOffer, ...] = ()
    own_block_acks: tuple[BlockAckOffer, ...] = ()

    def psdu_bytes(self) -> int:
        has_comeback = self.status == management.STATUS_TRY_LATER
        resource_bytes = len(self.block_acks + self.own_block_acks) * elements.BLOCK_ACK_RESOURCE_BYTES
        dmg_bytes = elements.DMG_CAPABILITIES_BYTES + elements.DMG_OPERATION_BYTES
        edmg_bytes = len(self.capabilities + self.operation) - dmg_bytes
        return (
            management.ASSOCIATION_RESPONSE_BYTES
            + edmg_bytes
            + has_comeback * elements.COMEBACK_TIME_BYTES
            + resource_bytes
        )

    def encode(self, header: Header) -> bytes:
        return management.association_response(
            attrs.evolve(header, bssid=node_address(self.ap)),
            aid=self.aid,
            capabilities=self.capabilities,
            operation=self.operation,
            status=self.status,
            reassociation=self.reassociation,
            comeback_tu=COMEBACK_TU if self.status == management.STATUS_TRY_LATER else None,
            elements=_resources(self.block_acks + self.own_block_acks),
        )


@attrs.frozen
class Disassociation(Body):
    """From an AP to a station that it does not know, or from a station that gives up its place."""

    ends_path = True

    reason: int

    def psdu_bytes(self) -> int:
        return management.DISASSOCIATION_BYTES

    def encode(self, header: Header) -> bytes:
        return management.disassociation(header, reason=self.reason)


@attrs.frozen
class QosNull(Body):
    """A QoS Null that tells of a station's traffic. It sets the Power Management bit to ask for none.

    With four addresses, a relay passes on its client's.
    """

    needs_association = True

    station: int
    traffic: Tspec
    is_passed_on: bool = False

    def psdu_bytes(self) -> int:
        return data.FOUR_ADDRESS_QOS_DATA_BYTES if self.is_passed_on else data.QOS_DATA_BYTES

    def encode(self, header: Header) -> bytes:
        addressing = data.Addressing.TO_AP if header.ra == header.bssid else data.Addressing.DIRECT
        return data.qos_data(
            header.ra,
            header.ta,
            (),
            addressing=data.Addressing.FOUR_ADDRESS if self.is_passed_on else addressing,
            bssid=header.bssid,
            sequence=0,
            duration_us=header.duration_us,
            source=node_address(self.station),
            power_save=self.traffic.is_suspended,
        )


@attrs.frozen
class AddbaRequest(Body):
    """Asks for a Block Ack agreement from the sequence number `start` on."""

    needs_association = True

    tid: int
    start: int
    amsdu: bool
    window: int = BLOCK_ACK_WINDOW

    def psdu_bytes(self) -> int:
        return action.ADDBA_REQUEST_BYTES

    def encode(self, header: Header) -> bytes:
        return action.addba_request(
            header, start=self.start, tid=self.tid, amsdu=self.amsdu, window=self.window
        )


@attrs.frozen
class AddbaResponse(Body):
    """Grants the agreement that `request` asked for."""

    request: AddbaRequest

    def psdu_bytes(self) -> int:
        return action.ADDBA_RESPONSE_BYTES

    def encode(self, header: Header) -> bytes:
        request = self.request
        return action.addba_response(header, tid=request.tid, amsdu=request.amsdu, window=request.window)


@attrs.frozen
class BrpRequest(Body):
    """Asks the peer to append so many training units to its reply."""

    training_units: int

    def psdu_bytes(self) -> int:
        return action.BRP_BYTES

    def encode(self, header: Header) -> bytes:
        return action.brp(header, initiator=True, rx_training_units=self.training_units)


@attrs.frozen
class Vendor(Body):
    """A Vendor Specific Public Action frame with our element, whose `content` the MAC does not read.

    Bare, it probes a link.
    """

    content: bytes

    def psdu_bytes(self) -> int:
        return action.VENDOR_PUBLIC_ACTION_BYTES + elements.vendor_bytes(len(self.content))

    def encode(self, header: Header) -> bytes:
        return action.vendor_public_action(header, elements.vendor(self.content))


@attrs.frozen
class Unicast(Vendor):
    """A message on its way to `destination`. One that `can_wait` waits for an SP on each hop."""

    destination: int
    can_wait: bool


@attrs.frozen
class RelayNotices(Vendor):
    """What a relay wants its AP's beacons to carry."""
