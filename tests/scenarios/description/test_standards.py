"""What a scenario may say of 802.11ay."""

import tomllib

import pytest

from sixtyhop.core.errors import InputError, SixtyhopWarning
from sixtyhop.scenarios.description.loading import load_scenario

AY = {"phy.standard": "ay"}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"ap.ap1.channel": 9}, r'channel.*9 is out of range for 802.11ad.*phy.standard = "ay"'),
        ({"ap.ap1.channel": 7}, "7 is out of range for 802.11ad"),
        (AY | {"ap.ap1.channel": 16}, "there is no channel 16.*9 to 15, 17 to 22, 25 to 29"),
        (AY | {"ap.ap1.channel": 30}, "channel"),
        (AY | {"ap.ap1.channel": 10, "ap.ap1.primary_channel": 1}, "does not hold channel 1.*Use 2 or 3"),
        (
            AY | {"ap.ap1.channel": 25, "phy.max_bonded_channels": 2},
            "bonds 4 channels, and this AP can bond 2",
        ),
        (AY | {"client.c1.primary_channel": 1}, "a station takes the channel of its AP"),
        (AY | {"ap.ap1.channel": 7, "client.c1.standard": "ad"}, "802.11ad, which cannot tune to it"),
        ({"phy.mcs": 21}, 'no MCS 21 in 802.11ad.*standard = "ay"'),
        (AY | {"phy.mcs": 21, "client.c1.standard": "ad"}, "c1.*no MCS 21 in 802.11ad"),
        (AY | {"phy.mcs": 9.1}, "802.11ay has no single-carrier MCS 9.1"),
        (AY | {"phy.mcs": 0}, "Use 1 to 21"),
        (AY | {"phy.mcs": 22}, "Use 1 to 21"),
        ({"mac.ampdu_bytes": 262144}, "ampdu_bytes.*out of range for 802.11ad"),
        (
            {"ap.ap1.standard": "ay", "client.c1.ampdu_mpdus": 65},
            "c1.*ampdu_mpdus.*out of range for 802.11ad",
        ),
        (AY | {"mac.ampdu_bytes": 4194304}, "ampdu_bytes"),
    ],
)
def test_what_its_standard_lacks_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        load_scenario("single-link", changes).nodes  # noqa: B018


def limits(scenario):
    return [(node.mac.ampdu_bytes, node.mac.ampdu_mpdus) for node in scenario.nodes]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (AY, [(4194303, 1024)] * 2),
        ({"ap.ap1.standard": "ay"}, [(4194303, 1024), (262143, 64)]),
        (AY | {"mac.ampdu_bytes": 262143}, [(262143, 1024)] * 2),
        (AY | {"client.c1.profile": "wil6210"}, [(4194303, 1024), (65536, 32)]),
    ],
)
def test_the_limits_follow_each_nodes_standard_and_are_the_same_when_it_is_saved(changes, expected):
    scenario = load_scenario("single-link", changes)
    assert limits(scenario) == limits(load_scenario(tomllib.loads(scenario.to_toml()))) == expected


def test_a_saved_scenario_of_802_11ad_says_that_its_limits_stay():
    saved = tomllib.loads(load_scenario("single-link").to_toml())
    saved["phy"]["standard"] = "ay"
    with pytest.warns(SixtyhopWarning, match="Remove ampdu_bytes and ampdu_mpdus"):
        assert limits(load_scenario(saved)) == [(262143, 64)] * 2


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"client.c1.standard": "ad", "client.c1.long_codewords": True}, "a node that sets it has 802.11ad"),
        ({"phy.extended_mcs": True}, "every node has 802.11ay"),
    ],
)
def test_a_key_that_its_nodes_standard_ignores_is_named(changes, words):
    with pytest.warns(SixtyhopWarning, match=words):
        limits(load_scenario("single-link", AY | changes))
