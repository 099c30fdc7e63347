"""Each case is built to have one cause, which the explanation must name."""

import pytest

import sixtyhop
from sixtyhop.association import Assignment, Policy
from sixtyhop.report.explanation import Explainer


@pytest.fixture
def explain(tmp_path):
    def run(links, policy="rssi", duration_s=0.4096, **tables):
        rows = ["station,role,peer,snr_db", *links.split()]
        (tmp_path / "links.csv").write_text("\n".join(rows))
        channel = {"model": "table", "file": str(tmp_path / "links.csv")}
        result = sixtyhop.run({"channel": channel, **tables}, policy, duration_s)
        explainer = Explainer(result)
        return {row["station"]: explainer.explain(row) for row in result.stations}

    return run


def test_a_crowd_and_a_weak_link_are_told_apart(explain):
    found = explain("a,,one,25 b,,one,25 c,,one,5 weak,,two,5 alone,,three,25")
    assert found["a"].verdict == "Limited by sharing one with 2 other stations."
    assert found["weak"].verdict == "Limited by a slower link than others have."
    assert "little or no competition for three" in found["alone"].verdict
    assert "an SNR of 25.0 dB on the beams in use, at MCS 12" in found["a"].sentences[0]
    assert "is 33.3%, before overhead" in found["a"].sentences[1]
    assert found["a"].links[0][:4] == ["one", "in use", "AP with 3 stations", "25.0"]


def test_a_relay_serves_one_client(explain):
    found = explain("r,relay,one,25 a,,r,25 b,,r,20", "optimal")
    assert "needing two hops" in found["a"].verdict
    assert "It relays for a." in found["r"].sentences[0]
    assert found["b"].verdict == "Unserved at the end: no AP is in its reach, and no relay serves it."


def test_light_traffic_is_its_own_limit_and_heavy_traffic_is_not(explain):
    clients = [
        {"name": "light", "kind": "cbr", "rate_mbps": 20},
        {"name": "heavy", "kind": "cbr", "rate_mbps": 3000},
        {"name": "silent", "kind": "none"},
    ]
    found = explain("light,,one,25 heavy,,two,5 silent,,two,25", client=clients)
    assert "its own traffic is the limit" in found["light"].verdict
    assert found["heavy"].verdict.endswith(
        "3,000 Mbit/s that it offers. Limited by a slower link than others have."
    )
    assert "at a full queue" in " ".join(found["heavy"].sentences)
    assert found["silent"].verdict == "It has no traffic of its own."


def test_a_link_that_was_weak_earlier_is_pointed_out(explain):
    outage = [{"between": ["a", "one"], "start_s": 0, "end_s": 0.36, "loss_db": 21}]
    found = explain("a,,one,25 b,,two,25", outage=outage)
    assert ["well below" in found[name].sentences[1] for name in "ab"] == [True, False]


def test_time_without_a_path_is_named(explain):
    clients = [{"name": "late", "off_s": [[0, 0.3]]}, {"name": "gone", "off_s": [[0.5, 9]]}]
    outage = [{"between": ["cut", "two"], "start_s": 0.5, "end_s": 0.8, "loss_db": 80}]
    found = explain("late,,one,25 cut,,two,25 gone,,three,25", duration_s=1.5, client=clients, outage=outage)
    assert found["late"].verdict == "Limited by joining late."
    assert found["cut"].verdict == "Limited by outages."
    assert found["gone"].verdict == "Unserved at the end: it was switched off at 0.500 s."


def test_a_station_that_the_policy_leaves_out_is_not_blamed_on_its_link(explain):
    class First(Policy):
        def decide(self, problem):
            return Assignment(client_ap=[0, -1], relay_ap=[])

    assert explain("a,,one,25 b,,one,25", First())["b"].verdict.endswith("the policy gives it no path.")
