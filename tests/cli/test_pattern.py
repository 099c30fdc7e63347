import pytest


def table(text):
    return [float(cell) for line in text.splitlines()[4:] for cell in line.split()]


def test_it_reports_gain_and_eirp_and_draws_a_figure(cli, tmp_path):
    arguments = (
        "pattern",
        "hall",
        "--node",
        "c3",
        "--set",
        "client.c3.tx_power_dbm=30",
        "--out",
        tmp_path / "p.png",
    )
    outcome = cli(*arguments)
    assert outcome.out.startswith("c3: 32 sectors, peak gain 15.6 dBi, EIRP 45.6 dBm")
    assert "above the 40 dBm" in outcome.err
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
    assert cli(*arguments).code == 2


def test_a_written_pattern_serves_as_the_same_antenna(cli, tmp_path):
    file = tmp_path / "four.csv"
    written = cli("pattern", "--set", "phy.sectors=4", "--sector", "1", "--sector", "2", "--out", file)
    read = cli("pattern", "--set", f"phy.antenna={file}")
    assert (read.code, read.err) == (0, "")
    assert "2 sectors, peak gain 6.0 dBi" in read.out
    assert table(read.out)[3::4] == pytest.approx(table(written.out)[3::4], abs=0.11)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--node", "ap2"), "no node 'ap2'"),
        (("--sector", "32"), "no sector '32'"),
        (("--out", "figure.doc"), ".png"),
        (("--elevation", "nan"), "-90 to 90"),
    ],
)
def test_bad_arguments_are_named(cli, arguments, message):
    outcome = cli("pattern", *arguments)
    assert outcome.code == 2
    assert message in outcome.err
