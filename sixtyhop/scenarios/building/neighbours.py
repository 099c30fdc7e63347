"""The list of neighbours that an installer gives each AP."""

import math
from collections import Counter
from collections.abc import Iterable
from itertools import groupby, permutations
from typing import Final

from sixtyhop.mac.network import Network

#: How many other APs' notices each AP repeats in its beacons.
NEIGHBOURS: Final = 7


def list_neighbours(network: Network, links: Iterable[tuple[int, int]]) -> list[tuple[int, ...]]:
    """By AP: the nearest others, or without positions those that share most stations in `links` (station, peer)."""
    aps = range(len(network.aps))
    motions = [network.propagation.sites[ap].motion for ap in aps]
    positions_m = [motion.position_m(0.0) for motion in motions if motion is not None]
    shared: Counter[tuple[int, ...]] = Counter()
    if len(positions_m) < len(aps) and len(aps) > NEIGHBOURS + 1:
        pairs = sorted(link for link in links if link[1] in aps)
        for _, heard in groupby(pairs, key=lambda pair: pair[0]):
            shared.update(permutations([ap for _, ap in heard], 2))

    def remoteness(ap: int, other: int) -> float:
        if len(positions_m) == len(aps):
            return math.dist(positions_m[ap], positions_m[other])
        return -shared[ap, other]

    def nearest(ap: int) -> list[int]:
        return sorted((other for other in aps if other != ap), key=lambda other: remoteness(ap, other))

    return [tuple(nearest(ap)[:NEIGHBOURS]) for ap in aps]
