"""Every policy on every drop of one setting."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Final

import attrs
import numpy as np

from sixtyhop.association import Assignment, Evaluation, Problem, decide, make_policy
from sixtyhop.association.protocols.auction.policies import Auction, AuctionParameters, AuctionRun
from sixtyhop.association.registry import POLICIES
from sixtyhop.association.solvers.dual import best_response, value_at_prices
from sixtyhop.association.solvers.gap import GapMeter
from sixtyhop.association.solvers.optimum import Effort, Optimum
from sixtyhop.core.arrays import FloatArray
from sixtyhop.core.errors import InputError
from sixtyhop.core.random import Streams
from sixtyhop.scenarios.paper.drops import ASSUMED, CLIENTS, Drop, Layout, draw_drop

#: Our names for the paper's policies, and its own.
PAPER_NAMES: Final = {
    "optimal": "OPTM",
    "auction": "DST",
    "load-bias": "LB",
    "auction-direct": "DST-R",
    "rssi": "RSSI",
    "random": "RAND",
}
TOLERANCES: Final = (1e-2, 1e-3, 1e-4)
MAX_DROPS: Final = 10_000
_UNCAPPED_ROUNDS: Final = 10**9


@attrs.frozen(kw_only=True)
class Plan:
    """What to run. `added` policies are drawn beside the paper's six."""

    drops: int = 100
    added: tuple[str, ...] = ()
    duplex: str = "full"
    seed: int = 1
    clients: tuple[int, ...] = (6, 12, 18, 30, 60, 90, CLIENTS)
    variances_db2: tuple[float, ...] = (0.0, 0.1, 1.0, 2.0, 4.0)
    epsilons: tuple[float, ...] = (0.01, 0.03, 0.1, 0.3, 1.0)
    layout: Layout = ASSUMED

    def __attrs_post_init__(self) -> None:
        if not 1 <= self.drops <= MAX_DROPS:
            raise InputError(f"{self.drops} drops cannot be run", f"Ask for 1 to {MAX_DROPS}")
        for reference in self.added:
            make_policy(reference)

    @classmethod
    def quick(cls, **changes: Any) -> "Plan":
        """Every experiment, on few drops and coarser grids."""
        few = cls(drops=4, clients=(6, 18, 60, CLIENTS), variances_db2=(0.0, 0.1, 4.0))
        return attrs.evolve(few, **changes)

    @property
    def policies(self) -> list[str]:
        """The paper's six, then each added class once, under the name by which it was first given."""
        named: dict[type, str] = {}
        for reference in (*PAPER_NAMES, *self.added):
            named.setdefault(POLICIES.find(reference), reference)
        return list(named.values())

    def streams(self, drop: int) -> Streams:
        return Streams(self.seed, drop + 1)

    def draw(self, drop: int, clients: int = CLIENTS) -> Drop:
        return draw_drop(self.streams(drop), clients, layout=self.layout)


@attrs.frozen(eq=False)
class Trial:
    """One policy on one drop. `signalling` is an auction's report, and empty for other policies."""

    evaluation: Evaluation
    gap: float
    gap_is_exact: bool
    signalling: Mapping[str, int]


@attrs.frozen(eq=False)
class Cell:
    """One number of clients and one SNR error.

    trials        by policy, one for each drop.
    price_rounds  (len(TOLERANCES), drops) until `auction` is that close to the optimum; NaN if it never is.
                  Measured only without an SNR error.
    prices        (drops, K) the AP prices that solve the dual.
    """

    trials: dict[str, list[Trial]]
    price_rounds: FloatArray
    prices: FloatArray


def run_cell(plan: Plan, clients: int, variance_db2: float, on_drop: Callable[[], None]) -> Cell:
    """`on_drop` is called twice for each drop, as `load-bias` needs a first pass of `auction` over all."""
    meter, policies = GapMeter(Effort()), plan.policies
    trials: dict[str, list[Trial]] = {name: [] for name in policies}
    price_rounds, prices = np.full((len(TOLERANCES), plan.drops), np.nan), []

    def problem_of(drop: int) -> Problem:
        return plan.draw(drop, clients).problem(plan.duplex, variance_db2)

    def record(name: str, problem: Problem, assignment: Assignment, run: AuctionRun | None = None) -> None:
        gap, report = meter.measure(problem, assignment), run.report if run else {}
        trials[name].append(Trial(problem.evaluate(assignment), gap.value, gap.is_exact, report))

    for drop in range(plan.drops):
        problem = problem_of(drop)
        optimum, run = meter.optimum(problem), Auction().run(problem)
        record("optimal", problem, optimum.assignment)
        record("auction", problem, run.assignment, run)
        prices.append(optimum.ap_prices)
        if not variance_db2:
            price_rounds[:, drop] = _rounds_to_converge(problem, optimum, run.evaluations)
        on_drop()
    loads = np.array([trial.evaluation.loads for trial in trials["auction"]])
    for drop in range(plan.drops):
        problem, other_drops = problem_of(drop), np.delete(loads, drop, axis=0)
        for name in policies[2:]:
            learns = name == "load-bias" and len(other_drops)
            policy = make_policy(name, {"mean_loads": other_drops.mean(axis=0)} if learns else {})
            own = problem.replace(rng=plan.streams(drop).generator("", "policy"))
            record(
                name, problem, decide(policy, own), policy.last_run if isinstance(policy, Auction) else None
            )
        on_drop()
    return Cell(trials, price_rounds, np.array(prices))


def _rounds_to_converge(problem: Problem, optimum: Optimum, history: Sequence[Evaluation]) -> list[float]:
    def gaps() -> FloatArray:
        return np.array([evaluation.gap_to(optimum.served, optimum.bound) for evaluation in history])

    if gaps().min() > min(TOLERANCES):
        history = Auction(patience=AuctionParameters().max_price_rounds).run(problem).evaluations
    reached = [np.flatnonzero(gaps() <= tolerance) for tolerance in TOLERANCES]
    return [float(rounds[0] + 1) if len(rounds) else np.nan for rounds in reached]


def run_epsilons(plan: Plan, drop: int, prices: FloatArray) -> list[FloatArray]:
    """For each epsilon, how far one auction's value is below the best at these prices, round by round."""
    problem = plan.draw(drop).problem(plan.duplex)
    shortfalls = []
    for epsilon in plan.epsilons:
        outcome = Auction(epsilon=epsilon, max_rounds=_UNCAPPED_ROUNDS).at_prices(problem, prices.tolist())
        best = value_at_prices(problem, best_response(problem, outcome.prices), outcome.prices)
        shortfalls.append(np.maximum(best - np.array(outcome.values), 0))
    return shortfalls
