import math

import numpy as np
import pytest
from matplotlib.image import imread

from sixtyhop.core.errors import InputError
from sixtyhop.phy.channels.raytrace.availability import tracer_problem
from sixtyhop.phy.mcs import MCS_TABLE
from sixtyhop.scenarios.building.world import build_propagation
from sixtyhop.scenarios.description.loading import load_scenario
from sixtyhop.scenarios.surveys.coverage import survey
from tests.conftest import need
from tests.phy.test_outline import L_SHAPE, in_the_l
from tests.scenarios.campaign.cases import read_csv

APS_M = {"west": (0, 0, 2), "east": (12, 0, 2)}
OPEN_AIR = {
    "phy": {"antenna": "isotropic", "tx_power_dbm": 30, "error_model": "sensitivity"},
    "ap": [{"name": name, "position_m": at_m, "channel": 2} for name, at_m in APS_M.items()],
    "client": [{"position_m": [1, 1, 1]}],
}
ROOM = """
ap = [{ name = "$<a>$", position_m = [1.2, 1.7, 2.5] }]
client = [{ position_m = [3.5, 2.5, 1] }]
[channel]
model = "raytrace"
[channel.room]
size_m = [8, 4, 3]
wall = [{ from_m = [6, 0], to_m = [6, 4], material = "metal" }]
furniture = [{ centre_m = [2.5, 3.5], size_m = [0.6, 0.6, 2] }]
"""
L_ROOM = f"""
ap = [{{ position_m = [2.2, 2.2, 2.9], mounting = "ceiling" }}]
client = [{{ count = 1 }}]
channel = {{ model = "raytrace", max_depth = 1, room = {{ outline_m = {L_SHAPE} }} }}
"""


def test_open_air_follows_the_link_budget():
    found = survey(load_scenario(OPEN_AIR), step_m=4, area_m=((-40, -8), (52, 8)))
    assert len(found.readings) == 23 * 4
    for point_m, reading in zip(found.grid.points_m, found.readings, strict=True):
        nearest_first = sorted(APS_M, key=lambda name: math.dist(point_m, APS_M[name]))
        for service, name in zip((reading.best, reading.second), nearest_first, strict=True):
            distance_m = math.dist(point_m, APS_M[name])
            loss_db = 20 * math.log10(4 * math.pi * distance_m * 60.48e9 / 299_792_458) + 0.015 * distance_m
            snr_db = 30 - loss_db - (-174 + 10 * math.log10(1.76e9) + 15)
            usable = [
                mcs for mcs in MCS_TABLE[1:] if not mcs.is_extended and mcs.sensitivity_snr_db <= snr_db
            ]
            assert service.snr_db == pytest.approx(snr_db, abs=0.01)
            assert math.dist(point_m, APS_M[service.ap]) == distance_m
            assert service.mcs is (usable[-1] if usable else None)
            assert (service.rate_mbps > 0) == bool(usable)
    assert 0 < found.twice_served_share < found.served_share < 1


def test_a_point_between_two_aps_is_cut_off_only_if_both_paths_are_blocked():
    found = survey(load_scenario(OPEN_AIR), step_m=1, area_m=((3, -0.5), (9, 0.5)), people_per_m2=0.6)
    assert len(found.readings) == 6
    for (x_m, _, _), reading in zip(found.grid.points_m, found.readings, strict=True):
        # From 1 m up to an AP at 2 m, 70% of a path is below head height. Nobody stands on the device.
        areas_m2 = [0.3 * 0.7 * away_m - math.pi * 0.15**2 / 2 for away_m in sorted([x_m, 12 - x_m])]
        near, far = (1 - math.exp(-0.6 * area_m2) for area_m2 in areas_m2)
        assert reading.best_path_blocked_share == pytest.approx(near, abs=0.04)
        assert reading.all_paths_blocked_share == pytest.approx(near * far, abs=0.04)


def test_an_l_shaped_room_that_is_covered_throughout_says_so(cli, tmp_path):
    need(tracer_problem() is None, "the ray tracer cannot run")
    (tmp_path / "l.toml").write_text(L_ROOM)
    outcome = cli("coverage", tmp_path / "l.toml", "--out", tmp_path / "map", "--step-m", 1)
    rows = read_csv(tmp_path / "map" / "coverage.csv")
    assert len(rows) == 60
    assert in_the_l([(float(row["x_m"]), float(row["y_m"])) for row in rows]).all()
    assert "100%" in outcome.out
    best, every = (
        np.array([float(row[f"{paths}_blocked_share"]) for row in rows])
        for paths in ("best_path", "all_paths")
    )
    # One AP: only its reflections are left when somebody stands in the best path.
    assert (every <= best).all()
    assert 0 < every.mean() < best.mean() / 2
    assert {row["second_ap"] for row in rows} == {""}


def test_a_traced_map_agrees_with_a_client_at_one_of_its_points(cli, tmp_path):
    need(tracer_problem() is None, "the ray tracer cannot run")
    (tmp_path / "room.toml").write_text(ROOM)
    assert cli("coverage", tmp_path / "room.toml", "--out", tmp_path / "map", "--step-m", 1).code == 0
    rows = {
        (float(row["x_m"]), float(row["y_m"])): row for row in read_csv(tmp_path / "map" / "coverage.csv")
    }
    assert len(rows) == 31 and (2.5, 3.5) not in rows
    assert all((row["ap"] == "") == (x_m > 6) for (x_m, _), row in rows.items())
    assert imread(tmp_path / "map" / "coverage.png").std() > 0.1

    beams = (
        build_propagation(load_scenario(tmp_path / "room.toml")).band(1).train(np.array([0]), np.array([1]))
    )
    wideband_db = 10 * math.log10(min(beams.trained_ab[0], beams.trained_ba[0]))
    assert wideband_db - 0.5 < float(rows[3.5, 2.5]["snr_db"]) < wideband_db + 0.01


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--step-m", 0], "out of range"),
        (["--step-m", "nan"], "out of range"),
        (["--step-m", 0.001], "Keep to 100,000"),
        (["--height-m", "inf"], "out of range"),
        (["--people-per-m2", -1], "Give 0 to 2"),
        (["--people-per-m2", "nan"], "Give 0 to 2"),
        (["--height-m", 9], "no point of the grid"),
        (["--area-m", 30, 0, 40, 9], "no point of the grid"),
    ],
)
def test_a_bad_grid_is_refused_and_leaves_nothing(cli, tmp_path, arguments, words):
    outcome = cli("coverage", "office", "--out", tmp_path / "map", *arguments)
    assert (outcome.code, list(tmp_path.iterdir())) == (2, [])
    assert words in outcome.err


def test_a_channel_without_geometry_has_no_map():
    with pytest.raises(InputError, match="no coverage map"):
        survey(load_scenario(OPEN_AIR | {"channel": {"model": "qd", "file": "set"}}))
