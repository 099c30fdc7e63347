"""The fail-over figures of the README and the manual, held to what they claim."""

import re
from pathlib import Path

import numpy as np
import pytest

from tests.scenarios.headset import TIMES_S, disturb

ROOT = Path(__file__).parents[2]


def documented(case):
    """The median, shortest and longest recovery, and the median of frames missed."""
    page = (ROOT / "docs" / "backup.md").read_text(encoding="utf-8")
    return [float(cell) for cell in re.search(rf"^\| {case} \|(.*)\|$", page, re.MULTILINE)[1].split("|")[:4]]


@pytest.mark.parametrize(("case", "cause"), [("Cut", "break"), ("Ordered move", "move")])
def test_the_video_recovers_as_the_readme_says(case, cause):
    rows = [disturb(cause, time_s) for time_s in TIMES_S]
    recovery_ms = [row["recovery_ms"] for row in rows]
    missed = np.median([row["missed_frames"] for row in rows])
    assert [np.median(recovery_ms), min(recovery_ms), max(recovery_ms), missed] == pytest.approx(
        documented(case), rel=0.05, abs=0.5
    )
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    median_ms, fewest, most = map(
        int, re.search(r"median of (\d+) ms, and misses (\d+)-(\d+)", readme).groups()
    )
    assert np.median(recovery_ms) == pytest.approx(median_ms, rel=0.05)
    assert fewest <= missed <= most


def test_and_without_a_backup():
    times_ms = [
        disturb("break", at_s, {"association.backup": False}, 1.2)["recovery_ms"] for at_s in TIMES_S[1::4]
    ]
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    claimed_s = float(re.search(r"Without a backup path it takes ([\d.]+) s", readme)[1])
    assert np.median(times_ms) == pytest.approx(1000 * claimed_s, abs=50)
    assert np.median(times_ms) == pytest.approx(documented("Cut, no backup")[0], rel=0.05)
