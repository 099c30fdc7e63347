import csv
import itertools
import json

from sixtyhop.scenarios.paper.drops import INFERRED

FIGURES = ["loads", "map", "rates", "size", "snr_error", "convergence", "epsilon"]


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def test_quick_writes_every_figure_with_its_data_and_the_claims(cli, tmp_path):
    outcome = cli("paper", "--quick", "--drops", 2, "--policies", "dual-descent", "--out", tmp_path / "out")
    assert (outcome.code, outcome.err) == (0, "")
    for folder, name in itertools.product([tmp_path / "out", tmp_path / "out" / "inferred"], FIGURES):
        assert (folder / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert rows(folder / f"{name}.csv")
    size = rows(tmp_path / "out" / "size.csv")
    assert "dual-descent" in {row["series"] for row in size}
    assert all(float(row["ci_low"]) <= float(row["value"]) <= float(row["ci_high"]) for row in size)
    claims = {row["claim"]: row for row in rows(tmp_path / "out" / "claims.csv")}
    assert list(claims["DST and OPTM nearly coincide"])[:4] == ["claim", "paper", "measured", "holds"]
    assert claims["DST and OPTM nearly coincide"]["holds"] == "yes"
    assert claims["RAND leaves one AP nearly idle"]["holds"] == "no"
    assert {row["fitted"] for row in claims.values()} == {"no"}

    inferred = rows(tmp_path / "out" / "inferred" / "claims.csv")
    assert [row["fitted"] for row in inferred] == ["yes"] * 4 + ["no"] * 15
    assert [row["claim"].split()[0] for row in inferred[:4]] == ["RSSI", "RSSI", "RAND", "RAND"]
    first, second = outcome.out.split("The inferred layout")
    assert f"{sum(row['holds'] == 'yes' for row in claims.values())} of 19 claims hold" in first
    assert f"{sum(row['holds'] == 'yes' for row in inferred[4:])} of 15 predictions hold" in second
    assert (first.count("\nfitted"), second.count("\nfitted")) == (0, 4)
    aps = [row for row in rows(tmp_path / "out" / "inferred" / "map.csv") if row["role"] == "ap"]
    assert {(float(row["x_m"]), float(row["y_m"])) for row in aps} == set(INFERRED.ap_positions_m)

    again = cli("paper", "--quick", "--out", tmp_path / "out")
    assert again.code == 2
    assert "--force" in again.err


def test_one_layout_as_json_does_not_count_its_fitted_claims(cli, tmp_path):
    outcome = cli(
        "paper", "--quick", "--drops", 1, "--layout", "inferred", "--json", "--out", tmp_path / "out"
    )
    ((name, report),) = json.loads(outcome.out).items()
    assert (name, report["folder"]) == ("inferred", str(tmp_path / "out" / "inferred"))
    assert not (tmp_path / "out" / "claims.csv").exists()
    written = rows(tmp_path / "out" / "inferred" / "claims.csv")
    assert [claim["measured"] for claim in report["claims"]] == [row["measured"] for row in written]
    assert "yes" in {row["holds"] for row in written[:4]}
    assert (report["judged"], report["held"]) == (15, sum(row["holds"] == "yes" for row in written[4:]))


def test_an_unknown_policy_leaves_no_folder(cli, tmp_path):
    outcome = cli("paper", "--policies", "rssi,markt", "--out", tmp_path / "out")
    assert outcome.code == 2
    assert "Did you mean 'market'" in outcome.err
    assert not list(tmp_path.iterdir())
