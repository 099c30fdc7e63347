import pytest

from sixtyhop.association.model.link_table import read_link_table


def test_the_table_has_the_link_budgets_snr_and_needs_force_to_be_replaced(cli, tmp_path):
    arguments = ["links", "single-link", "--out", tmp_path / "links.csv", "--set", "phy.antenna=isotropic"]
    arguments += ["--set", "phy.mcs=auto"]
    assert cli(*arguments).code == 0
    # 10 dBm, less 68.08 dB by Friis over 1 m, against -174 dBm/Hz in 1760 MHz and 15 dB of losses.
    assert read_link_table(tmp_path / "links.csv").snrs_db() == {("c1", "ap1"): pytest.approx(8.45, abs=0.05)}
    assert cli(*arguments).code == 2

    outcome = cli(*arguments, "--force", "--set", "client.c1.position_m=[900, 0, 1]")
    assert (outcome.code, outcome.err) == (0, "warning: these stations have no link: c1\n")
    assert read_link_table(tmp_path / "links.csv").clients == ("c1",)


def test_a_written_table_serves_as_a_channel(cli, tmp_path):
    cli("links", "blockage", "--out", tmp_path / "first.csv")
    (tmp_path / "table.toml").write_text('[channel]\nmodel = "table"\nfile = "first.csv"\n')
    assert cli("links", tmp_path / "table.toml", "--out", tmp_path / "second.csv").code == 0
    first, second = (read_link_table(tmp_path / name).snrs_db() for name in ("first.csv", "second.csv"))
    assert len(first) > 20
    assert second == pytest.approx(first, abs=0.01)


def test_seed_and_run_choose_the_drop(cli, tmp_path):
    def table(*options):
        small = ["--set", "client.c.count=3", "--set", "relay.r.count=1", "--force"]
        assert cli("links", "hall", "--out", tmp_path / "links.csv", *small, *options).code == 0
        return (tmp_path / "links.csv").read_text()

    assert table("--seed", 2, "--run", 3) == table("--set", "seed=2", "--set", "run=3") != table("--seed", 2)


def test_bad_input_leaves_no_file(cli, tmp_path):
    assert (
        cli("links", "hall", "--out", tmp_path / "new" / "links.csv", "--set", "phy.antenna=no.csv").code == 2
    )
    assert not list(tmp_path.iterdir())
