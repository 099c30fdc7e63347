import numpy as np
import pytest

from sixtyhop.association import Assignment, Policy
from sixtyhop.core.errors import PluginError, SixtyhopWarning
from tests.association.onair.networks import cut, events_of, paths, row_of, run_table

TWO_APS = {"c1 a1": 25, "c1 a2": 9}


class Scripted(Policy):
    """Answers with a function of the problem, and keeps what it was shown."""

    def __init__(self, answer, **attributes):
        super().__init__()
        self.answer, self.seen = answer, []
        vars(self).update(attributes)

    def decide(self, problem):
        self.seen.append(problem)
        return self.answer(problem)


def test_the_policy_sees_the_reported_links_and_the_paths_in_force(tmp_path):
    policy = Scripted(lambda problem: problem.current.without_backups())
    result = run_table(tmp_path, TWO_APS, 4, policy)
    first = policy.seen[0]
    assert 0 < first.time_s < 0.11
    assert first.client_ap_snr_db.tolist() == [[25, 9]]
    assert first.client_ap_mbps[0] == pytest.approx(
        [link.rate_mbps for link in result.links.links], abs=1 / 16
    )
    assert first.current.client_ap.tolist() == [0]


def test_decide_is_called_at_its_period_and_on_link_loss(tmp_path):
    policy = Scripted(lambda problem: Assignment(problem.client_ap_mbps.argmax(axis=1)), period_s=1.0)
    run_table(tmp_path, TWO_APS, 12, policy, outage=[cut("c1", "a1", 0.65)])
    first, on_loss, periodic = policy.seen
    assert 0.65 < on_loss.time_s < 0.68
    assert on_loss.client_ap_mbps[0, 0] == 0
    assert periodic.time_s == pytest.approx(first.time_s + 1)


def test_a_move_can_be_ordered_at_a_set_time(tmp_path):
    policy = Scripted(
        lambda problem: Assignment([int(problem.time_s >= 0.45)]), period_s=10, next_call_s=0.45
    )
    (handover,) = events_of(run_table(tmp_path, TWO_APS, 6, policy), "handover")
    assert 0.45 < handover["time_s"] < 0.47


@pytest.mark.filterwarnings("ignore:unserved")
@pytest.mark.parametrize("direct_db", [None, 0])
def test_two_clients_swap_relays(tmp_path, direct_db):
    links = {"r1 a1": 25, "r2 a1": 25, "c1 r1": 25, "c1 r2": 20, "c2 r1": 20, "c2 r2": 25}
    links |= {} if direct_db is None else {"c1 a1": direct_db, "c2 a1": direct_db}
    policy = Scripted(
        lambda problem: Assignment([-1, -1], [0, 0], [0, 1] if problem.time_s < 0.6 else [1, 0])
    )
    found = paths(run_table(tmp_path, links, 30, policy, association__backup=False))
    assert (found["c1"], found["c2"]) == ("r2", "r1")


def test_rssi_leaves_a_client_without_an_ap_unserved_and_out_of_the_statistics(tmp_path):
    result = run_table(tmp_path, {"r1 a1": 25, "c1 r1": 25}, 10, "rssi")
    assert result.unserved == ["c1"]
    assert result.summary["gap"] == 1
    assert result.summary["goodput_mbps"]["geomean"] == pytest.approx(row_of(result, "r1")["goodput_mbps"])


def test_an_assignment_over_a_missing_link_leaves_the_station_unserved(tmp_path):
    with pytest.warns(SixtyhopWarning, match="missing link"):
        result = run_table(
            tmp_path, {"c1 a1": 25, "c2 a2": 25}, 5, Scripted(lambda problem: Assignment([1, 1]))
        )
    assert result.unserved == ["c1"]


def test_dropping_a_station_that_had_an_ap_never_pays(tmp_path):
    result = run_table(tmp_path, {"c1 a1": 25, "c2 a1": 2}, 10, Scripted(lambda problem: Assignment([0, -1])))
    assert (result.unserved, result.summary["goodput_mbps"]["geomean"]) == (["c2"], 0)


def test_a_policys_own_backups_replace_the_auctions(tmp_path):
    links = TWO_APS | {"c1 a3": 20}
    own = Scripted(lambda problem: Assignment([0], backup_ap=[1]))
    assert row_of(run_table(tmp_path, links, 8, own), "c1")["backup_ap"] == "a2"
    assert row_of(run_table(tmp_path, links, 8, "rssi"), "c1")["backup_ap"] == "a3"


def test_nonsense_stops_the_run_with_the_time(tmp_path):
    with pytest.raises(PluginError, match=r"policy 'Scripted' at 0\.\d+ s broke the contract"):
        run_table(tmp_path, TWO_APS, 4, Scripted(lambda problem: Assignment(np.array([5]))))
