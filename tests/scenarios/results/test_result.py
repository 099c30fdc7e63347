import contextlib
import json
import shutil
from pathlib import Path

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sixtyhop.association.model.link_table import LinkRow, LinkTable
from sixtyhop.core.errors import InputError, SixtyhopWarning
from sixtyhop.core.output import MANIFEST
from sixtyhop.scenarios.description.loading import load_scenario
from sixtyhop.scenarios.results.result import COLUMNS, Result, load_result

FIXTURE = Path(__file__).parents[1] / "data" / "result-format-1"
NAMES = ["007", "=1+1", "<script>", 'Zoë, "the boss"', "#1", "true", "-5"]


def row(table, **values):
    return dict.fromkeys(COLUMNS[table]) | values


@pytest.fixture
def result():
    return Result(
        summary={"format": 1, "policy": "rssi", "gap": None, "goodput_mbps": {"total": 1 / 3}},
        scenario=load_scenario("single-link", {"association.policy": "absent:Policy"}),
        links=LinkTable(NAMES, (), ["1"], [LinkRow(name, "1", 1.234, 20.0) for name in NAMES]),
        stations=[row("stations", station=name, ap="1", mcs=12, snr_db=1.234, extra=-1e-9) for name in NAMES],
        events=[row("events", time_s=0.0, event="handover", station="007", detail="from a; to b")],
        video=[row("video", station="007", frame=0, late=True, lost=False)],
        details={"positions_m": [[1.0, 2.0]]},
    )


def test_a_result_reads_back_unchanged_without_importing_its_plug_ins(result, tmp_path):
    result.write(tmp_path / "out")
    assert load_result(tmp_path / "out") == result


def test_tables_start_with_their_fixed_columns_and_hold_no_formula(result, tmp_path):
    attrs.evolve(result, video=[]).write(tmp_path)
    lines = (tmp_path / "stations.csv").read_text(encoding="utf-8").splitlines()
    assert lines[0] == (
        "station,role,ap,relay,backup_ap,backup_relay,mcs,snr_db,goodput_mbps,delay_mean_ms,delay_p99_ms,"
        "handovers,extra"
    )
    assert lines[2].startswith("'=1+1,,1,")
    assert (tmp_path / "intervals.csv").read_text() == "interval,time_s,gap,goodput_mbps,handovers\n"
    assert not (tmp_path / "video.csv").exists()


def test_the_summary_is_strict_json(result, tmp_path):
    attrs.evolve(result, summary={"gap": np.float64("nan"), "loads": np.array([1, 2])}).write(tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text()) == {"format": 1, "gap": None, "loads": [1, 2]}


def test_a_report_that_fails_does_not_cost_the_results(result, tmp_path):
    with pytest.warns(SixtyhopWarning, match=r"without report\.html.*ZeroDivisionError"):
        result.write(tmp_path, report=lambda _: str(1 / 0))
    assert load_result(tmp_path) == result
    assert not (tmp_path / "report.html").exists()


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("summary.json", '{"format": 2}', "format 2, which is newer"),
        ("summary.json", "{}", "no known format"),
        ("summary.json", '{"format', "summary.json: this file is damaged"),
        ("summary.json", None, "no summary.json here"),
        ("stations.csv", None, "stations.csv: there is no such file"),
        ("intervals.csv", "interval,time_s,gap,goodput_mbps,handovers\n0,n/a,,,", "line 2: time_s is 'n/a'"),
        ("scenario.toml", "sede = 1", "scenario.toml: sede: unknown key"),
        (MANIFEST, '{"format": 1, "complete": false, "files": []}', "cut short"),
    ],
)
def test_a_newer_or_broken_folder_is_refused_by_name(result, tmp_path, name, text, message):
    result.write(tmp_path)
    (tmp_path / name).unlink()
    if text is not None:
        (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        load_result(tmp_path)


@given(
    st.sampled_from(["summary.json", "details.json", "stations.csv", "events.csv", "links.csv"]),
    st.floats(0, 1),
    st.integers(0, 20),
    st.binary(max_size=4),
)
def test_a_damaged_folder_is_refused_clearly_or_loads(tmp_path_factory, name, share, cut, noise):
    folder = shutil.copytree(FIXTURE, tmp_path_factory.getbasetemp() / "damaged result", dirs_exist_ok=True)
    data = (folder / name).read_bytes()
    at = int(share * len(data))
    (folder / name).write_bytes(data[:at] + noise + data[at + cut :])
    with contextlib.suppress(InputError):
        assert load_result(folder).summary["format"] == 1


def test_a_row_of_totals_is_not_taken_for_a_station(tmp_path):
    folder = shutil.copytree(FIXTURE, tmp_path / "copy")
    with (folder / "stations.csv").open("a") as file:
        file.write("Total,,,,,,,,50\n")
    with pytest.raises(InputError, match="3 rows for the run's 2 stations"):
        load_result(folder)


def test_a_folder_from_before_flows_had_names_calls_them_by_their_direction(tmp_path):
    assert "flow" not in (FIXTURE / "flows.csv").read_text().splitlines()[0].split(",")
    stored = load_result(FIXTURE)
    assert [(row["flow"], row["peer"]) for row in stored.flows] == [
        (row["direction"], None) for row in stored.flows
    ]
    assert {row["flow"] for row in stored.video} == {row["direction"] for row in stored.video} != set()
    stored.write(tmp_path)
    assert load_result(tmp_path) == stored


def test_a_folder_of_format_1_still_loads():
    stored = load_result(FIXTURE)
    assert (stored.summary["stations"], stored.summary["served"], stored.unserved) == (2, 1, ["far"])
    assert [(row["station"], row["ap"], row["mcs"]) for row in stored.stations] == [
        ("near", "ap1", 12),
        ("far", None, None),
    ]
    assert [node.name for node in stored.scenario.nodes] == ["ap1", "near", "far"]
