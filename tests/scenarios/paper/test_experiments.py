import math

import attrs
import numpy as np
import pytest
from scipy import stats

from sixtyhop.association import LoadBias
from sixtyhop.core.errors import InputError, SixtyhopWarning
from sixtyhop.core.random import Streams
from sixtyhop.scenarios.paper.claims import judge
from sixtyhop.scenarios.paper.curves import Dataset, mean_curve, share_curve
from sixtyhop.scenarios.paper.drops import draw_drop
from sixtyhop.scenarios.paper.experiments import run_experiments
from sixtyhop.scenarios.paper.trials import Plan, run_cell

SLACKER = """
from sixtyhop.association import Assignment, Policy

class Slacker(Policy):
    def decide(self, problem):
        best = problem.station_ap_mbps.argmax(axis=1)
        best[problem.station_ap_mbps.max(axis=1).argmin()] = -1
        return Assignment.of_stations(problem.clients, best)
"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    plug_in = tmp_path_factory.mktemp("paper") / "slacker.py"
    plug_in.write_text(SLACKER)
    added = (f"{plug_in}:Slacker", "RSSI")
    plan = Plan(drops=2, added=added, clients=(12, 150), variances_db2=(0.0, 0.1), epsilons=(0.1, 1.0))
    with pytest.warns(SixtyhopWarning, match="Slacker leaves stations unserved"):
        return run_experiments(plan)


def test_a_drops_snrs_follow_the_link_budget():
    drop = draw_drop(Streams(), 900)
    distance_m = np.maximum(1, np.linalg.norm(drop.client_m[:, None] - drop.relay_m, axis=2))
    sight = np.exp(-distance_m / 67.1)
    loss_db = sight * (68 + 25 * np.log10(distance_m)) + (1 - sight) * (78.6 + 29.2 * np.log10(distance_m))
    rayleigh_db = -10 * np.euler_gamma / math.log(10)
    expected_db = 10 + 2 * 15 - loss_db + rayleigh_db - (-174 + 10 * math.log10(2.16e9) + 6)
    assert (drop.snr_db["client_relay"] - expected_db).mean() == pytest.approx(0, abs=0.08)


def test_estimates_are_too_high_one_time_in_twenty():
    drop = draw_drop(Streams(), 300)
    cautious_db = drop.problem(variance_db2=4).client_relay_snr_db
    assert (cautious_db > drop.snr_db["client_relay"]).mean() == pytest.approx(0.05, abs=0.005)
    assert (cautious_db - drop.snr_db["client_relay"]).std() == pytest.approx(2, rel=0.02)


def test_intervals_equal_scipys():
    samples = [3.0, 5.0, 4.5, 9.0]
    mean = mean_curve("q", "s", [0], [[*samples, np.nan]])
    assert (mean.low[0], mean.high[0]) == pytest.approx(stats.ttest_1samp(samples, 0).confidence_interval())
    share = share_curve("q", "s", [0], np.array([[True, True, False, True]]))
    assert (share.low[0], share.high[0]) == pytest.approx(stats.binomtest(3, 4).proportion_ci())


def test_load_bias_learns_from_the_other_drops_only():
    plan = Plan(drops=2)
    trials = run_cell(plan, 12, 0.1, lambda: None).trials
    policy = LoadBias(mean_loads=trials["auction"][1].evaluation.loads)
    expected = policy.decide(draw_drop(plan.streams(0), 12).problem("full", 0.1))
    assert trials["load-bias"][0].evaluation.assignment == expected


def test_gaps_agree_with_mean_log_rates(results):
    for cell in results.cells.values():
        for policy in ("auction", "rssi"):
            for trial, best in zip(cell.trials[policy], cell.trials["optimal"], strict=True):
                ours, optimum = (np.log(one.evaluation.throughput_mbps).mean() for one in (trial, best))
                assert trial.gap == pytest.approx(1 - math.exp(ours - optimum), abs=1e-9)


def test_leaving_out_the_weakest_does_not_pay(results):
    *_, slacker = policies = results.plan.policies
    assert len(policies) == 7
    assert results.datasets["size"].curve("gap", slacker).at(150) == 1
    assert results.datasets["size"].curve("served", slacker).at(150) == 199
    assert results.datasets["size"].curve("mean_log_rate", slacker).at(150) == -np.inf


def test_verdicts_follow_the_data(results):
    def verdicts(datasets):
        return {claim.claim: claim.holds for claim in judge(attrs.evolve(results, datasets=datasets))}

    backwards = {
        name: Dataset(data.x_name, [attrs.evolve(curve, value=curve.value[::-1]) for curve in data.curves])
        for name, data in results.datasets.items()
    }
    true, false = verdicts(results.datasets), verdicts(backwards)
    for claim in (
        "The mean log rate falls with M",
        "A larger epsilon is faster",
        "A larger epsilon is less exact",
    ):
        assert true[claim]
        assert not false[claim]


@pytest.mark.parametrize("changes", [{"drops": 0}, {"drops": 10**6}, {"added": ("nonesuch",)}])
def test_a_bad_plan_is_refused_at_once(changes):
    with pytest.raises(InputError):
        Plan(**changes)
