"""How an AP splits its time, for a fixed association: the split that maximises sum(ln throughput).

A saturated station takes the *level* t of its AP's time, and t = 1/n if all n are saturated. A station whose
demand needs less takes only that, which raises the level for the rest.
"""

from typing import Final

import numpy as np

from sixtyhop.association.model.closed_forms import pair_rates
from sixtyhop.core.arrays import FloatArray, IntArray

_BISECTIONS: Final = 60


def pair_at_level(
    level: FloatArray,
    access: FloatArray,
    backhaul: FloatArray,
    demands: tuple[FloatArray, FloatArray],
    duplex: str,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The client's and the relay's throughput, and the pair's time, that maximise ln x + ln y - time / level.

    A full-duplex pair needs the time max(x / access, (x + y) / backhaul).
    """
    client_demand, relay_demand = demands
    client_rate, relay_rate = pair_rates(access, backhaul, "half")
    if duplex == "half":
        client = np.minimum(client_demand, level * client_rate)
        relay = np.minimum(relay_demand, level * relay_rate)
        return client, relay, client / client_rate + relay / relay_rate
    client = np.minimum(client_demand, level * backhaul)
    relay = np.minimum(relay_demand, level * backhaul)
    access_binds = client / access > (client + relay) / backhaul
    # While the client sends for a time s, the relay's own traffic rides free at the rest of the backhaul.
    spare = np.where(access_binds, backhaul - access, 1.0)
    time = np.clip(relay_demand / spare, level, 2 * level)
    time = np.minimum(time, np.maximum(client_demand / access, 0))
    bound_client = np.minimum(client_demand, time * access)
    bound_relay = np.minimum(relay_demand, time * spare)
    client = np.where(access_binds, bound_client, client)
    relay = np.where(access_binds, bound_relay, relay)
    return client, relay, np.maximum(client / access, (client + relay) / backhaul)


def allocate(
    ap: IntArray, helper: IntArray, rate: FloatArray, demand: FloatArray, duplex: str
) -> tuple[FloatArray, FloatArray]:
    """Throughput and share of AP time for each station.

    `ap` is -1 for the unserved, `helper` is the station that relays for this one or -1, and `rate` is that
    of the first hop. A full-duplex pair's time is shown as half for each member.
    """
    served = ap >= 0
    clients = np.flatnonzero(helper >= 0)
    relays = helper[clients]
    loads = np.bincount(ap[served], minlength=1)
    index = np.where(served, ap, 0)
    safe_rate = np.where(served, rate, 1.0)

    def at(levels: FloatArray) -> tuple[FloatArray, FloatArray]:
        level = np.where(served, levels[index], 0.0)
        throughput = np.minimum(demand, level * safe_rate)
        share = throughput / safe_rate
        throughput[clients], throughput[relays], time = pair_at_level(
            level[clients], rate[clients], rate[relays], (demand[clients], demand[relays]), duplex
        )
        share[clients] = time / 2 if duplex == "full" else time - share[relays]
        share[relays] = time - share[clients]
        return throughput, share

    low = 1.0 / np.maximum(loads, 1)
    if np.isinf(demand).all():
        return at(low)
    high = np.ones_like(low)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        fits = np.bincount(index, weights=at(middle)[1], minlength=len(low)) <= 1
        low, high = np.where(fits, middle, low), np.where(fits, high, middle)
    return at(low)
