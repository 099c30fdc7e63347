"""Small random problems, and a brute force that shares no code with the solvers."""

import math

import numpy as np

from sixtyhop.association import Problem

TIED_RATES = np.array([385.0, 770.0, 1540.0, 3080.0, 4620.0])


def small_problem(seed, duplex="half", relay_relay=False, most=(4, 3, 3)):
    """Some have no links at all, some few, and half have the tied rates of an MCS table."""
    rng = np.random.default_rng(seed)
    clients, relays, aps = (int(rng.integers(low, top + 1)) for low, top in zip((1, 0, 1), most, strict=True))
    missing, is_tied = rng.choice([0.0, 0.3, 0.5, 0.8]), rng.random() < 0.5

    def rates(*shape):
        values = rng.choice(TIED_RATES, shape) if is_tied else np.exp(rng.normal(0, 2, shape))
        return values * (rng.random(shape) >= missing)

    between = rates(relays, relays) if relay_relay else None
    return Problem(
        rates(clients, aps),
        rates(relays, aps),
        rates(clients, relays),
        relay_relay_mbps=between,
        duplex=duplex,
    )


def limited_problem(seed, duplex="half", relay_relay=False, most=(4, 3, 3)):
    """The same, with APs that take from none to four stations."""
    problem = small_problem(seed, duplex, relay_relay, most)
    return problem.replace(
        max_stations=np.random.default_rng([seed, 1]).choice([0, 1, 2, 2, 3, 4], problem.aps)
    )


def partitions(problem):
    """Every way to assign the stations, as (sum of benefits, loads)."""
    direct, access = problem.station_ap_mbps.tolist(), problem.station_relay_mbps.tolist()

    def pair(station, helper, ap):
        if helper < problem.clients:
            return None
        first, second = access[station][helper - problem.clients], direct[helper][ap]
        if not (first and second):
            return None
        if problem.duplex == "half":
            return math.log(second / (1 / first + 1 / second))
        carried = min(first, second / 2)
        return math.log(4 * carried * (second - carried))

    def extend(free, benefit, loads):
        if not free:
            yield benefit, loads
            return
        station, *rest = free
        yield from extend(rest, benefit, loads)
        for ap in range(problem.aps):
            one, two = ((*loads[:ap], loads[ap] + more, *loads[ap + 1 :]) for more in (1, 2))
            if direct[station][ap]:
                yield from extend(rest, benefit + math.log(direct[station][ap]), one)
            for other in rest:
                for value in (pair(station, other, ap), pair(other, station, ap)):
                    if value is not None:
                        yield from extend([s for s in rest if s != other], benefit + value, two)

    return extend(list(range(problem.stations)), 0.0, (0,) * problem.aps)


def brute_force(problem):
    """The most that can be served, and the best utility of serving that many."""
    best = {}
    for benefit, loads in partitions(problem):
        if benefit > best.get(loads, -math.inf) and all(np.less_equal(loads, problem.max_stations)):
            best[loads] = benefit
    return max(
        (sum(loads), value - sum(n * math.log(n) for n in loads if n)) for loads, value in best.items()
    )
