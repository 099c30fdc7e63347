import itertools

import numpy as np
import pytest

from sixtyhop.association import Assignment, Problem, decide, make_policy
from sixtyhop.association.solvers.backups import backup_worth, best_backups, complete_backups
from sixtyhop.core.errors import SixtyhopWarning
from tests.association.cases import small_problem


def options(problem, primary, station):
    """(worth, AP, relay) of each backup that a station may take."""
    ap, relay = primary.station_ap[station], primary.station_relay[station]
    yield 0.0, -1, -1
    if ap < 0:
        return
    sight = np.vstack([problem.client_ap_los, problem.relay_ap_los])[station]
    for other in np.flatnonzero(problem.station_ap_mbps[station]):
        if other != ap or relay >= 0:
            yield sight[other], other, -1
    for helper in np.flatnonzero(problem.station_relay_mbps[station]):
        onward = primary.relay_ap[helper]
        if onward >= 0 and helper not in primary.client_relay:
            yield (
                problem.client_relay_los[station, helper] * problem.relay_ap_los[helper, onward],
                onward,
                helper,
            )


def fits(problem, aps, relays):
    used = [relay for relay in relays if relay >= 0]
    has_room = all(list(aps).count(ap) <= places for ap, places in enumerate(problem.backup_places))
    return has_room and len(set(used)) == len(used)


def test_equals_brute_force():
    through_relays = 0
    for seed in range(200):
        problem, rng = small_problem(seed, most=(3, 2, 3)), np.random.default_rng(seed)
        sights = {
            f"{kind}_los": rng.choice([0.2, 0.5, 0.9, 1.0], getattr(problem, f"{kind}_mbps").shape)
            for kind in ("client_ap", "relay_ap", "client_relay")
        }
        problem = problem.replace(**sights, backup_places=rng.integers(0, 4, problem.aps))
        primary = decide(make_policy("random" if seed % 2 else "rssi"), problem)
        every = itertools.product(*(options(problem, primary, s) for s in range(problem.stations)))
        plans = (tuple(zip(*plan, strict=True)) for plan in every)
        expected = max(sum(worth) for worth, aps, relays in plans if fits(problem, aps, relays))
        found = best_backups(problem, primary)
        assert found.without_backups() == primary
        assert fits(problem, found.backup_ap, found.backup_relay)
        assert backup_worth(problem, found).sum() == pytest.approx(expected, abs=1e-6)
        through_relays += (found.backup_relay >= 0).any()
    assert through_relays > 20


def test_erratum_a_backup_through_a_relay_rides_its_primary_link_for_one_place():
    problem = Problem([[9, 0]], [[1, 9]], [[9]], client_relay_los=0.8, relay_ap_los=0.5, backup_places=[0, 1])
    found = best_backups(problem, Assignment([0], [1]))
    assert (found.backup_ap.tolist(), found.backup_relay.tolist()) == ([1, -1], [0, -1])
    assert found.relay_ap.tolist() == [1]
    assert backup_worth(problem, found).tolist() == [0.4, 0]


def test_erratum_relays_take_places_and_a_station_may_go_without():
    problem = Problem([[9, 9]], [[9, 9]], client_ap_los=0.5, backup_places=1)
    assert best_backups(problem, Assignment([0], [0])).backup_ap.tolist() == [-1, 1]


def test_of_equal_backups_the_current_then_the_faster():
    problem = Problem([[9, 2, 5]], backup_places=1)
    assert best_backups(problem, Assignment([0])).backup_ap.tolist() == [2]
    settled = problem.replace(current=Assignment([0], backup_ap=[1]))
    assert best_backups(settled, Assignment([0])).backup_ap.tolist() == [1]


def test_a_policys_own_backups_are_checked():
    problem = Problem([[9, 9], [9, 9], [9, 9], [9, 0]], backup_places=1)
    with pytest.warns(SixtyhopWarning, match="3 backups were dropped"):
        found = complete_backups(problem, Assignment([0, 0, 0, 0], backup_ap=[0, 1, 1, 1]))
    assert found.backup_ap.tolist() == [-1, 1, -1, -1]
