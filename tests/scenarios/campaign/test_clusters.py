"""What a user's own scheduler, and their configuration of Dask, do to a campaign."""

import gc
import os
import subprocess
import sys

import dask
import pytest
from distributed import Client, Security

import sixtyhop
from sixtyhop.scenarios.campaign import attempt
from sixtyhop.scenarios.campaign.cluster import _Client, connect
from tests.scenarios.campaign.cases import fingerprints, read_csv, rssi_after
from tests.scenarios.campaign.clusters import own_cluster

COMPARE = ["compare", "room.toml", "--runs", "1", "--level", "snapshot", "--out", "out"]
ENCRYPTED = {"distributed.comm.require-encryption": True}


def test_a_crashing_run_costs_a_users_cluster_three_workers_even_its_last(home, tmp_path_factory):
    (home / "fatal.py").write_text(rssi_after("os._exit(1)"))
    with own_cluster(tmp_path_factory.mktemp("doomed"), workers=6) as own, Client(own.address) as client:
        for policies, left in (("rssi,fatal.py:Plugged,optimal", 3), ("fatal.py:Plugged", 0)):
            with pytest.warns(sixtyhop.SixtyhopWarning, match="died each of the 3 times"):
                campaign = sixtyhop.compare("room.toml", policies, 1, level="snapshot", scheduler=own.address)
            assert [row["policy"] for row in campaign.failures] == ["fatal.py:Plugged"]
            assert len(client.nthreads()) == left


def test_a_run_that_the_scheduler_has_forgotten_or_that_has_begun_does_not_begin(cluster):
    with Client(cluster.address) as client:
        attempt.permit(client, "permitted")
        assert client.submit(attempt.once, str, 1, key="forgotten").result() is None
        twice = client.submit(lambda: [attempt.once(str, 1), attempt.once(str, 2)], key="permitted")
        assert twice.result() == ["1", None]


def test_where_encryption_is_required_the_local_cluster_uses_its_own_key(home):
    (home / "secret.py").write_text(
        rssi_after("from distributed import get_worker", "assert get_worker().address.startswith('tls://')")
    )
    settings = {"REQUIRE_ENCRYPTION": "True", "DEFAULT_SCHEME": "tls"}
    settings |= {f"TLS__{name}": "absent.pem" for name in ("CA_FILE", "SCHEDULER__CERT", "WORKER__CERT")}
    done = subprocess.run(
        [sys.executable, "-m", "sixtyhop", *COMPARE, "--no-report", "--policies", "secret.py:Plugged"],
        env=os.environ | {f"DASK_DISTRIBUTED__COMM__{name}": value for name, value in settings.items()},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    plain = sixtyhop.compare("room.toml", "rssi", 1, level="snapshot")
    assert [row["fingerprint"] for row in read_csv("out/runs.csv")] == fingerprints(plain)


def test_an_encrypted_local_cluster_admits_no_other_key():
    with dask.config.set(ENCRYPTED), connect(1, None) as (client, _):
        client.wait_for_workers(1, timeout=120)
        with pytest.raises(OSError, match="certificate does not match"):
            Client(client.scheduler.address, security=Security.temporary(), timeout=5)


def test_certificates_that_are_elsewhere_do_not_stop_a_local_cluster():
    names = ("ca-file", "client.cert", "scheduler.cert")
    absent = {f"distributed.comm.tls.{name}": "absent.pem" for name in names}
    with dask.config.set(absent), connect(0, None) as (client, _):
        assert client.scheduler.address.startswith("tcp://127.0.0.1")


def test_encryption_that_cannot_be_had_is_a_clear_error(home, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "cryptography", None)
    with dask.config.set(ENCRYPTED):
        done = cli(*COMPARE, "--policies", "rssi")
    assert (done.code, "pip install cryptography" in done.err) == (2, True)


@pytest.mark.parametrize("scheme", ["tcp", "tls"])
def test_a_scheduler_without_certificates_is_a_clear_error(home, cli, scheme):
    with connect(0, None) as (client, _), dask.config.set(ENCRYPTED):
        done = cli(
            *COMPARE, "--policies", "rssi", "--scheduler", client.scheduler.address.replace("tcp", scheme)
        )
    assert (done.code, "client.cert" in done.err) == (2, True)
    assert not [each for each in gc.get_objects() if type(each) is _Client and each.status != "closed"]
