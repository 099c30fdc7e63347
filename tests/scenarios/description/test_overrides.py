import contextlib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sixtyhop.core.errors import InputError, SixtyhopWarning
from sixtyhop.scenarios.description.loading import load_scenario
from sixtyhop.scenarios.description.overrides import parse_assignments
from sixtyhop.scenarios.description.scenario import Scenario

FIXTURE = Path(__file__).parents[1] / "data" / "scenario-format-1.toml"
PAIR = {"ap": [{}], "client": [{}]}


def node(name, *assignments):
    return next(node for node in load_scenario(FIXTURE, assignments).nodes if node.name == name)


def test_a_value_is_toml_or_plain_text():
    assignments = [
        "a=cbap",
        "b = 2",
        "c=[1, 2.5]",
        "d=true",
        'e="2"',
        "f=",
        "g=x=y",
        "h=C:\\a b.csv",
        "i=2026-01-01",
    ]
    expected = ["cbap", 2, [1, 2.5], True, "2", None, "x=y", "C:\\a b.csv", "2026-01-01"]
    assert list(parse_assignments(assignments).values()) == expected


def test_any_setting_can_be_set():
    assignments = [
        "MAC.Access=CBAP",
        "association.params.epsilon=0.1",
        "outage.1.loss_db=9",
        "seed=5",
        "seed=6",
    ]
    scenario = load_scenario(FIXTURE, assignments)
    assert (scenario.mac.access, scenario.association.params) == ("cbap", {"epsilon": 0.1})
    assert (scenario.outage[0].loss_db, scenario.seed) == (9, 6)
    nested = {"mac": {"access": "cbap"}, "association": {"params": {"epsilon": 0.1}}, "outage.1.loss_db": 9}
    assert load_scenario(FIXTURE, {**nested, "seed": 6}) == scenario


@pytest.mark.parametrize(
    "key", ["client.{}.tx_power_dbm", "client[{}].phy.tx_power_dbm", 'client."{}".TX-POWER-DBM']
)
@pytest.mark.parametrize("name", ["Zoë's laptop", "guest1", "guest2"])
def test_one_node_can_be_set_and_the_others_stay(key, name):
    before = load_scenario(FIXTURE).nodes
    after = load_scenario(FIXTURE, [key.format(name) + "=-3"]).nodes
    assert [
        (new.name, new.phy.tx_power_dbm) for old, new in zip(before, after, strict=True) if old != new
    ] == [(name, -3)]


def test_groups_members_and_all_of_a_role_can_be_set():
    assert node("guest5", "client.guest.count=5").phy.sectors == 16
    assert node("guest2", "client.guest2.position_m=[1, 2, 3]").position_m == (1, 2, 3)
    assert node("guest2", "client.guest2.sectors=8").phy.mcs == 4
    assert node("guest1", "client.*.legacy=true").legacy
    assert node("ap2", "ap.ap2.channel=1").channel == 1


def test_an_empty_value_restores_the_default():
    assert load_scenario(FIXTURE, ["seed=", "mac.rts="]).seed == 1
    assert node("Zoë's laptop", "client.Zoë's laptop.tx_power_dbm=").phy.tx_power_dbm == 12
    assert node("r1", "relay.r1.tx_power_dbm=").phy.tx_power_dbm == 12


def test_a_new_traffic_kind_drops_the_files_keys_but_not_the_callers():
    assert load_scenario("dense", ["traffic.kind=saturated"]).traffic.rate_mbps is None
    assert load_scenario("dense", ["traffic.kind=poisson"]).traffic.rate_mbps == 300
    with pytest.raises(InputError, match="would ignore"):
        load_scenario("dense", ["traffic.rate_mbps=30", "traffic.kind=saturated"])


def test_the_warm_up_follows_a_new_duration_unless_it_was_chosen():
    assert load_scenario(Scenario(**PAIR), {"duration_s": 8}).warmup_s == 2
    assert load_scenario({**PAIR, "warmup_s": 0.5}, {"duration_s": 8}).warmup_s == 0.5
    with pytest.warns(SixtyhopWarning, match="warm-up of 0.5 s does not fit"):
        assert load_scenario({**PAIR, "warmup_s": 0.5}, {"duration_s": 0.2}).warmup_s == 0.05


def test_parameters_stay_with_their_policy():
    table = {**PAIR, "association": {"policy": "auction", "params": {"epsilon": 0.1}}}
    assert load_scenario(table, {"association.policy": "Auction"}).association.params == {"epsilon": 0.1}
    with pytest.warns(SixtyhopWarning, match="params are for 'auction'"):
        assert load_scenario(table, {"association.policy": "rssi"}).association.params == {}
    assert table["association"]["params"] == {"epsilon": 0.1}


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("mac.access", "'mac.access' is not KEY=VALUE"),
        ("mac.acess=sp", "--set: mac.acess: unknown key. Did you mean 'access'?"),
        ("mac.acess=", "--set: mac.acess: unknown key"),
        ("access=sp", "--set: access: unknown key. Did you mean 'mac.access'?"),
        ("phy.tx_power_dbm=inf", "--set: phy.tx_power_dbm: inf is not a finite number"),
        ("seed.x=1", "--set: seed.x: 'seed' is not a table"),
        ("relay.r2.mcs=1", "--set: relay.r2.mcs: there is no relay 'r2'"),
        ("relay.mcs=1", "--set: relay.mcs: this names no node"),
        ("relay.r1.mcss=1", "--set: relay[r1].mcss: unknown key. Did you mean 'mcs'?"),
        ("relay.r1.mcss=", "--set: relay[r1].mcss: unknown key. Did you mean 'mcs'?"),
        ("client.guest3.mcs=1", "the group has no member 'guest3'"),
        ("outage.2.loss_db=1", "--set: outage.2.loss_db: there is no entry '2'"),
    ],
)
def test_a_wrong_override_is_named(assignment, message):
    with pytest.raises(InputError) as caught:
        load_scenario(FIXTURE, [assignment])
    assert message in str(caught.value)


PARTS = [
    *("ap", "client", "relay", "outage", "traffic", "phy", "channel", "member", "params"),
    *("guest", "guest2", "r1", "1", "*", "kind", "mcs", "name", "count"),
]
VALUES = ["", "1", "x", "none", "[]", "[1]", "[{}]", "{}", "{a=1}", "[[1,2]]", "true", "-1"]


@settings(max_examples=300)
@given(st.lists(st.tuples(st.lists(st.sampled_from(PARTS), max_size=5), st.sampled_from(VALUES)), max_size=2))
def test_any_override_is_refused_clearly_or_gives_a_whole_scenario(changes):
    scenario = None
    with contextlib.suppress(InputError):
        scenario = load_scenario(FIXTURE, [f"{'.'.join(parts)}={value}" for parts, value in changes])
    assert scenario is None or load_scenario(scenario).nodes == scenario.nodes
