import itertools
import json
import math

import attrs
import numpy as np
import pytest
from matplotlib.image import imread

import sixtyhop
from sixtyhop.phy.channels.raytrace.availability import tracer_problem
from sixtyhop.scenarios.description.loading import load_scenario, load_unresolved
from sixtyhop.scenarios.surveys import cover_search
from sixtyhop.scenarios.surveys.coverage import survey
from sixtyhop.scenarios.surveys.placement import Choice, place
from tests.conftest import need
from tests.docs.pages import ROOT, claimed
from tests.phy.test_outline import L_SHAPE, in_the_l

ROOM = f"""
duration_s = 0.3
phy = {{ tx_power_dbm = 0 }}
ap = [{{ name = "=own", position_m = [0.3, 0.3, 2.9], mounting = "ceiling" }}]
client = [{{ count = 3 }}]
[channel]
model = "raytrace"
max_depth = 1
room = {{ outline_m = {L_SHAPE}, furniture = [{{ centre_m = [6, 2], size_m = [0.5, 2, 2.4] }}] }}
"""
#: A link carries data for about 4 m, and only along its one straight path.
OPEN_AIR = {
    "phy": {"antenna": "isotropic", "tx_power_dbm": 17},
    "client": [{"count": 1, "area_m": [[0, 0], [20, 4]]}],
}


@pytest.fixture(scope="module")
def room_file(tmp_path_factory):
    need(tracer_problem() is None, "the ray tracer cannot run")
    file = tmp_path_factory.mktemp("placement") / "room.toml"
    file.write_text(ROOM)
    return file


def in_open_air(aps, relays=None, step_m=2.0, **tables):
    return place(load_unresolved(OPEN_AIR | tables, None, False), aps, relays, step_m=step_m)


def plain_score(found, choice):
    """From the flags of each link, point and crowd, one node at a time."""
    to_point, to_relay, from_relay = (np.unpackbits(own.view(np.uint8), axis=-1) > 0 for own in found.reach)
    covered, fast = to_point[list(choice.aps)].any(axis=0)
    for ap, relay in itertools.product(*choice):
        covered |= to_relay[ap, relay] & from_relay[relay]
    return (covered.mean() + fast.mean()) / 2


@pytest.mark.parametrize("aps", [1, 2, 3])
@pytest.mark.parametrize("tries_all", [True, False])
def test_in_a_small_room_it_finds_what_an_exhaustive_search_does(room_file, aps, tries_all, monkeypatch):
    monkeypatch.setattr(cover_search, "MOST_WORDS", cover_search.MOST_WORDS * tries_all)
    found = place(load_scenario(room_file), aps, step_m=2, people_per_m2=0.5)
    choices = [Choice(own, ()) for own in itertools.combinations(range(len(found.places_m)), aps)]
    scores = [plain_score(found, choice) for choice in choices]
    assert found.is_exhaustive == tries_all
    assert found.score(found.choice).score == pytest.approx(max(scores), abs=1e-12)
    assert max(scores) > np.median(scores) + 0.01


def test_its_covered_share_is_what_the_coverage_map_gives_for_the_placed_scenario(room_file):
    found = place(load_scenario(room_file), 2, step_m=2, people_per_m2=0.5)
    for choice in (found.choice, found.before):
        aps = [
            attrs.evolve(found.scenario.ap[0], name=f"at{row}", position_m=found.places_m[row])
            for row in choice.aps
        ]
        mapped = survey(attrs.evolve(found.scenario, ap=tuple(aps)), found.grid.step_m, people_per_m2=0.5)
        blocked = [1 if each.best.mcs is None else each.all_paths_blocked_share for each in mapped.readings]
        assert found.score(choice).covered_share == pytest.approx(1 - np.mean(blocked), abs=0.005)


@pytest.mark.parametrize("tries_all", [True, False])
def test_a_relay_is_placed_with_the_ap_as_an_exhaustive_search_does_it(tries_all, monkeypatch):
    monkeypatch.setattr(cover_search, "MOST_WORDS", cover_search.MOST_WORDS * tries_all)
    found = in_open_air(1, 1)
    pairs = itertools.permutations(range(len(found.places_m)), 2)
    best = max(plain_score(found, Choice((ap,), (relay,))) for ap, relay in pairs)
    assert found.is_exhaustive == tries_all
    assert found.score(found.choice).score == pytest.approx(best, abs=1e-3 * (not tries_all) + 1e-12)
    alone = in_open_air(1)
    assert best > alone.score(alone.choice).score + 0.05


def test_in_open_air_two_aps_stand_a_range_apart_and_a_scenarios_own_relay_stays():
    relay = {"name": "r", "position_m": [9, 2, 2]}
    found = in_open_air(2, relay=[relay])
    first, second, kept = found.scenario.nodes[:3]
    assert math.dist(first.position_m, second.position_m) > 6
    assert (kept.name, list(kept.position_m), found.before) == ("r", relay["position_m"], None)
    assert found.score(found.choice).score == pytest.approx(plain_score(found, found.choice))


@pytest.mark.parametrize("name", ["single-link", "dense"])
def test_without_a_room_the_aps_stay_with_the_scenarios_clients(name):
    found = place(load_scenario(name), 1)
    assert sixtyhop.run(found.scenario, duration_s=0.11).unserved == []


def test_a_groups_members_keep_their_names_keys_and_height():
    group = {
        "name": "hall",
        "count": 2,
        "area_m": [[0, 0], [9, 4]],
        "height_m": 1.5,
        "member": {"hall2": {"channel": 4}},
    }
    found = in_open_air(2, ap=[group], outage=[{"between": ["hall1", "c1"], "start_s": 1}])
    placed = [(node.name, node.channel, node.position_m[2]) for node in found.scenario.nodes[:2]]
    assert placed == [("hall1", 1, 1.5), ("hall2", 4, 1.5)]


@pytest.mark.parametrize("relays", [None, 1])
def test_a_given_height_binds_even_if_the_old_positions_are_better(relays):
    tables = {"ap": [{"position_m": [10, 2, 1.8]}], "relay": [{"position_m": [13, 2, 1.8]}]}
    found = place(load_scenario(OPEN_AIR | tables), 1, relays, step_m=2, ap_height_m=4)
    assert [node.position_m[2] for node in found.scenario.nodes[:2]] == [4, 4 if relays else 1.8]
    assert found.score(found.choice).score == pytest.approx(plain_score(found, found.choice))
    assert found.score(found.choice).score < found.score(found.before).score


def test_a_room_bounds_the_search_under_any_channel_model():
    given = load_unresolved(OPEN_AIR | {"channel": {"room": {"size_m": [20, 4, 3]}}}, None, False)
    found = place(given, 1, step_m=2, area_m=((-10, -10), (30, 30)))
    assert len(found.places_m) == 20
    with pytest.raises(sixtyhop.InputError, match="no point of the grid at a height of 9 m"):
        place(given, 1, ap_height_m=9)


def test_on_the_office_even_a_coarse_search_beats_the_bundled_aps(room_file):
    found = place(load_scenario("office"), 3, step_m=7.5)
    before, after = (found.score(choice).score for choice in (found.before, found.choice))
    assert after > before == pytest.approx(claimed("| Bundled | {}% |", "docs/planning.md") / 100, abs=0.002)


def test_the_command_writes_a_scenario_that_runs_and_says_what_it_gained(cli, room_file, tmp_path):
    outcome = cli("place", room_file, "--aps", 2, "--step-m", 2, "--out", tmp_path / "site")
    assert outcome.code == 0
    described = json.loads((tmp_path / "site" / "placement.json").read_text())
    assert described["score"] > described["before"]["score"] + 0.05
    assert f"{described['score']:.2%}" in outcome.out
    assert in_the_l(described["candidates_m"]).all()

    given, placed = load_scenario(room_file), load_scenario(tmp_path / "site" / "scenario.toml")
    assert attrs.evolve(placed, ap=given.ap) == given
    assert {ap.name: list(ap.position_m) for ap in placed.nodes[:2]} == described["aps"]
    assert [(ap.name, ap.phy.mounting) for ap in placed.nodes[:2]] == [
        ("=own", "ceiling"),
        ("ap1", "ceiling"),
    ]
    assert sixtyhop.run(placed).summary["served"] == 3
    assert imread(tmp_path / "site" / "placement.png").std() > 0.1

    manual = (ROOT / "docs" / "planning.md").read_text(encoding="utf-8")
    assert [key for key in described if f"`{key}`" not in manual] == []


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--aps", 0], "Ask for 1 to 100"),
        (["--aps", 101], "Ask for 1 to 100"),
        (["--aps", 1, "--relays", -1], "Ask for 0 to 100"),
        (["--aps", 9, "--step-m", 4], "places for 9 nodes"),
        (["--aps", 1, "--step-m", 0.1], "Choose a --step-m that gives 1 to 500"),
        (["--aps", 1, "--ap-height-m", 5], "no point of the grid at a height of 5 m"),
        (["--aps", 1, "--fast-mbps", 9000], "no link of this scenario carries 9000 Mbit/s"),
        (["--aps", 1, "--people-per-m2", 3], "Give 0 to 2"),
    ],
)
def test_what_cannot_be_placed_is_refused_and_leaves_nothing(cli, room_file, tmp_path, arguments, words):
    outcome = cli("place", room_file, "--out", tmp_path / "site", *arguments)
    assert (outcome.code, list(tmp_path.iterdir())) == (2, [])
    assert words in outcome.err
