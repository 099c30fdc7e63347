import socket
from pathlib import Path

import pytest

from sixtyhop import SixtyhopWarning
from sixtyhop.scenarios.campaign import cluster
from sixtyhop.scenarios.campaign.plan import make_plan
from sixtyhop.scenarios.campaign.variation import parse_vary
from tests.scenarios.campaign.cases import SCENARIO, rssi_after


def test_commas_inside_a_value_do_not_split_it():
    texts = ["ap.ap1.position_m=[0, 0, 2],[1,1,2]", " phy.mcs = auto, 4 ", 'client.c1.name="a,b",c']
    assert parse_vary(texts) == {
        "ap.ap1.position_m": [[0, 0, 2], [1, 1, 2]],
        "phy.mcs": ["auto", 4],
        "client.c1.name": ["a,b", "c"],
    }


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--policies rssi,markt --runs 2", "Did you mean 'market'"),
        ("--policies rssi,rssi --runs 2", "listed twice"),
        ("--policies , --runs 2", "no policy"),
        ("--policies gone.py:Class --runs 2", "no such plug-in file"),
        ("--policies rssi --runs 0", "whole number from 1"),
        ("--policies rssi,market --runs 1000000000000", "the limit is 100,000"),
        ("--policies rssi --runs 9000 --set client.<script>.count=300", "the limit is 2,000,000"),
        ("--policies rssi --runs 1" + "".join(f" --vary k{n}=1,2,3" for n in range(40)), "the limit is 200"),
        ("--policies rssi --runs 1 --vary phy.mcs", "is not KEY=V1,V2"),
        ("--policies rssi --runs 1 --vary phy.mcs=1,,2", "missing"),
        ("--policies rssi --runs 1 --vary phy.mcs=1,1", "listed twice"),
        ("--policies rssi --runs 1 --vary mac.acess=sp,cbap", "--vary: mac.acess: unknown key"),
        ("--policies rssi --runs 1 --vary mac.access=sp,cbaq", "Did you mean 'cbap'"),
        ("--policies rssi --runs 1 --vary duration_s=1,2 --duration 1", "both set and varied"),
        ("--policies rssi --runs 1 --vary run=1,2", "varies run itself"),
        ("--policies rssi --runs 1 --set association.policy=market", "--policies"),
        ("--policies rssi,auction --runs 1 --set association.params.epsilo=1", "none of the policies takes"),
        ("--policies auction --runs 1 --vary association.params.epsilon=1,-1", "out of range"),
        ("--policies rssi --runs 1 --set phy.antenna=gone.csv", "no such file"),
        ("--policies rssi --runs 1 --workers 0", "Give 1 to 256"),
        ("--policies rssi --runs 1 --workers 1 --scheduler tcp://127.0.0.1:1", "has its own workers"),
        ("--policies rssi --runs 1 --force --update", "Give one of them"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(home, cli, options, words):
    done = cli("compare", "room.toml", "--out", "out", *options.split())
    assert (done.code, done.out, Path("out").exists()) == (2, "", False)
    assert words in done.err


def test_a_scheduler_that_does_not_answer_is_an_error(home, cli, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        done = cli(
            "compare", "room.toml", "--policies", "rssi", "--runs", 1, "--out", "out", "--scheduler", address
        )
    assert done.code == 2
    assert "no Dask scheduler answers" in done.err


def test_a_scenario_file_runs_code_only_when_allowed(home, cli):
    (home / "loud.py").write_text("open('ran', 'w').close()\n")
    (home / "room.toml").write_text(SCENARIO + 'mac = { scheduler = "loud.py:Loud" }\n')
    done = cli("compare", "room.toml", "--policies", "rssi", "--runs", 1, "--out", "out")
    assert (done.code, "--allow-code" in done.err, (home / "ran").exists()) == (2, True, False)
    (given,) = make_plan("room.toml", "rssi", 1, allow_code=True).cases[0].files.values()
    assert given.name == "loud.py"


def test_a_files_parameters_for_another_policy_draw_a_warning(home):
    (home / "room.toml").write_text(
        SCENARIO + 'association = { policy = "auction", params = { epsilon = 1 } }\n'
    )
    with pytest.warns(SixtyhopWarning, match="epsilon"):
        make_plan("room.toml", "rssi", 1)


@pytest.mark.parametrize("reference", ["outer.py:Plugged", "outer:Plugged"])
def test_a_change_in_a_module_that_a_plug_in_imports_is_noticed(home, monkeypatch, reference):
    monkeypatch.syspath_prepend(home)
    (home / "outer.py").write_text(rssi_after("import inner"))
    traits = []
    for value in (1, 1, 2):
        (home / "inner.py").write_text(f"VALUE = {value}")
        traits.append(make_plan("room.toml", reference, 1).cases[0].traits())
    assert traits[0] == traits[1] != traits[2]


def test_moving_the_files_changes_nothing(home):
    before = make_plan("room.toml", "strongest.py:Strongest", 1).cases[0].traits()
    (home / "elsewhere").mkdir()
    (home / "strongest.py").rename(home / "elsewhere/strongest.py")
    assert make_plan("room.toml", "elsewhere/strongest.py:Strongest", 1).cases[0].traits() == before


def test_a_change_in_a_package_that_registers_a_policy_is_noticed(home, monkeypatch):
    monkeypatch.syspath_prepend(home)
    (home / "kit").mkdir()
    (home / "kit/__init__.py").write_text(rssi_after())
    (home / "kit-1.dist-info").mkdir()
    (home / "kit-1.dist-info/METADATA").write_text("Name: kit\nVersion: 1\n")
    (home / "kit-1.dist-info/entry_points.txt").write_text("[sixtyhop.policies]\nkitted = kit:Plugged\n")
    before = make_plan("room.toml", "kitted", 1).cases[0].traits()
    (home / "kit/more.py").write_text("VALUE = 1")
    after = make_plan("room.toml", "kitted", 1).cases[0].traits()
    assert [name for name in after if after[name] != before[name]] == ["the module kit"]
