"""The programs of the ns-3 module, built as the README says. Tests and benchmarks share these."""

import json
import shlex
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

from tests.conftest import need

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build" / "ns3"
#: One at a time, and for the sixtyhop that is being tested.
MAKE_NS3 = shlex.join(
    [
        "flock",
        str(ROOT / "contrib"),
        "make",
        "-sC",
        str(ROOT),
        "-o",
        "install",
        "ns3",
        f"COMMAND={Path(sys.executable).with_name('sixtyhop')}",
    ]
)


def need_ns3():
    need(Path("/usr/include/ns3/net-device.h").exists(), "libns3-dev is not installed")
    need(shutil.which("g++") and shutil.which("flock"), "g++ or flock is not installed")
    _build()


@cache
def _build():
    subprocess.run(MAKE_NS3, shell=True, check=True)


def run(program, *arguments, **options):
    return subprocess.run(
        [BUILD / program, *map(str, arguments)], capture_output=True, text=True, timeout=600, **options
    )


def peer_goodput(row, duration_s):
    """ns-3's NewReno over the module with the settings of that row of ns-3 WiGig's tcp.csv, and that row's own."""
    settings = {"phy.tx_power_dbm": 20, "phy.mcs": row["mcs"]}
    settings |= {f"mac.{key}": row[key] for key in ("amsdu_bytes", "ampdu_bytes")}
    done = run(
        "sixtyhop-tcp",
        *("--scenario=single-link", "--station=c1", f"--duration={duration_s}", "--tcp=ns3::TcpNewReno"),
        *(f"--window={row['window_bytes']}", f"--downlink={int(row['direction'] == 'downlink')}"),
        *(f"--set={key}={value}" for key, value in settings.items()),
        check=True,
    )
    return json.loads(done.stdout.splitlines()[-1])["goodput_mbps"], float(row["goodput_mbps"])
