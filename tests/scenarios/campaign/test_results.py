import json
import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import sixtyhop
from sixtyhop.core.tables import read_table
from sixtyhop.scenarios.campaign.journal import Journal
from sixtyhop.scenarios.campaign.results import TABLES
from tests.scenarios.campaign.cases import read_csv, rssi_after

STORED = Path(__file__).with_name("format-1")


def test_a_stored_campaign_opens():
    campaign = sixtyhop.load_campaign(STORED)
    assert campaign.description["vary"] == {"phy.tx_power_dbm": [0, 10]}
    assert [len(getattr(campaign, name)) for name in TABLES[:3]] == [8, 32, 4]
    written = read_csv(STORED / "runs.csv")
    assert [row["geomean_mbps"] for row in campaign.runs] == [float(row["geomean_mbps"]) for row in written]
    assert "market" in repr(campaign)
    journal = Journal(STORED / "journal.log")
    assert {journal.read(*run)["row"]["fingerprint"] for run in journal.finished} == {
        row["fingerprint"] for row in written
    }


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("campaign.json", '{"format": 2}', "Upgrade sixtyhop"),
        ("campaign.json", '{"format": ', "damaged"),
        ("campaign.json", '{"format": 1}', "damaged"),
        ("runs.parquet", "PAR1", "damaged"),
    ],
)
def test_a_newer_or_damaged_campaign_is_refused(tmp_path, name, text, words):
    shutil.copytree(STORED, tmp_path / "copy")
    (tmp_path / "copy" / name).write_text(text)
    with pytest.raises(sixtyhop.InputError, match=words):
        sixtyhop.load_campaign(tmp_path / "copy")


def test_both_forms_hold_the_same_and_names_stay_text(home, cluster):
    options = {"vary": {"phy.mcs": ["auto", 4]}, "level": "snapshot", "scheduler": cluster.address}
    campaign = sixtyhop.compare("room.toml", {"<b>": "rssi", "=A1": "market"}, 2, out="out", **options)
    for name in TABLES:
        rows, stored = getattr(campaign, name), pq.read_table(f"out/{name}.parquet")
        assert stored.to_pylist() == rows
        description = json.loads(stored.schema.metadata[b"sixtyhop"])
        assert description["settings"][1]["scenario"]["phy"]["mcs"] == 4
        assert "numpy" in description["versions"]
        for row, line in zip(rows, read_table(f"out/{name}.csv", required=list(rows[0])), strict=True):
            assert all(line.text(key) == value for key, value in row.items() if isinstance(value, str))
            assert all(line.number(key) == value for key, value in row.items() if isinstance(value, float))
    assert {row["station"] for row in read_csv("out/stations.csv")} >= {"'=1+1", "<script>1"}
    assert "<td>&lt;b&gt;</td>" in campaign._repr_html_()


def test_a_campaign_in_which_every_run_failed_still_has_its_files(home, cluster, recwarn):
    (home / "broken.py").write_text(rssi_after("raise SystemExit('\\udc80\\0')"))
    campaign = sixtyhop.compare("room.toml", "broken.py:Plugged", 2, out="out", scheduler=cluster.address)
    assert [(row["geomean_mbps"], row["fingerprint"]) for row in read_csv("out/runs.csv")] == [("", "")] * 2
    assert "failed in 2 of 2" in Path("out/report.html").read_text()
    assert campaign.stations == campaign.differences == []
