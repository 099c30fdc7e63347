"""Puts a policy, and the backup auction beside it, on a network's MAC."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import groupby, permutations
from typing import Final

import attrs

from sixtyhop.association.central.baselines import Keep
from sixtyhop.association.distributed.agent import Protocol
from sixtyhop.association.distributed.policy import DistributedPolicy
from sixtyhop.association.onair.controller import Controller
from sixtyhop.association.onair.numbering import Layout
from sixtyhop.association.onair.settings import AssociationSettings
from sixtyhop.association.onair.steward import Steward
from sixtyhop.association.onair.transport import AirTransport
from sixtyhop.association.onair.views import Views
from sixtyhop.association.policy import Policy
from sixtyhop.association.protocols.backup_auction import BackupAuction
from sixtyhop.association.registry import policy_name
from sixtyhop.mac.network import Network
from sixtyhop.mac.oracle.survey import TrueLink

#: How many other APs' notices each AP repeats in its beacons.
NEIGHBOURS: Final = 7


@attrs.frozen
class OnAir:
    """`transport` is None under the policy `none`, and `controller` under all but central policies."""

    transport: AirTransport | None = None
    controller: Controller | None = None


def signals(policy: Policy) -> bool:
    return type(policy) is not Keep


def attach(
    network: Network, layout: Layout, policy: Policy, settings: AssociationSettings, links: Iterable[TrueLink]
) -> OnAir:
    """Call before the network starts. `links` serve only to list neighbours where APs have no positions."""
    if not signals(policy):
        return OnAir()
    backups = BackupAuction() if settings.backup and settings.backup_places else None
    controller = steward = None
    primary: Protocol
    if isinstance(policy, DistributedPolicy):
        primary = policy
        steward = Steward(network, layout, policy.uses_relays) if policy.makes_room else None
    else:
        primary = controller = Controller(network, layout, policy, backups, settings.backup_places)
    views = Views(network, layout, settings.backup_places, _neighbours(network, links))
    protocols = [each for each in (primary, backups, steward) if each is not None]
    network.upper = transport = AirTransport(
        network, views, protocols, settings.signalling_loss, policy_name(policy)
    )
    if (behind_backbone := controller or steward) is not None:
        behind_backbone.transport = transport
        network.events.at(0, behind_backbone.start)
    return OnAir(transport, controller)


def _neighbours(network: Network, links: Iterable[TrueLink]) -> Sequence[tuple[int, ...]]:
    """As an installer would list them: the nearest APs, or those that cover the most stations in common."""
    aps = range(len(network.aps))
    motions = [network.propagation.sites[ap].motion for ap in aps]
    positions_m = [motion.position_m(0.0) for motion in motions if motion is not None]
    shared: Counter[tuple[int, ...]] = Counter()
    if len(positions_m) < len(aps) and len(aps) > NEIGHBOURS + 1:
        pairs = sorted((link.station.index, link.peer.index) for link in links if link.peer.role == "ap")
        for _, heard in groupby(pairs, key=lambda pair: pair[0]):
            shared.update(permutations([ap for _, ap in heard], 2))

    def remoteness(ap: int, other: int) -> float:
        return (
            math.dist(positions_m[ap], positions_m[other])
            if len(positions_m) == len(aps)
            else -shared[ap, other]
        )

    return [
        tuple(
            sorted((other for other in aps if other != ap), key=lambda other: remoteness(ap, other))[
                :NEIGHBOURS
            ]
        )
        for ap in aps
    ]
