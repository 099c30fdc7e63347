import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from sixtyhop.association import Assignment, Problem
from sixtyhop.association.distributed import View
from sixtyhop.association.distributed.agent import Protocol
from sixtyhop.association.distributed.in_memory.ideal import IdealTransport
from sixtyhop.association.distributed.in_memory.world import InMemoryNetwork
from sixtyhop.association.model.closed_forms import log_rate, pair_benefit
from sixtyhop.association.protocols.auction.ap import next_price
from sixtyhop.association.protocols.auction.policies import Auction, AuctionDirect, LoadBias
from sixtyhop.association.protocols.auction.stations import Bidder, Seller
from sixtyhop.association.protocols.messages import AUCTION, Answer, Bid
from sixtyhop.association.solvers.optimum import find_optimum
from sixtyhop.core.errors import InputError
from tests.association.protocols.layouts import hall, shannon_hall, sparse

seeds = st.integers(0, 10**6)
duplexes = st.sampled_from(["half", "full"])
ROUNDING = 4 / 1024


def best_matching(gains):
    worth = np.maximum(gains, 0)
    return worth[linear_sum_assignment(worth, maximize=True)].sum()


class GivenGains(Protocol):
    """The auction's agents, for any table of gains in fixed point."""

    messages = AUCTION

    def __init__(self, gains, epsilon):
        self.gains, self.rules = gains, Auction(epsilon=epsilon).rules

    def relay_agent(self):
        return Seller(self.rules)

    def client_agent(self):
        bidder, first_client = Bidder(self.rules), 1 + self.gains.shape[1]
        bidder.value_relays = lambda view: dict(enumerate(self.gains[view.node - first_client].tolist(), 1))
        return bidder

    def run(self, seed, **conditions):
        clients, relays = self.gains.shape
        ones = np.ones((clients, 1)), np.ones((relays, 1)), np.ones((clients, relays))
        network = InMemoryNetwork(Problem(*ones, rng=np.random.default_rng(seed)), on_air=False)
        self.transport = IdealTransport(network, [self], max_rounds=10**9, **conditions)
        self.record = self.transport.tick()
        sellers = [self.transport.agents[node][0] for node in network.relays]
        self.premiums = np.array([seller.lot.premium for seller in sellers])
        self.pairs = {
            s.lot.holder - network.clients.start: j for j, s in enumerate(sellers) if s.lot.holder >= 0
        }
        assert len(self.pairs) == sum(seller.lot.holder >= 0 for seller in sellers)
        held = [self.transport.agents[node][0].held for node in network.clients]
        assert {i: node - 1 for i, node in enumerate(held) if node >= 0} == self.pairs
        self.value = sum(self.gains[pair] for pair in self.pairs.items())
        return self


disorder = st.fixed_dictionaries(
    {
        "jitter": st.sampled_from([0, 1, 20]),
        "duplication": st.sampled_from([0, 0.3]),
        "broadcast": st.booleans(),
    }
)
shapes = st.tuples(st.integers(1, 9), st.integers(1, 5))


@given(seeds, shapes, st.sampled_from([0.02, 0.1, 0.5]), disorder)
def test_guarantees_hold_in_any_order(seed, shape, epsilon, conditions):
    gains = np.random.default_rng(seed).integers(-1000, 2000, shape)
    end = GivenGains(gains, epsilon).run(seed, **conditions)
    (clients, relays), step = shape, end.rules.epsilon
    raises = math.ceil((max(gains.max(), 0) - min(gains.min(), 0)) / step)
    assert end.transport.sent["Bid"] <= clients * relays**2 * raises
    # With broadcasts, an iteration is a bid that wins. A relay's first serial only opens the auction.
    assert sum(end.transport.agents[1 + j][0].lot.serial - 1 for j in range(relays)) <= relays**2 * raises
    if conditions["broadcast"] and not conditions["jitter"]:
        assert end.record.rounds <= relays**2 * raises
    assert end.value >= best_matching(gains) - clients * epsilon * 1024
    assert (end.premiums >= 0).all()
    nets = gains - end.premiums
    for client in range(clients):
        own = nets[client, end.pairs[client]] if client in end.pairs else 0
        assert own >= max(0, nets[client].max()) - step


@given(seeds, shapes, disorder)
def test_it_is_exact_for_integer_benefits(seed, shape, conditions):
    gains = 1024 * np.random.default_rng(seed).integers(-1, 4, shape)
    assert GivenGains(gains, 0.99 / shape[0]).run(seed, **conditions).value == best_matching(gains)


@given(seeds, duplexes, st.sampled_from([0, 5]))
def test_it_is_within_m_epsilon_of_the_best_at_those_prices(seed, duplex, jitter):
    problem = shannon_hall(seed, clients=9, relays=4, loss_db=15, duplex=duplex)
    prices = np.random.default_rng(seed).integers(0, 3072, 5) / 1024
    outcome = Auction(engine="agents", jitter=jitter, max_rounds=10**6).at_prices(problem, prices)
    direct = (log_rate(problem.client_ap_mbps) - prices).max(axis=1)
    alone = (log_rate(problem.relay_ap_mbps) - prices).max(axis=1)
    benefits = pair_benefit(problem.client_relay_mbps[:, :, None], problem.relay_ap_mbps, duplex)
    best = (
        direct.sum()
        + alone.sum()
        + best_matching((benefits - 2 * prices).max(axis=2) - alone - direct[:, None])
    )
    found = problem.evaluate(outcome.assignment)
    value = found.utility + sum(n * (math.log(n) - p) for n, p in zip(found.loads, prices, strict=True) if n)
    assert best - 9 * 0.01 - 13 * ROUNDING <= value <= best + 1e-9
    if not jitter:
        assert Auction(max_rounds=10**6).at_prices(problem, prices).values[-1] == pytest.approx(value)


@given(
    seeds,
    duplexes,
    st.booleans(),
    st.sampled_from([Auction, AuctionDirect, LoadBias]),
    st.sampled_from([2, 40]),
)
def test_arrays_equal_agents(seed, duplex, broadcast, kind, max_rounds):
    problem = (
        sparse(seed, duplex=duplex) if seed % 2 else shannon_hall(seed, clients=9, relays=4, duplex=duplex)
    )
    params = {"broadcast": broadcast, "max_rounds": max_rounds, "max_price_rounds": 6}
    arrays, agents = (kind(engine=engine, **params).run(problem) for engine in ("arrays", "agents"))
    for ours, theirs in zip(arrays.price_rounds, agents.price_rounds, strict=True):
        assert ours.assignment == theirs.assignment
        assert np.array_equal(ours.prices, theirs.prices)
        assert np.array_equal(ours.premiums, theirs.premiums)
    assert arrays.report == agents.report


@pytest.mark.parametrize("duplex", ["half", "full"])
def test_the_gap_is_under_a_thousandth(duplex):
    gaps = []
    for seed in range(3):
        problem = shannon_hall(seed, clients=90, relays=30, duplex=duplex)
        optimum = find_optimum(problem)
        gaps.append(problem.evaluate(Auction().decide(problem)).gap_to(optimum.served, optimum.bound))
    assert np.mean(gaps) < 0.001


def test_hitting_the_cap_is_reported():
    problem = shannon_hall(0, clients=30, relays=10, duplex="full")
    assert Auction(max_rounds=2).run(problem).report["capped"]
    assert not Auction(max_rounds=10**6).run(problem).report["capped"]


def test_auction_direct_uses_no_relay():
    problem = Problem([[1]], [[100]], [[100]])
    assert Auction().decide(problem).client_relay.tolist() == [0]
    assert AuctionDirect().decide(problem).client_relay.tolist() == [-1]


def test_load_bias_prices_the_mean_loads():
    problem = Problem([[10, 9]] * 3)
    (outcome,) = LoadBias(mean_loads=[4, 2]).run(problem).price_rounds
    assert outcome.prices == pytest.approx(1 + np.log([4, 2]), abs=1e-3)
    assert outcome.assignment.client_ap.tolist() == [1, 1, 1]
    with pytest.raises(InputError, match="mean_loads"):
        LoadBias(mean_loads=[4]).run(problem)


def test_a_problem_too_large_for_the_memory_is_refused():
    with pytest.raises(InputError, match="too many for the auction"):
        Auction().run(Problem(np.ones((800, 800)), np.ones((800, 800))))


def test_jitter_without_agents_is_refused():
    with pytest.raises(InputError, match="engine=agents"):
        Auction(jitter=1)


@pytest.mark.parametrize("engine", ["arrays", "agents"])
class TestErrata:
    def test_price_copies_start_at_the_relays_worth_alone(self, engine):
        # In these units a relay alone is worth ln(0.1) - 3, so at a price of 0 it would look far too dear.
        outcome = Auction(engine=engine).at_prices(Problem([[0.01]], [[0.1]], [[0.1]]), [3])
        assert outcome.assignment.client_relay.tolist() == [0]

    @pytest.mark.parametrize(
        ("problem", "loads"),
        [
            pytest.param(Problem([[5, 1]] * 4), (4, 0), id="direct stations count"),
            pytest.param(
                Problem([[1, 0], [0, 9]], [[9, 0], [9, 0]], [[9, 0], [0, 0]]), (3, 1), id="only pairs weigh 2"
            ),
        ],
    )
    def test_the_price_update_counts_each_station_once_against_this_rounds_target(
        self, engine, problem, loads
    ):
        run = Auction(engine=engine).run(problem)
        prices = np.full(2, 1 + math.log(2))
        assert tuple(run.evaluations[0].loads) == loads
        for t in range(2):
            prices -= 0.5 * 2 / 4 / math.sqrt(t + 1) * (np.exp(prices - 1) - run.evaluations[t].loads)
            assert run.price_rounds[t + 1].prices == pytest.approx(prices, abs=1e-3)

    def test_omega_leaves_out_the_relay_that_is_bid_for(self, engine):
        problem = Problem([[1]], [[100], [100]], [[100, 25]])
        outcome = Auction(engine=engine).at_prices(problem, [0])
        assert outcome.premiums == pytest.approx([math.log(50 / 20) + 0.01, 0], abs=ROUNDING)

    def test_ties_end(self, engine):
        problem = Problem([[1]] * 3, [[3]] * 2, [[3, 3]] * 3)
        outcome = Auction(engine=engine, epsilon=0.1).at_prices(problem, [0.3])
        assert not outcome.capped
        assert sorted(outcome.assignment.client_relay) == [-1, 0, 1]

    def test_service_comes_first_and_the_unreachable_stay_unserved(self, engine):
        problem = Problem([[1], [0], [0]], [[1000], [0]], [[1000, 0], [0.001, 0], [0, 9]])
        assert Auction(engine=engine).decide(problem) == Assignment([0, 0, -1], [0, -1], [-1, 0, -1])

    def test_the_best_round_is_the_result(self, engine):
        run = Auction(engine=engine).run(hall(1, 24, 0))
        utilities = [evaluation.utility for evaluation in run.evaluations]
        assert utilities[run.best] == max(utilities) > utilities[-1]
        assert run.assignment == run.price_rounds[run.best].assignment


def test_erratum_answers_carry_the_new_price():
    seller, view = Seller(Auction().rules), View(1, "relay", np.random.default_rng(0), on_air=False)

    def answers(sender, premium):
        actions = seller.on_message(view, sender, Bid(premium, 0))
        sends = [action for action in actions if isinstance(action.message, Answer)]
        return [(send.to, send.message.premium, send.message.holder) for send in sends]

    assert answers(5, 100) == [(5, 100, 5)]
    assert answers(6, 109) == [(6, 100, 5)]
    assert answers(6, 110) == [(6, 110, 6), (5, 110, 6)]


def test_a_herd_cannot_make_a_price_diverge():
    assert next_price(1 + math.log(40), 2000, 40, 0) == pytest.approx(2 + math.log(40))
