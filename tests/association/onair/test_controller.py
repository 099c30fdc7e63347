import numpy as np
import pytest

from sixtyhop.association import Assignment, Policy
from sixtyhop.association.onair.reporter import Reporter
from sixtyhop.association.protocols.messages import Order
from sixtyhop.core.errors import PluginError, SixtyhopWarning
from sixtyhop.scenarios.running.simulation import Simulation
from tests.association.onair.networks import (
    INTERVAL_S,
    cut,
    events_of,
    paths,
    row_of,
    run_table,
    table_scenario,
)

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


def staying(**attributes):
    return Scripted(lambda problem: problem.current.without_backups(), **attributes)


def first_s(policy, holds, after_s=0.0):
    """When the policy was first shown a problem of which that holds."""
    return next(each.time_s for each in policy.seen if each.time_s >= after_s and holds(each))


@pytest.mark.parametrize("delay_s", [0.05, 1.0])
def test_nothing_reaches_the_controller_sooner_than_the_backbone_brings_it(tmp_path, delay_s):
    policy = staying(period_s=0.005)
    result = run_table(
        tmp_path, TWO_APS, 40, policy, outage=[cut("c1", "a1", 2.8)], mac__backbone_delay_ms=1000 * delay_s
    )
    assert policy.seen[0].time_s > delay_s
    (moved_s,) = (each["time_s"] + delay_s for each in events_of(result, "backup_used"))
    assert moved_s <= first_s(policy, lambda problem: problem.current.client_ap[0] != 0) <= moved_s + 0.005
    assert moved_s < first_s(policy, lambda problem: problem.client_ap_mbps[0, 0] == 0) < moved_s + 0.04


def test_an_order_takes_the_backbones_delay_and_is_not_repeated_meanwhile(tmp_path):
    policy = Scripted(lambda problem: Assignment([int(problem.time_s >= 1)]), next_call_s=1)
    simulation = Simulation(table_scenario(tmp_path, TWO_APS, 20, mac__backbone_delay_ms=300), policy=policy)
    sent = []
    simulation.connect("/association/message", lambda *record: sent.append(record[-1]))
    simulation.run()
    (handover,) = events_of(simulation.result(), "handover")
    assert 1.3 < handover["time_s"] < 1.32
    assert sent.count(Order(1, -1)) == 1


@pytest.mark.parametrize("can_report", [True, False])
def test_a_fail_over_and_a_backup_are_known_only_from_frames(tmp_path, monkeypatch, can_report):
    policy = staying()
    links = TWO_APS | {"c1 a3": 5}
    simulation = Simulation(
        table_scenario(tmp_path, links, 20, outage=[cut("c1", "a1", 0.85)]), policy=policy
    )
    simulation.run(0.84)
    assert policy.seen[-1].current.backup_ap.tolist() == [1]
    if not can_report:
        monkeypatch.setattr(Reporter, "_report", lambda reporter, view: [])
    simulation.run()
    row, last = row_of(simulation.result(), "c1"), policy.seen[-1]
    assert (row["ap"], row["backup_ap"], last.current.client_ap[0]) == ("a2", "a3", 1)
    assert (last.client_ap_mbps[0, 0] == 0, last.current.backup_ap[0] == 2) == (can_report, can_report)


def test_a_station_without_another_path_is_found_lost_by_its_silence(tmp_path):
    policy = staying(period_s=10)
    result = run_table(tmp_path, {"c1 a1": 25}, 10, policy, outage=[cut("c1", "a1", 0.45)])
    assert events_of(result, "link_lost")[0]["time_s"] < 0.47
    on_loss = policy.seen[1]
    # The AP waits out a silent SP for some 3 ms, and the controller 10 ms for other losses.
    assert 0.45 + 0.012 < on_loss.time_s < 0.45 + 0.02
    assert (on_loss.client_ap_mbps[0, 0], on_loss.current.client_ap[0]) == (0, -1)


def test_a_dead_ap_is_known_by_its_silence(tmp_path):
    policy = staying(period_s=0.005)
    run_table(tmp_path, TWO_APS, 10, policy, ap=[{"name": "a1"}, {"name": "a2", "off_s": [[0.5, 100]]}])
    found_s = first_s(policy, lambda problem: problem.client_ap_mbps[0, 1] == 0)
    assert 0.5 + 0.5 * INTERVAL_S < found_s < 0.5 + 1.6 * INTERVAL_S


def test_a_station_stays_on_its_backup_under_a_controller_that_has_no_path_for_it(tmp_path):
    links = {"c1 a1": 25, "c1 r1": 20, "r1 a1": 25}
    policy = Scripted(
        lambda problem: Assignment([0 if problem.current.client_relay[0] < 0 else -1], [0]), period_s=0.002
    )
    result = run_table(tmp_path, links, 14, policy, outage=[cut("c1", "a1", 1.05)])
    assert (paths(result)["c1"], events_of(result, "suspended")) == ("r1", [])


def test_an_order_names_the_ap_that_a_relay_is_under(tmp_path):
    links = {"c1 a1": 25, "c1 r1": 20, "r1 a1": 25, "r1 a2": 15}
    policy = Scripted(lambda problem: Assignment([-1], [1], [0]))
    simulation = Simulation(table_scenario(tmp_path, links, 8), policy=policy)
    sent = []
    simulation.connect("/association/message", lambda *record: sent.append(record[-2:]))
    simulation.run()
    assert next(each for to, each in sent if to == "c1" and type(each) is Order) == Order(0, 2)
    assert [row_of(simulation.result(), "c1")[key] for key in ("ap", "relay")] == ["a2", "r1"]
