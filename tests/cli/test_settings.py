import json

from sixtyhop.scenarios.description.loading import load_scenario


def test_a_setting_is_shown_with_unit_default_range_and_meaning(cli):
    assert cli("settings", "Duration").out.startswith(
        "duration_s = 2.0  [s; 0.001 to 86400]\n    Simulated time"
    )


def test_every_key_of_a_resolved_scenario_is_listed_with_its_true_default(cli):
    listed = {entry["key"]: entry for entry in json.loads(cli("settings", "--json").out)}
    table = load_scenario({"ap": [{}], "client": [{}]}).to_table()
    for group in ("phy", "mac", "association", "traffic", "capture"):
        for key, value in table[group].items():
            assert listed[f"{group}.{key}"]["default"] == value
    assert {"NODE.position_m", "NODE.mobility.model", "outage.loss_db", "channel.room.size_m"} < set(listed)
    assert all(entry["meaning"] for entry in listed.values())


def test_a_word_is_found_however_it_is_spelled_or_else_in_a_meaning(cli):
    for word, key in (
        ("TxPower", "phy.tx_power_dbm"),
        ("noise figure", "phy.noise_figure_db"),
        ("RngRun", "run"),
    ):
        assert [entry["key"] for entry in json.loads(cli("settings", word, "--json").out)] == [key]


def test_a_word_that_no_key_holds_is_refused(cli):
    outcome = cli("settings", "trafic")
    assert (outcome.code, outcome.out) == (2, "")
    assert "Did you mean 'traffic'?" in outcome.err
