import json
import shutil

import pytest

from tests.scenarios.results.test_result import FIXTURE


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(FIXTURE, tmp_path / "stored")


def test_it_makes_the_page_that_was_left_out_and_a_later_run_may_replace_it(cli, tmp_path):
    run = ["run", "single-link", "--duration", 0.01, "--out", tmp_path]
    cli(*run, "--no-report")
    for _ in range(2):
        assert cli("report", tmp_path).out == f"Open {tmp_path / 'report.html'} in a browser.\n"
    assert "1 AP and 1 client" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert cli(*run, "--force").code == 0


def test_a_file_that_is_not_ours_needs_force(cli, stored, tmp_path):
    for mine, options in (
        (stored / "report.html", []),
        (tmp_path / "a.html", ["--out", tmp_path / "a.html"]),
    ):
        mine.write_text("mine")
        refused = cli("report", stored, *options)
        assert (refused.code, "--force" in refused.err, mine.read_text()) == (2, True, "mine")
        assert cli("report", stored, *options, "--force").code == 0
        assert "Unserved at the end: far." in mine.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "details.json: this result's details are not in a format"),
        ({"nodes": []}, "do not name the nodes"),
        ({"snapshots": None}, "damaged"),
    ],
)
def test_details_that_cannot_be_drawn_are_refused(cli, stored, change, message):
    path = stored / "details.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    outcome = cli("report", stored)
    assert (outcome.code, message in outcome.err, (stored / "report.html").exists()) == (2, True, False)
