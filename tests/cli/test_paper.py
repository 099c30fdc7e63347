import csv

FIGURES = ["loads", "map", "rates", "size", "snr_error", "convergence", "epsilon"]


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def test_quick_writes_every_figure_with_its_data_and_the_claims(cli, tmp_path):
    outcome = cli("paper", "--quick", "--policies", "dual-descent", "--out", tmp_path / "out")
    assert (outcome.code, outcome.err) == (0, "")
    for name in FIGURES:
        assert (tmp_path / "out" / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert (tmp_path / "out" / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert rows(tmp_path / "out" / f"{name}.csv")
    size = rows(tmp_path / "out" / "size.csv")
    assert "dual-descent" in {row["series"] for row in size}
    assert all(float(row["ci_low"]) <= float(row["value"]) <= float(row["ci_high"]) for row in size)
    claims = {row["claim"]: row for row in rows(tmp_path / "out" / "claims.csv")}
    assert list(claims["DST and OPTM nearly coincide"])[:4] == ["claim", "paper", "measured", "holds"]
    assert claims["DST and OPTM nearly coincide"]["holds"] == "yes"
    assert claims["RAND leaves one AP nearly idle"]["holds"] == "no"
    again = cli("paper", "--quick", "--out", tmp_path / "out")
    assert again.code == 2
    assert "--force" in again.err


def test_an_unknown_policy_leaves_no_folder(cli, tmp_path):
    outcome = cli("paper", "--policies", "rssi,markt", "--out", tmp_path / "out")
    assert outcome.code == 2
    assert "Did you mean 'market'" in outcome.err
    assert not list(tmp_path.iterdir())
