"""Everything in examples/ is run, and does what it says."""

import re

import pytest

from tests.docs.pages import ROOT, run_script

INSTALL = "PIP_NO_CACHE_DIR=1 python -m pip install --no-index --no-deps --no-build-isolation --target site"
#: 50 packets of 1472 octets every 10 ms are 58.9 Mbit/s, give or take the bursts that wait for an SP.
BURSTS_MBPS = r"(5[4-9]|6[0-4])\."
#: For each example, the commands that run it, and patterns that their output must hold.
RUNS = {
    "distributed_policy.py": (
        "sixtyhop run hall --policy examples/distributed_policy.py:AskFirst --set client.c.count=30"
        " --set relay.r.count=3 --duration 1 --out out --no-report --json",
        [r'"handovers": [1-9]'],
    ),
    "download.toml": (
        "sixtyhop run examples/download.toml --out out --no-report; cat out/transfers.csv",
        [r"(?m)^laptop,downlink,0\.0,1000000000,2\d{3}\."],
    ),
    "headset.toml": (
        "sixtyhop run examples/headset.toml --out out --no-report; cat out/disturbances.csv",
        [r"(?m)^vr,downlink,break,1\.55,[\d.]+,\d+,true"],
    ),
    "lab.toml": (
        "sixtyhop run examples/lab.toml --set 'ap.*.position_m=[2.5,2.5,2.4]' --duration 0.1 --out out --json",
        [r'"served": 6'],
    ),
    "learner.py": ("python examples/learner.py", [r"(?m)^random .*\d", r"(?m)^learned .*\d"]),
    "links.csv": ("sixtyhop solve examples/links.csv --policy optimal", [r"served +5 of 6", "desk > hall"]),
    "measures.py": (
        "sixtyhop compare examples/headset.toml --policies rssi --runs 1 --set association.backup=false"
        " --measure examples/measures.py:worst_viewer --out out --no-report --json",
        [r'"worst_viewer_share": 0\.0*[1-9]'],
    ),
    "models.py": (
        "python examples/models.py",
        [r"c1: MCS \d+, [1-9]\d{2,3}\.", rf"c2: MCS \d+, {BURSTS_MBPS}"],
    ),
    "models.toml": (
        "sixtyhop run examples/models.toml --allow-code --out out --no-report; cat out/stations.csv",
        [rf"(?m)^c2,client,ap1,,,,12,[\d.]+,{BURSTS_MBPS}"],
    ),
    "plot_download.py": (
        "sixtyhop run examples/download.toml --duration 0.1 --out out --no-report\n"
        "python examples/plot_download.py out.svg out; grep -c 'Longest RTT' out.svg",
        [r"(?m)^out: unfinished; timeouts: 0\n1$"],
    ),
    "policy_package": (
        f"{INSTALL} examples/policy_package\n"
        "PYTHONPATH=site:${PYTHONPATH:-} sixtyhop solve examples/links.csv --policy relay-first",
        [r"policy +relay-first", r"served +5 of 6", "desk > hall"],
    ),
    "predictive_policy.py": (
        "sixtyhop run examples/headset.toml --policy examples/predictive_policy.py:Foresee"
        " --set association.backup=false --out out --no-report; cat out/events.csv",
        [r"(?m)^1\.5[56]\d*,handover,vr,ap2,"],
    ),
    "script.py": (
        "python examples/script.py",
        [r"0\.[5-7]\d+ s  c2  handover  ap2  order", r"1\.\d+ s  c1  \w+  ap2", r"c4: [1-9]\d+\.\d Mbit/s"],
    ),
}


def test_every_example_has_its_run():
    assert {path.name for path in (ROOT / "examples").iterdir()} - {"__pycache__"} == set(RUNS)


@pytest.mark.parametrize("name", RUNS)
def test_an_example_runs(name, tmp_path):
    script, patterns = RUNS[name]
    code, output = run_script(script, tmp_path)
    assert code == 0, output[-3000:]
    for pattern in patterns:
        assert re.search(pattern, output), f"{pattern} is not in:\n{output[-3000:]}"
