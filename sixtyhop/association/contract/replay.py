"""Replay a seed, to catch randomness that does not come from it."""

import contextlib
import hashlib
import os
import pickle
import random
import subprocess
import sys
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from sixtyhop.association.contract import cases
from sixtyhop.association.contract.agents import Trial
from sixtyhop.association.contract.decisions import Maker, follow
from sixtyhop.association.distributed.policy import DistributedPolicy
from sixtyhop.association.registry import make_policy
from sixtyhop.core.errors import PluginError
from sixtyhop.core.python_child import python_command


def _digest(make: Maker) -> str:
    """Of all that a policy does on some fixed cases."""
    record: list[Any] = []
    with warnings.catch_warnings(action="ignore"):
        for problems in ([cases.ordinary()], [cases.ties()], [cases.one_relay_for_many()], cases.changing()):
            record += follow(make(), problems)
        if isinstance(make(), DistributedPolicy):
            air = Trial(make, cases.ordinary(), loss=0.2).run(15).air
            record += [air.moves, sorted(air.sent.items())]
    return hashlib.sha256(repr(record).encode()).hexdigest()


def _global_generators() -> dict[str, bytes]:
    return {"random": pickle.dumps(random.getstate()), "numpy.random": pickle.dumps(np.random.get_state())}


def check_replay(make: Maker) -> str:
    before = _global_generators()
    first, second = _digest(make), _digest(make)
    for module, state in _global_generators().items():
        if state != before[module]:
            raise PluginError(
                f"it uses the global generator of `{module}`, which the seed of a run does not reach",
                "Draw from problem.rng, or in an agent from view.rng",
            )
    if first != second:
        raise PluginError(
            "a second policy object, given the same problems and seed, decided otherwise",
            "Draw only from problem.rng or view.rng, do not read the clock, and keep state on the object, "
            "not on its class or module",
        )
    return "the same decisions"


def check_other_process(reference: str, params: Mapping[str, Any]) -> str:
    """Campaigns run in many processes, and Python orders a set of names anew in each."""
    hash_seed = "2" if os.environ.get("PYTHONHASHSEED") == "1" else "1"
    theirs = subprocess.run(
        python_command(__name__),
        input=pickle.dumps((reference, dict(params))),
        env={**os.environ, "PYTHONHASHSEED": hash_seed, "PYTHONPATH": os.pathsep.join(sys.path)},
        capture_output=True,
        check=False,
    )
    if theirs.returncode:
        last_line = theirs.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise PluginError(
            f"it fails in a new process: {last_line}", "Let its module set up all that it needs"
        )
    if _digest(lambda: make_policy(reference, params)).encode() not in theirs.stdout:
        raise PluginError(
            "a new process, given the same problems and seed, decided otherwise",
            "The order of a set of names, hash() and id() differ between processes: sort, or use indices",
        )
    return "the same decisions"


def _replay_for_parent() -> None:
    reference, params = pickle.load(sys.stdin.buffer)
    with contextlib.redirect_stdout(sys.stderr):
        digest = _digest(lambda: make_policy(reference, params))
    print(digest)


if __name__ == "__main__":
    _replay_for_parent()
