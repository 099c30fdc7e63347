import shutil

import pytest
from matplotlib.image import imread

import sixtyhop
from sixtyhop.core.output import file_stem
from sixtyhop.report import render_run
from sixtyhop.report.campaign_charts import CampaignCharts
from sixtyhop.report.printing.charts import draw_chart
from sixtyhop.scenarios.campaign.results import FILES
from tests.report.conftest import odd_folder  # noqa: F401
from tests.report.test_campaign_page import STORED
from tests.report.test_page import figures
from tests.scenarios.campaign.cases import read_csv
from tests.scenarios.results.test_result import FIXTURE


def stems(folder):
    """Of the figures, each of which must have all three files."""
    found = {path.stem for path in folder.glob("*.pdf")}
    for stem in found:
        assert (folder / f"{stem}.pdf").read_bytes().startswith(b"%PDF")
        assert imread(folder / f"{stem}.png").std() > 0.02
        assert read_csv(folder / f"{stem}.csv")
    return found


def test_a_runs_figures_are_those_of_its_page_with_the_numbers_of_its_tables(cli, odd_folder, tmp_path):  # noqa: F811
    folder, result = odd_folder
    outcome = cli("figures", folder, "--station", "<script>", "--station", "=1+1", "--out", tmp_path)
    assert (outcome.code, outcome.err) == (0, "")
    own = {"floor-plan", "snr-and-goodput-of-script", "snr-and-goodput-of-1-1"}
    assert stems(tmp_path) == own | set(map(file_stem, figures(render_run(result))))
    bars = {
        row["Station"]: float(row["Goodput (Mbit/s)"])
        for row in read_csv(tmp_path / "goodput-per-station.csv")
    }
    assert not any(name.startswith(("=", "+")) for name in bars)
    assert {name.removeprefix("'"): value for name, value in bars.items()} == {
        row["station"]: row["goodput_mbps"] for row in result.stations
    }


def test_a_campaigns_files_name_their_settings_and_draw_no_interval_that_is_unknown(cli, tmp_path):
    pair = {"duration_s": 0.11, "ap": [{"position_m": [0, 0, 2]}], "client": [{"position_m": [2, 0, 1]}]}
    varied = {"mac.beacon_interval_tu": [100], "phy.noise_figure_db": [10], "phy.tx_power_dbm": [-5, 5]}
    campaign = sixtyhop.compare(pair, "rssi", 1, vary=varied, out=tmp_path / "out", workers=1, report=False)
    assert cli("figures", tmp_path / "out", "--out", tmp_path / "figures").code == 0
    names = (path.stem for path in (tmp_path / "figures").glob("each-station*.pdf"))
    assert {name.rpartition("dbm-")[2] for name in names} == {"5", "minus-5"}
    (axes,) = draw_chart(CampaignCharts(campaign).mean("geomean_mbps")).axes
    assert len(axes.patches) == 2
    assert not any(len(cap.get_xdata()) for cap in axes.lines)


def test_a_name_that_the_font_lacks_earns_one_warning(cli, tmp_path):
    pair = {"ap": [{"position_m": [0, 0, 2]}], "client": [{"name": "头盔", "position_m": [2, 0, 1]}]}
    sixtyhop.run(pair, duration_s=0.11, out=tmp_path / "out", report=False)
    outcome = cli("figures", tmp_path / "out", "--out", tmp_path / "figures")
    assert (outcome.code, len(outcome.err.splitlines()), "font.family" in outcome.err) == (0, 1, True)


def test_a_result_folder_of_format_1_has_its_figures(cli, tmp_path):
    assert cli("figures", FIXTURE, "--out", tmp_path).code == 0
    assert {"floor-plan", "latency-of-each-frame", "snr-and-goodput-of-far"} <= stems(tmp_path)


def test_a_campaign_of_format_1_has_its_report_and_figures_and_stays_as_it_was(cli, tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "stored")
    assert cli("report", folder).code == cli("figures", folder, "--out", tmp_path / "figures").code == 0
    assert "Paired differences" in (folder / "report.html").read_text(encoding="utf-8")
    assert all(
        (folder / name).read_bytes() == (STORED / name).read_bytes()
        for name in FILES
        if (STORED / name).exists()
    )
    assert "geometric-mean-of-goodput" in stems(tmp_path / "figures")
    drawn = read_csv(tmp_path / "figures" / "geometric-mean-of-goodput.csv")
    stored = sorted(sixtyhop.load_campaign(STORED).summary, key=lambda row: row["policy"] != "rssi")
    for own, row in zip(drawn, stored, strict=True):
        assert own["series"] == row["policy"]
        assert [float(own[name]) for name in ("Geomean (Mbit/s)", "high")] == pytest.approx(
            [row["geomean_mbps"], row["geomean_mbps_high"]]
        )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([FIXTURE, "--station", "fra"], "far"),
        ([FIXTURE, "--rank", "jain"], "Leave out --rank"),
        ([STORED, "--station", "c1"], "Leave out --station"),
        ([STORED, "--rank", "video_missed_share"], "no figures under 'video_missed_share'"),
        ([STORED.parent], "summary.json"),
    ],
    ids=range(5),
)
def test_what_cannot_be_drawn_is_refused_and_leaves_nothing(cli, tmp_path, arguments, words):
    outcome = cli("figures", *arguments, "--out", tmp_path / "figures")
    assert (outcome.code, list(tmp_path.iterdir())) == (2, [])
    assert words in outcome.err
