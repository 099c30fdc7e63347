"""The auction's agents for the air, on the stand-in for the MAC."""

import math

import numpy as np
import pytest

from sixtyhop.association import Assignment, Problem, make_policy
from sixtyhop.association.distributed import Send, View
from sixtyhop.association.distributed.agent import Link, Member
from sixtyhop.association.distributed.in_memory.air_like import INTERVAL_MS, AirLikeTransport
from sixtyhop.association.protocols.auction.policies import Auction, LoadBias
from sixtyhop.association.protocols.messages import ApPrice, Bid, Hop, RelayPrice
from sixtyhop.association.solvers.gap import measure_gap
from tests.association.protocols.layouts import hall, sparse

each_policy = pytest.mark.parametrize("name", ["auction", "auction-direct", "load-bias"])
SETTLING_TICKS = 50


def settle(air):
    """The assignment after the time allowed for settling, which must then stand."""
    air.run(SETTLING_TICKS)
    moves = len(air.moves)
    air.run(30)
    assert air.moves[moves:] == []
    return air.network.assignment()


def loads(air):
    return [len(air.views[ap].members) for ap in air.network.aps]


@each_policy
def test_still_networks_settle(name):
    moved = 0
    for seed in range(12):
        problem = sparse(seed, 3 + seed, seed % 5, 1 + seed % 3, duplex=("half", "full")[seed % 2])
        air = AirLikeTransport(problem, [make_policy(name)], loss=0.3 * (seed % 4 > 1), untrained=0.2)
        start = problem.evaluate(air.network.assignment())
        end = problem.evaluate(settle(air))
        assert end.served >= start.served
        assert end.utility >= start.utility - 1e-9 or name == "auction-direct"
        moved += bool(air.moves)
    assert moved >= 4


@each_policy
def test_stations_with_equal_rates_do_not_move_as_a_herd(name):
    air = AirLikeTransport(Problem([[4620] * 3] * 12), [make_policy(name)], move_failure=0)
    assert loads(air) == [12, 0, 0]
    settle(air)
    assert loads(air) == [4, 4, 4]
    assert len(air.moves) < 12


@each_policy
def test_prices_come_to_rest_where_the_papers_do(name):
    air = AirLikeTransport(Problem([[9, 0]] * 2 + [[9, 9]] * 5 + [[9, 0]] * 6), [make_policy(name)])
    settle(air)
    prices = [air.notices[ap][ApPrice].price / 1024 for ap in air.network.aps]
    assert prices == pytest.approx([1 + math.log(8), 1 + math.log(5)], abs=0.002)


def test_a_client_makes_the_papers_bid_on_the_rates_that_its_links_carry():
    client = Auction(handover_cost=0, air_epsilon=0.25).client_agent()
    # The SNRs would rank the relays the other way round.
    links = {"ap_links": {0: Link(5, 100)}, "relay_links": {1: Link(20, 4000), 2: Link(40, 1000)}}
    view = View(3, "client", np.random.default_rng(0), ap=0, **links)
    hops = (Hop(0, round(1024 * math.log(4000))),)
    client.on_message(view, 0, ApPrice(2149, 3))
    client.on_message(view, 1, RelayPrice(1, 512, 9, hops))
    client.on_message(view, 2, RelayPrice(1, 0, -1, hops))
    ((relay, bid),) = [(each.to, each.message) for each in client.on_tick(view) if type(each) is Send]
    # Half duplex gives 2000 and 800 Mbit/s. The bid is the premium, the lead over the second best, and epsilon.
    lead = (math.log(2000) - 0.5) - math.log(800)
    assert (relay, type(bid)) == (1, Bid)
    assert bid.premium / 1024 == pytest.approx(0.5 + lead + 0.25, abs=0.004)


def test_an_aps_price_takes_a_subgradient_step():
    ap, view = Auction().ap_agent(), View(0, "ap", np.random.default_rng(0))
    view.members = dict.fromkeys(range(1, 5), Member())
    ap.on_tick(view)
    view.members = dict.fromkeys(range(1, 9), Member())
    (notice,) = ap.on_tick(view)
    assert notice.message.price / 1024 == pytest.approx(1 + math.log(4) - (4 - 8) / 8, abs=0.001)


def test_load_bias_keeps_to_the_prices_that_it_is_given():
    problem = Problem([[10, 9]] * 3)
    policy = LoadBias(mean_loads=[4, 2])
    assert settle(AirLikeTransport(problem, [policy])) == policy.decide(problem) == Assignment([1, 1, 1])


@each_policy
def test_a_settled_network_follows_a_weakened_link_and_its_return(name):
    air = AirLikeTransport(Problem([[4000, 2500], [4000, 0], [0, 4000]]), [make_policy(name)])
    assert settle(air).client_ap[0] == 0
    for rate_mbps, ap in ((1800, 1), (4000, 0)):
        air.set_link(2, 0, Link(10, rate_mbps))
        assert settle(air).client_ap[0] == ap


@each_policy
def test_a_settled_crowd_follows_a_departure(name):
    air = AirLikeTransport(Problem([[4620] * 2] * 60), [make_policy(name)])
    settle(air)
    for station in list(air.views[1].members)[:20]:
        air.kill(station)
    settle(air)
    assert sum(loads(air)) == 40
    assert min(loads(air)) >= 18


def test_a_relay_goes_to_the_client_that_gains_most_and_to_the_next_when_that_leaves():
    problem = Problem([[800], [400]], [[4620]], [[4620], [0]])
    air = AirLikeTransport(problem, [Auction()])
    assert settle(air).client_relay.tolist() == [0, -1]
    air.set_link(3, 1, Link(30, 4620))
    assert settle(air).client_relay.tolist() == [-1, 0]
    air.kill(3)
    assert settle(air).client_relay.tolist() == [0, -1]


def test_links_that_measure_worse_in_use_start_no_endless_ping_pong():
    air = AirLikeTransport(Problem([[2000, 2000]]), [Auction()])
    for _ in range(150):
        for ap in air.network.aps:
            air.set_link(2, ap, Link(10, 1400 if air.views[2].ap == ap else 2000))
        air.run(1)
    assert 0 < air.moves[-1][0] < SETTLING_TICKS * INTERVAL_MS


@each_policy
def test_a_full_ap_is_passed_over_and_not_asked(name):
    problem = Problem([[4000, 4000, 3000]] * 9, max_stations=[9, 1, 9])
    air = AirLikeTransport(problem, [make_policy(name)])
    settle(air)
    assert loads(air) in ([4, 1, 4], [5, 1, 3])
    claims = air.sent["Claim"]
    air.run(20)
    assert air.sent["Claim"] == claims


@each_policy
def test_a_snapshot_serves_all_that_fit(name):
    problem = Problem([[4000, 10]] * 3 + [[50, 0]], max_stations=[2, 2])
    found = problem.evaluate(make_policy(name).decide(problem))
    assert (found.served, found.loads.tolist()) == (4, [2, 2])


def test_a_large_network_settles_near_the_optimum_although_messages_are_lost():
    problem = hall(20, loss_db=3)
    air = AirLikeTransport(problem, [Auction()], loss=0.2)
    assert measure_gap(problem, air.network.assignment()).value > 0.1
    assert measure_gap(problem, settle(air)).value < 0.03


def test_it_recovers_from_losses_and_a_dead_relay():
    problem = Problem([[300], [500]], [[4620], [4620]], [[4620, 3000], [4620, 0]])
    air = AirLikeTransport(problem, [Auction()], loss=0.2)
    assert settle(air).client_relay.tolist() == [1, 0]
    air.kill(2)
    assert settle(air) == Assignment([0, 0], [0, -1], [0, -1])
