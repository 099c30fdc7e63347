import csv
import time
from pathlib import Path

SCENARIO = """
duration_s = 0.35
phy = { sectors = 16 }
ap = [{ position_m = [0, 0, 2] }, { position_m = [9, 0, 2] }]
relay = [{ name = "=1+1", position_m = [3, 2, 1] }]
client = [{ name = "<script>", count = 3, area_m = [[0, -3], [5, 3]] }]
"""
STRONGEST = """
from sixtyhop.association import Assignment, Policy, Problem

class Strongest(Policy):
    def decide(self, problem: Problem) -> Assignment:
        return Assignment(client_ap=problem.client_ap_mbps.argmax(axis=1),
                          relay_ap=problem.relay_ap_mbps.argmax(axis=1))
"""
ASK_FIRST = f"{Path(__file__).parents[3] / 'examples' / 'distributed_policy.py'}:AskFirst"


def rssi_after(*statements):
    """A plug-in file whose class `Plugged` does this and then decides as rssi."""
    body = "".join(f"        {statement}\n" for statement in statements)
    return (
        "import os, signal, time\n"
        "from sixtyhop.association.central.baselines import Rssi\n"
        "class Plugged(Rssi):\n"
        f"    def decide(self, problem):\n{body}"
        "        return super().decide(problem)\n"
    )


def read_csv(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def fingerprints(campaign):
    return [row["fingerprint"] for row in campaign.runs]


def wait_until(condition, limit_s=180):
    deadline = time.monotonic() + limit_s
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
