"""Emulations for tests and benchmarks. All their traffic stays between the namespaces that they make."""

import json
import re
import shlex
import shutil
import sys
import warnings
from functools import cache
from pathlib import Path

import sixtyhop
from sixtyhop.live.linux.hosts import hosts_problem
from tests.conftest import need

SIXTYHOP = [sys.executable, "-m", "sixtyhop"]
_trial = cache(hosts_problem)


def need_hosts():
    need(_trial()[0] is None, str(_trial()[0]))
    for program in ("ping", "iperf3", "curl", "ip"):
        need(shutil.which(program), f"{program} is not installed")


def emulate(out, commands, scenario="single-link", **options):
    """Tests run on a busy machine, so they hear of no lag unless they look."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the emulator did not keep up")
        return sixtyhop.emulate(scenario, commands, out=out, **{"duration_s": 30, "report": False} | options)


def python(code, *arguments):
    """A command that runs this code."""
    return shlex.join([sys.executable, "-I", "-u", "-c", code, *arguments])


def log(out, host):
    return Path(out, "hosts", f"{host}.log").read_text()


def summary(out):
    return json.loads(Path(out, "summary.json").read_text())


def round_trips_ms(text):
    return [float(each) for each in re.findall(r"time=([\d.]+) ms", text)]


def answers_s(out, host):
    """From a log of ping -D: when each answer came, on the clock of the results."""
    started_s = summary(out)["emulation"]["started_unix_s"]
    return [float(each) - started_s for each in re.findall(r"\[([\d.]+)\] \d+ bytes", log(out, host))]


def flow(result, station, name):
    (row,) = (row for row in result.flows if (row["station"], row["flow"]) == (station, name))
    return row
