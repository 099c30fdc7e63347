import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sixtyhop.association import Assignment, Problem, decide, make_policy
from sixtyhop.association.distributed.in_memory.air_like import INTERVAL_MS, AirLikeTransport
from sixtyhop.association.protocols.backup_auction import AIR_EPSILON, EPSILON, BackupAuction, auction_backups
from sixtyhop.association.protocols.market.policy import Market
from sixtyhop.association.solvers.backups import backup_worth, best_backups
from tests.association.protocols.layouts import hall, sparse

seeds = st.integers(0, 10**6)


def check(problem, found, slack):
    """Every backup is on offer and fits, and the total is within `slack` a station of the best."""
    found.check(problem.clients, problem.relays, problem.aps)
    worth = backup_worth(problem, found)
    assert ((worth > 0) == (found.backup_ap >= 0)).all()
    places = np.bincount(found.backup_ap[found.backup_ap >= 0], minlength=problem.aps)
    assert (places <= problem.backup_places).all()
    best = backup_worth(problem, best_backups(problem, found)).sum()
    assert best - slack * problem.stations <= worth.sum() <= best + 1e-6


@given(seeds, st.lists(st.integers(0, 5), min_size=3, max_size=3))
def test_it_matches_the_exact_solution(seed, places):
    problem = sparse(seed, backup_places=places)
    primary = decide(make_policy("auction" if seed % 2 else "rssi"), problem)
    found = auction_backups(problem, primary)
    assert found == primary.with_backups(found.backup_ap, found.backup_relay)
    check(problem, found, EPSILON + 2 / 1024)


def test_a_backup_through_a_relay_rides_its_primary_link_for_one_place():
    problem = Problem([[9, 0]], [[0, 9]], [[9]], backup_places=[0, 1])
    found = auction_backups(problem, Assignment([0], [1]))
    assert found == Assignment([0], [1], backup_ap=[1, -1], backup_relay=[0, -1])


def test_relays_own_backups_take_places_and_some_get_none():
    problem = Problem([[9, 9]], [[9, 9]], client_ap_los=0.5, relay_ap_los=0.8, backup_places=1)
    assert auction_backups(problem, Assignment([0], [0])).backup_ap.tolist() == [-1, 1]


def test_of_equal_backups_the_faster_is_taken():
    assert auction_backups(Problem([[9, 1, 5, 2]], backup_places=1), Assignment([0])).backup_ap.tolist() == [
        2
    ]


@pytest.mark.parametrize("seed", range(10))
def test_on_the_air_places_are_kept_in_spite_of_loss(seed):
    problem = sparse(seed, backup_places=2)
    transport = AirLikeTransport(problem, [BackupAuction()], loss=0.2, duplication=0.2)
    transport.run(90)
    transport.loss = 0
    transport.run(130)
    check(problem, transport.network.assignment(backups=True), AIR_EPSILON)


def test_it_is_renewed_after_use_and_after_its_loss():
    problem = Problem([[9, 8, 7, 6]], client_ap_los=[[1, 0.9, 0.8, 0.7]], backup_places=1)
    transport = AirLikeTransport(problem, [BackupAuction()])
    view, seen = transport.views[4], []
    for cut in (None, 0, 2):
        if cut is not None:
            transport.set_link(4, cut, None)
        transport.run(4)
        seen.append((view.ap, view.backup_ap))
    assert seen == [(0, 1), (1, 2), (1, 3)]
    assert [list(transport.agents[ap][0].places) for ap in range(4)] == [[], [], [], [4]]


def test_a_dead_stations_place_is_sold_again():
    problem = Problem([[9, 8]] * 2, client_ap_los=[[1, 0.9], [1, 0.5]], backup_places=1)
    transport = AirLikeTransport(problem, [BackupAuction()])
    transport.run(10)
    assert [view.backup_ap for view in transport.views[2:]] == [1, -1]
    transport.kill(2)
    transport.run(250)
    assert transport.views[3].backup_ap == 1


def test_beside_the_market_it_follows_the_moves_and_costs_little():
    problem = hall(0, backup_places=64)
    transport = AirLikeTransport(problem, [Market(), BackupAuction()])
    transport.run(30)
    check(problem, transport.network.assignment(backups=True), AIR_EPSILON)
    before_us = transport.air_us
    transport.run(30)
    assert (transport.air_us - before_us) / (30 * 5 * INTERVAL_MS * 1000) < 0.02
