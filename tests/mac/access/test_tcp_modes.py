"""The figures of docs/txop.md."""

import re
from pathlib import Path

import pytest

from tests.mac.access.tcp_modes import MODES, goodput_mbps

PAGE = Path(__file__).resolve().parents[3] / "docs" / "txop.md"


@pytest.mark.parametrize("mode", MODES)
def test_tcp_carries_what_the_manual_says(mode):
    (cells,) = re.findall(rf"^\| {re.escape(mode)} \| (\d.*) \|$", PAGE.read_text("utf-8"), re.MULTILINE)
    assert goodput_mbps(mode, "tcp", "downlink", intervals=5) == pytest.approx(
        int(cells.split(" | ")[1]), rel=0.015
    )
