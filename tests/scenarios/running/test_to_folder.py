import pytest

from sixtyhop.association import Assignment, Policy, make_policy
from sixtyhop.core.errors import InputError
from sixtyhop.scenarios.description.loading import load_scenario
from sixtyhop.scenarios.results.result import load_result
from sixtyhop.scenarios.running.to_folder import run

SCENARIO = {
    "duration_s": 0.5,
    "ap": [{"position_m": [0, 0, 2]}, {"position_m": [6, 0, 2]}],
    "client": [{"position_m": [1, 1, 1]}],
}


class Last(Policy):
    def decide(self, problem):
        return Assignment(client_ap=[problem.aps - 1], relay_ap=[])


@pytest.mark.parametrize("policy", [Last, Last()])
def test_a_policy_object_or_class_is_obeyed_and_recorded(policy):
    result = run(SCENARIO, policy)
    assert result.stations[0]["ap"] == "ap2"
    assert result.scenario.association.policy == f"{__name__}:Last"


def test_a_built_policys_parameters_are_saved_for_a_rerun(tmp_path):
    result = run(SCENARIO, make_policy("auction", {"epsilon": 0.25}), out=tmp_path)
    saved = load_scenario(tmp_path / "scenario.toml")
    assert (saved.association.policy, saved.association.params["epsilon"]) == ("auction", 0.25)
    assert run(saved).summary["fingerprint"] == result.summary["fingerprint"]


def test_what_is_stored_is_what_was_returned(tmp_path):
    shares = []
    video = {"traffic": {"kind": "video", "rate_mbps": 100, "direction": "both"}}
    result = run(SCENARIO, "rssi", settings=video, out=tmp_path, progress=shares.append)
    stored = load_result(tmp_path)
    assert (stored.summary, stored.scenario) == (result.summary, result.scenario)
    assert (stored.stations, stored.intervals, stored.video) == (
        result.stations,
        result.intervals,
        result.video,
    )
    assert len(stored.video) == 2 * 60 * 0.5
    assert shares[-1] == pytest.approx(1)


def test_a_capture_needs_a_folder():
    with pytest.raises(InputError, match="needs a result folder"):
        run(SCENARIO, pcap=True)
