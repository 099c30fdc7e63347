"""A profile sets defaults, and a key that is set wins, by whatever way it is set."""

import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sixtyhop import Scenario, SixtyhopWarning, load_scenario
from sixtyhop.mac.settings import MacSettings
from sixtyhop.scenarios.campaign.plan import make_plan
from sixtyhop.script import MacHelper, Network
from tests.mac.harness import Run

pytestmark = pytest.mark.filterwarnings("error")

PAIR = {"ap": [{}], "client": [{}]}
PLAIN = {"rts": False, "max_lost_beacons": 4, "amsdu_bytes": 7935}
REAL = {"rts": True, "max_lost_beacons": 20, "amsdu_bytes": 0}
TABLES = st.fixed_dictionaries(
    {},
    optional={
        "profile": st.sampled_from(["none", "wil6210"]),
        **{key: st.sampled_from([PLAIN[key], REAL[key]]) for key in PLAIN},
    },
).flatmap(lambda table: st.permutations(list(table.items())).map(dict))


def expected(*tables):
    merged = {key: value for table in tables for key, value in table.items()}
    usual = REAL if merged.get("profile") == "wil6210" else PLAIN
    return {key: merged.get(key, value) for key, value in usual.items()}


def values(mac):
    return {key: getattr(mac, key) for key in PLAIN}


def saved(scenario):
    return load_scenario(tomllib.loads(scenario.to_toml()))


def test_the_profile_has_the_settings_of_the_devices():
    plain, real = MacSettings().to_table(), MacSettings(profile="WIL6210").to_table()
    assert real["beacon_interval_tu"] == 100
    assert {key: value for key, value in real.items() if plain.get(key) != value} == {
        "profile": "wil6210", "access": "cbap", "amsdu_bytes": 0, "ampdu_bytes": 65536, "ampdu_mpdus": 32,
        "txop_limit_us": 2000, "reverse_direction": True, "rts": True, "abft_slots": 2, "abft_frames": 16,
        "max_lost_beacons": 20, "link_loss": "beacons", "max_stations": 8, "retrain_intervals": 0,
    }  # fmt: skip


@given(TABLES, TABLES, TABLES, TABLES)
def test_a_key_that_is_set_wins_in_files_overrides_groups_and_members(file, change, group, member):
    clients = [{"count": 2, "area_m": [[1, 1], [2, 2]], **group, "member": {"c2": member}}]
    table = {"mac": file, "ap": [{"position_m": [0, 0, 1]}], "client": clients}
    changes = [f"mac.{key}={str(value).lower()}" for key, value in change.items()]
    wanted = [expected(file, change), expected(file, change, group), expected(file, change, group, member)]
    for source in table, load_scenario(table), Scenario(**table | {"mac": MacSettings(**file)}):
        scenario = load_scenario(source, changes)
        assert [values(node.mac) for node in scenario.nodes] == wanted
        assert saved(scenario).nodes == scenario.nodes
    assert values(MacSettings(**file).overridden(change)) == wanted[0]


@given(TABLES, TABLES, TABLES)
def test_a_key_that_is_set_wins_in_scripts(first, later, own):
    network = Network(mac=MacSettings(**first))
    network.add("ap")
    MacHelper(**own).install(network.add("client"))
    for key, value in later.items():
        network.set(f"/mac/{key}", value)
    assert {key: network.get(f"/mac/{key}") for key in PLAIN} == expected(first, later)
    assert {key: network.get(f"/nodes/c1/mac/{key}") for key in PLAIN} == expected(first, later, own)


def test_an_empty_value_hands_a_key_back_to_the_profile():
    table = PAIR | {"mac": {"profile": "wil6210", "rts": False}}
    assert load_scenario(table, ["mac.rts="]).mac.rts
    assert load_scenario(table, ["mac.profile="]).mac == MacSettings()


@pytest.mark.parametrize("load", [dict, load_scenario])
def test_a_campaign_varies_the_profile(load):
    source = load(PAIR | {"mac": {"max_lost_beacons": 4}})
    plan = make_plan(source, ["rssi"], 1, {"mac.profile": ["none", "wil6210"]})
    found = [values(Scenario.from_table(case.table).mac) for case in plan.cases]
    assert found == [PLAIN, REAL | {"max_lost_beacons": 4}]


@pytest.mark.parametrize("key", ["mac.profile", "ap.ap1.profile", "client.c1.profile"])
def test_a_saved_scenario_gives_the_same_run(key):
    scenario = load_scenario(PAIR | {"duration_s": 0.02}, {key: "wil6210"})
    prints = [Run(each).summary["fingerprint"] for each in (scenario, saved(scenario))]
    assert prints[0] == prints[1] != Run(load_scenario(PAIR | {"duration_s": 0.02})).summary["fingerprint"]


def test_a_saved_scenario_states_the_profiles_keys_and_says_that_they_hide_another():
    table = tomllib.loads(load_scenario(PAIR, {"mac.profile": "wil6210"}).to_toml())
    assert {key: table["mac"][key] for key in REAL} == REAL
    load_scenario(table, {"mac.profile": "wil6210"})
    with pytest.warns(SixtyhopWarning, match="sets the keys of a profile itself"):
        assert values(load_scenario(table, {"mac.profile": "none"}).mac) == REAL


def test_a_key_that_only_the_profile_sets_draws_no_warning_when_it_is_idle():
    scenario = load_scenario(PAIR, {"mac.profile": "wil6210", "mac.access": "sp", "mac.ampdu_bytes": 0})
    assert saved(scenario).mac.txop_limit_us == 2000
