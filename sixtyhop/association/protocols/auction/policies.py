"""The paper's distributed policies: `auction` (DST), `auction-direct` (DST-R) and `load-bias` (LB)."""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import ClassVar, Final, cast

import attrs
import numpy as np

from sixtyhop.association.distributed.agent import Agent, Protocol
from sixtyhop.association.distributed.in_memory.ideal import IdealTransport
from sixtyhop.association.distributed.in_memory.world import InMemoryNetwork
from sixtyhop.association.distributed.policy import DistributedPolicy
from sixtyhop.association.distributed.wire import PRICE_SCALE, to_fixed
from sixtyhop.association.model.assignment import NONE, Assignment
from sixtyhop.association.model.evaluation import Evaluation
from sixtyhop.association.model.problem import Problem
from sixtyhop.association.protocols.auction.ap import PriceSetter, next_price, price_for_load
from sixtyhop.association.protocols.auction.on_air.ap import Gatekeeper
from sixtyhop.association.protocols.auction.on_air.client import AirBidder
from sixtyhop.association.protocols.auction.on_air.relay import AirSeller
from sixtyhop.association.protocols.auction.rounds import LockStepAuction, PriceRound
from sixtyhop.association.protocols.auction.stations import Bidder, Rules, Seller
from sixtyhop.association.protocols.messages import AUCTION, ApPrice
from sixtyhop.association.solvers.room import make_room
from sixtyhop.core.errors import InputError
from sixtyhop.core.settings import Settings, setting

_LEAST_PROGRESS: Final = 1e-9


@attrs.frozen(kw_only=True, slots=False)
class AuctionParameters(Settings):
    epsilon: float = setting(0.01, "The least raise of a bid, off the air", low=0.001, high=100)
    air_epsilon: float = setting(0.15, "The same on the air, where few rounds fit", low=0.001, high=100)
    commit_intervals: int = setting(
        3,
        "On the air, beacon intervals between a station's moves, and for which a bid must stand",
        low=1,
        high=10_000,
    )
    max_rounds: int = setting(500, "Off the air, the most rounds of bids in one auction", low=1, high=10**9)
    max_price_rounds: int = setting(200, "Off the air, the most price rounds", low=1, high=30_000)
    patience: int = setting(10, "Stop after this many price rounds that bring nothing", low=1, high=30_000)
    broadcast: bool = setting(True, "Off the air, whether relays broadcast each change of price")
    engine: str = setting("arrays", "Off the air, what runs it", choices=("arrays", "agents"))
    jitter: float = setting(0.0, "Agents' random extra delay; 0 is lock-step", unit="hops", low=0, high=1000)
    penalty: float = setting(1e4, "What it costs to leave a client unserved", low=0, high=1e5)
    handover_cost: float = setting(
        0.1, "On the air, what a handover must add to the sum of log throughputs", low=0, high=10
    )

    def check(self) -> None:
        if self.jitter and self.engine != "agents":
            raise InputError("only agents can run out of step", "Add engine=agents", place="jitter")


@attrs.frozen(eq=False)
class AuctionRun:
    """Every price round, and what each one's assignment delivers."""

    price_rounds: tuple[PriceRound, ...]
    evaluations: tuple[Evaluation, ...]

    @functools.cached_property
    def best(self) -> int:
        """The index of the round that is the result. The last need not be: prices can oscillate."""
        return max(range(len(self.evaluations)), key=lambda index: self.evaluations[index].score)

    @property
    def assignment(self) -> Assignment:
        return self.price_rounds[self.best].assignment

    @property
    def report(self) -> dict[str, int]:
        """Totals. `capped` counts the auctions that `max_rounds` ended."""
        names = ("rounds", "bids", "messages", "capped")
        totals = {name: sum(getattr(one, name) for one in self.price_rounds) for name in names}
        return {"price_rounds": len(self.price_rounds), **totals}


class Auction(DistributedPolicy):
    """APs set prices by subgradient steps, and at each set of prices clients bid for relays."""

    Parameters = AuctionParameters
    params: AuctionParameters
    messages = AUCTION
    makes_room = True
    relaying: ClassVar[bool] = True

    #: The run behind the latest `decide`.
    last_run: AuctionRun | None = None

    @property
    def uses_relays(self) -> bool:
        return self.relaying

    @property
    def rules(self) -> Rules:
        # Rounded down, so that the bound of M epsilon holds for the epsilon that was asked for.
        params = self.params
        epsilon, air_epsilon = (math.floor(one * PRICE_SCALE) for one in (params.epsilon, params.air_epsilon))
        penalty, handover_cost = to_fixed(params.penalty), to_fixed(params.handover_cost)
        return Rules(epsilon, air_epsilon, penalty, params.commit_intervals, self.relaying, handover_cost)

    def ap_agent(self) -> Agent:
        return Gatekeeper(self.rules)

    def relay_agent(self) -> Agent:
        return AirSeller(self.rules)

    def client_agent(self) -> Agent:
        return AirBidder(self.rules)

    def decide(self, problem: Problem) -> Assignment:
        self.last_run = self.run(problem)
        if problem.has_limits:
            return make_room(problem, self.last_run.assignment, use_relays=self.relaying)
        return self.last_run.assignment

    def run(self, problem: Problem) -> AuctionRun:
        """Price rounds, until `patience` of them in a row bring nothing."""
        rounds: list[PriceRound] = []
        evaluations: list[Evaluation] = []
        to_beat, fruitless = (-1, 0.0), 0
        source = self._on_agents(problem) if self.params.engine == "agents" else self._on_arrays(problem)
        while fruitless < self.params.patience and len(rounds) < self.params.max_price_rounds:
            rounds.append(next(source))
            evaluations.append(problem.evaluate(rounds[-1].assignment, quiet=True))
            served, utility = evaluations[-1].score
            fruitless += 1
            if (served, utility) > to_beat:
                to_beat, fruitless = (served, utility + _LEAST_PROGRESS), 0
        return AuctionRun(tuple(rounds), tuple(evaluations))

    def at_prices(self, problem: Problem, prices: Sequence[float]) -> PriceRound:
        """One auction at these AP prices. On arrays, it also records its value after each round."""
        if len(prices) != problem.aps or not all(abs(price) <= 30 for price in prices):
            raise InputError("these are no AP prices", f"Give {problem.aps} numbers from -30 to 30")
        if self.params.engine == "agents":
            return next(self._on_agents(problem, prices))
        return self._lock_step(problem).run(prices, trace=True)

    def _lock_step(self, problem: Problem) -> LockStepAuction:
        return LockStepAuction(problem, self.rules, self.params.max_rounds, self.params.broadcast)

    def _on_arrays(self, problem: Problem) -> Iterator[PriceRound]:
        auction = self._lock_step(problem)
        mean_load = problem.stations / max(problem.aps, 1)
        prices = [price_for_load(mean_load)] * problem.aps
        for steps in range(self.params.max_price_rounds):
            outcome = auction.run(prices)
            yield outcome
            ap = outcome.assignment.station_ap
            loads = np.bincount(ap[ap != NONE], minlength=problem.aps).tolist()
            prices = [next_price(*pair, mean_load, steps) for pair in zip(prices, loads, strict=True)]

    def _on_agents(self, problem: Problem, prices: Sequence[float] | None = None) -> Iterator[PriceRound]:
        network, params = InMemoryNetwork(problem, on_air=False), self.params
        agents = _OffAir(self.rules, problem.stations / max(problem.aps, 1), prices)
        transport = IdealTransport(
            network, [agents], jitter=params.jitter, broadcast=params.broadcast, max_rounds=params.max_rounds
        )
        sellers = [cast(Seller, transport.agents[node][0]) for node in network.relays]
        bidders = [cast(Bidder, transport.agents[node][0]) for node in network.clients]
        while True:
            transport.sent.clear()
            record = transport.tick()
            bids, answers = transport.sent["Bid"], transport.sent["Answer"]
            transport.tick()
            client_ap, client_relay = [bidder.choice for bidder in bidders], [NONE] * len(bidders)
            for relay, seller in enumerate(sellers):
                if seller.lot.holder != NONE:
                    client = network.clients.index(seller.lot.holder)
                    client_ap[client], client_relay[client] = seller.choice, relay
            posted = [cast(ApPrice, transport.notices[ap][ApPrice]).price for ap in network.aps]
            yield PriceRound(
                np.array(posted) / PRICE_SCALE,
                Assignment(client_ap, [seller.choice for seller in sellers], client_relay),
                np.array([seller.lot.premium for seller in sellers]) / PRICE_SCALE,
                record.rounds,
                bids,
                bids + answers,
                record.capped,
            )


class _OffAir(Protocol):
    """An auction's agents, with APs that know the mean load, as the paper's do, or keep given prices."""

    messages = AUCTION

    def __init__(self, rules: Rules, mean_load: float, prices: Sequence[float] | None) -> None:
        self._rules = rules
        self._mean_load = mean_load
        self._prices = () if prices is None else tuple(prices)

    def ap_agent(self) -> Agent:
        return PriceSetter(self._mean_load, self._prices)

    def relay_agent(self) -> Agent:
        return Seller(self._rules)

    def client_agent(self) -> Agent:
        return Bidder(self._rules)


class AuctionDirect(Auction):
    """`auction` without relaying."""

    relaying = False


@attrs.frozen(kw_only=True, slots=False)
class LoadBiasParameters(AuctionParameters):
    mean_loads: tuple[float, ...] = setting(
        (), "Each AP's mean load in earlier runs of `auction`; else this run's rounds serve", low=0, high=1e6
    )


class LoadBias(Auction):
    """One auction, at the fixed prices 1 + ln(mean load)."""

    Parameters = LoadBiasParameters
    params: LoadBiasParameters

    @property
    def rules(self) -> Rules:
        return attrs.evolve(super().rules, fixed_prices=tuple(map(price_for_load, self.params.mean_loads)))

    def ap_agent(self) -> Agent:
        return Gatekeeper(self.rules, averaging=True)

    def run(self, problem: Problem) -> AuctionRun:
        loads: Sequence[float] = self.params.mean_loads
        if not loads:
            loads = np.mean([one.loads for one in super().run(problem).evaluations], axis=0).tolist()
        if len(loads) != problem.aps:
            raise InputError(
                f"mean_loads has {len(loads)} entries", f"Give one for each of {problem.aps} APs"
            )
        outcome = self.at_prices(problem, [price_for_load(load) for load in loads])
        return AuctionRun((outcome,), (problem.evaluate(outcome.assignment, quiet=True),))
