from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sixtyhop.association import Assignment, Problem
from sixtyhop.association.distributed import Link
from sixtyhop.association.distributed.in_memory.air_like import INTERVAL_MS, AirLikeTransport
from sixtyhop.association.protocols.levels import level_of
from sixtyhop.association.protocols.market.ap import need_of, share_out
from sixtyhop.association.protocols.market.policy import Market
from sixtyhop.association.protocols.market.swaps import WaitingList
from sixtyhop.association.protocols.market.trader import entry_value
from sixtyhop.association.protocols.messages import Crowd
from sixtyhop.association.solvers.optimum import find_optimum
from tests.association.protocols.layouts import hall, office, sparse

seeds = st.integers(0, 10**6)


def gaps(problem, ticks, **conditions):
    optimum, transport, found = find_optimum(problem), AirLikeTransport(problem, [Market()], **conditions), []
    for _ in range(ticks):
        transport.run()
        found.append(problem.evaluate(transport.network.assignment()).gap_to(optimum.served, optimum.bound))
    return transport, found


def settled(problem, ticks=20, **params):
    transport = AirLikeTransport(problem, [Market(**params)])
    transport.run(ticks)
    return transport


@pytest.mark.parametrize("seed", range(2))
def test_the_hall_settles_fast_and_falls_silent(seed):
    transport, found = gaps(hall(seed), 30)
    assert np.mean(found[9:]) <= 0.005
    assert transport.air_us / (30 * 5 * INTERVAL_MS * 1000) < 0.03
    before = len(transport.moves), transport.sent.total()
    transport.run(20)
    assert (len(transport.moves), transport.sent.total()) == before


@pytest.mark.parametrize(
    "conditions", [{"loss": 0.2, "duplication": 0.2}, {"untrained": 0.5, "move_failure": 0.2}]
)
def test_the_hall_gets_there_in_spite_of_trouble(conditions):
    assert gaps(hall(2), 30, **conditions)[1][-1] <= 0.02


@pytest.mark.parametrize("duplex", ["half", "full"])
def test_offices(duplex):
    assert np.mean([gaps(office(seed, loss_db=8, duplex=duplex), 20)[1][9:] for seed in range(8)]) <= 0.005


def test_it_needs_no_beacon_but_its_own_aps():
    assert gaps(hall(3), 20, overhearing=0)[1][-1] <= 0.005


@pytest.mark.parametrize("duplex", ["half", "full"])
def test_off_the_air(duplex):
    problem = hall(0, 90, 30, duplex=duplex)
    optimum = find_optimum(problem)
    assert problem.evaluate(Market().decide(problem)).gap_to(optimum.served, optimum.bound) < 0.002


@pytest.mark.parametrize("seed", range(100))
def test_off_the_air_it_serves_as_many_as_can_be_served(seed):
    """As a rule: a long chain can be missed. In layout 97 a client's best-looking way out is a circle."""
    problem = sparse(seed, 10, 6, 2, missing=0.65)
    assert problem.evaluate(Market().decide(problem)).served == find_optimum(problem).served


def have_paid_on_a_bad_air(seed):
    """At the start and after each move: whether the moves so far have paid their cost."""
    problem = sparse(seed, 20, 0, 3, missing=0.2)
    transport = AirLikeTransport(problem, [Market()], loss=0.2, duplication=0.3, late=0.2, move_failure=0.2)
    aps = transport.network.assignment().client_ap.copy()
    utilities = [problem.evaluate(Assignment(aps)).utility]
    transport.run(15)
    for _, station, ap, _ in transport.moves:
        aps[station - 3] = ap
        utilities.append(problem.evaluate(Assignment(aps)).utility)
    return (np.array(utilities) >= utilities[0] + 0.018 * np.arange(len(utilities))).tolist()


@given(seeds)
def test_the_moves_so_far_have_paid_their_cost_whatever_is_lost_late_or_doubled(seed):
    """Where each deal is one move. The two of a swap pay only together."""
    with patch.object(WaitingList, "take"):
        assert all(have_paid_on_a_bad_air(seed))


@pytest.mark.parametrize("seed", [6, 69118])
def test_a_swap_that_is_half_done_has_not_paid_and_a_whole_one_has(seed):
    assert have_paid_on_a_bad_air(seed) == [True, True, False, True]


def test_a_handover_must_pay_its_cost():
    def moves(cost):
        return len(settled(Problem([[1000, 1100]], current=Assignment([0])), handover_cost=cost).moves)

    assert (moves(0.09), moves(0.1)) == (1, 0)


def test_a_relay_moves_with_its_client():
    problem = Problem([[1000, 0]] * 4 + [[0, 0]], [[1000, 900]], [[0]] * 4 + [[1000]])
    transport = settled(problem)
    assert transport.network.assignment() == Assignment([0, 0, 0, 0, 1], [1], [-1, -1, -1, -1, 0])
    assert len(transport.moves) == 1


def test_a_client_leaves_its_relay_only_for_somebody_who_gains_more():
    def relays(direct_mbps):
        current = Assignment([0, 0], [0], [0, -1])
        problem = Problem([[800], [direct_mbps]], [[4000]], [[4000], [4000]], current=current)
        return settled(problem).network.assignment().client_relay.tolist()

    assert (relays(400), relays(900)) == ([-1, 0], [0, -1])


def test_a_chain_of_clients_makes_room_for_an_unserved_one():
    access = np.eye(4) + np.eye(4, k=1)
    access[3] = [1, 0, 0, 0]
    problem = Problem(
        [[0]] * 4, [[1000]] * 4, 1000 * access, current=Assignment([0] * 4, [0] * 4, [0, 1, 2, -1])
    )
    assert settled(problem, 30).network.assignment().client_relay.tolist() == [1, 2, 3, 0]


class TestFiniteDemand:
    @given(st.lists(st.one_of(st.floats(1, 2000), st.just(np.inf)), min_size=1, max_size=8))
    def test_an_ap_values_its_time_as_the_closed_form_does(self, demands):
        needs = [need_of(level_of(demand), level_of(1000)) for demand in demands]
        found = Problem([[1000]] * len(needs), demand_mbps=demands).evaluate(Assignment([0] * len(needs)))
        value = share_out(needs)[0]
        assert value / 1024 == pytest.approx(np.log(found.share).sum(), abs=0.002 * len(needs))
        without, crowd = share_out(needs[1:])
        assert entry_value(crowd, needs[0]) >= value - without - 1e-6

    def test_an_ap_with_time_to_spare_is_not_priced_as_full(self):
        rates = [[4000, 3000]] * 12
        light = settled(Problem(rates, demand_mbps=100))
        assert not light.moves
        assert light.notices[0][Crowd] == Crowd(0)
        assert len(settled(Problem(rates)).moves) == 5

    def test_only_as_many_leave_as_must(self):
        problem = Problem([[1000, 900]] * 12, demand_mbps=100)
        transport = settled(problem)
        assert problem.evaluate(transport.network.assignment()).throughput_mbps == pytest.approx(100)
        assert len(transport.moves) == 2

    @pytest.mark.parametrize("seed", range(12))
    def test_it_ends_where_no_move_would_pay(self, seed):
        demands = np.random.default_rng(seed).choice([100, 400, 1500, np.inf], 7)
        problem = sparse(seed, 7, 0, 2, missing=0, demand_mbps=demands)
        aps = settled(problem).network.assignment().client_ap
        best = max(problem.evaluate(Assignment(aps ^ mover)).utility for mover in np.eye(7, dtype=int))
        assert best <= problem.evaluate(Assignment(aps)).utility + 0.025

    @pytest.mark.parametrize("duplex", ["half", "full"])
    def test_mixed_demands_settle(self, duplex):
        for seed in range(4):
            demands = np.random.default_rng(seed).choice([30, 200, 600, np.inf], 32)
            problem = office(seed, loss_db=10, duplex=duplex, demand_mbps=demands)
            transport = AirLikeTransport(problem, [Market()])
            start = problem.evaluate(transport.network.assignment()).score
            transport.run(60)
            assert problem.evaluate(transport.network.assignment()).score > start
            assert transport.moves[-1][0] < 30 * INTERVAL_MS


@pytest.mark.parametrize("node", [0, 4], ids=["an AP", "a relay"])
def test_it_settles_again_after_a_death(node):
    transport = settled(office(1, loss_db=8))
    transport.kill(node)
    transport.run(30)
    problem = transport.true_problem()
    optimum = find_optimum(problem)
    assert problem.evaluate(transport.network.assignment()).gap_to(optimum.served, optimum.bound) < 0.01


def test_a_link_that_flaps_starts_no_ping_pong():
    transport = settled(Problem([[3080, 2900]]), 5)
    for tick in range(60):
        transport.set_link(2, 0, Link(10, 2502 if tick % 2 else 3080))
        transport.run()
    assert len(transport.moves) <= 1


def test_a_station_leaves_a_blocked_link_at_once_and_returns_once_it_has_held():
    transport = settled(Problem([[4620, 3080]]), 5)
    transport.set_link(2, 0, Link(0, 385))
    transport.run(3)
    assert transport.views[2].ap == 1
    for _ in range(5):
        for rate_mbps in (385, 385, 4620, 4620):
            transport.set_link(2, 0, Link(0, rate_mbps))
            transport.run()
    assert len(transport.moves) == 1
    transport.run(10)
    assert transport.views[2].ap == 0


@settings(max_examples=40)
@given(seeds, st.sampled_from(["half", "full"]))
def test_after_outages_losses_and_deaths_whoever_can_be_is_served_and_all_is_still(seed, duplex):
    rng = np.random.default_rng(seed)
    transport = AirLikeTransport(sparse(seed, duplex=duplex), [Market()], loss=0.3, late=0.2, untrained=0.2)
    stations = transport.network.stations
    links = [
        (s, *link)
        for s in stations
        for link in (transport.views[s].ap_links | transport.views[s].relay_links).items()
    ]
    for _ in range(25):
        station, peer, link = links[rng.integers(len(links))]
        transport.set_link(station, peer, link if rng.random() < 0.4 else None)
        if rng.random() < 0.05:
            transport.kill(int(rng.integers(len(transport.views))))
        transport.run()
        transport.true_problem().evaluate(transport.network.assignment())
    transport.loss = transport.late = 0
    transport.run(60)
    moves = len(transport.moves)
    transport.run(15)
    assert len(transport.moves) == moves
    assert all(
        transport.views[s].ap >= 0 or transport.network.strongest_path(s) == (-1, -1) for s in stations
    )


@pytest.mark.parametrize("role", ["client", "relay"])
def test_two_stations_swap_aps_when_neither_move_pays_alone(role):
    rates = [[2000, 3000], [3000, 3000]]
    if role == "client":
        problem = Problem(rates, current=Assignment([0, 1]))
    else:
        problem = Problem(np.zeros((0, 2)), rates, current=Assignment([], [0, 1]))
    assert settled(problem).network.assignment().station_ap.tolist() == [1, 0]
    assert Market().decide(problem).station_ap.tolist() == [1, 0]


def test_a_station_makes_room_by_moving_to_a_third_ap():
    problem = Problem([[3000, 3000, 0], [0, 3000, 3000], [3000, 0, 0]], current=Assignment([0, 1, 0]))
    assert settled(problem).network.assignment().client_ap.tolist() == [1, 2, 0]
