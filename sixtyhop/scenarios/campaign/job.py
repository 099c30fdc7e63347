"""What a worker does with one run."""

import io
import json
import pickle
import sys
import tempfile
import threading
import time
import traceback
import warnings
from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, redirect_stderr
from pathlib import Path
from typing import Any, Final

import attrs

from sixtyhop.association.registry import make_policy
from sixtyhop.core.errors import (
    InternalError,
    MissingComponentError,
    PluginError,
    SixtyhopError,
    SixtyhopWarning,
    is_internal,
)
from sixtyhop.phy.channels.raytrace.cache import import_entries
from sixtyhop.scenarios.campaign import code, measures
from sixtyhop.scenarios.campaign.inputs import Input, put_in_place, with_texts
from sixtyhop.scenarios.campaign.metrics import RESERVED_COLUMNS
from sixtyhop.scenarios.campaign.plan import Case
from sixtyhop.scenarios.description.scenario import Scenario
from sixtyhop.scenarios.measuring.tally import versions
from sixtyhop.scenarios.results.result import Result, json_text, stored_texts

_MOST_WARNINGS: Final = 5
_MOST_ERROR_CHARACTERS: Final = 4000

# Warnings, CPU time and imports belong to a process, so a worker's threads take turns.
_turn: Final = threading.Lock()
_latest_drop: dict[str, measures.Drop] = {}
# Python keeps a module as it was first imported, so each is held to the digest that it had then.
_imported: dict[str, str] = {}


def installation() -> dict[str, str]:
    return {**versions(), "sixtyhop-code": code.own_digest()}


def perform(
    case: Case, run: int, expected: Mapping[str, str], contents: Mapping[str, bytes], paths: bytes | None
) -> str:
    """The outcome as JSON. A failed run is an outcome; only a worker that is unfit for it raises."""
    with _turn, tempfile.TemporaryDirectory(prefix="sixtyhop-") as scratch:
        _check_fitness(case, expected)
        started_s = time.process_time()
        with warnings.catch_warnings(record=True) as caught, redirect_stderr(io.StringIO()) as said:
            warnings.simplefilter("default", SixtyhopWarning)
            try:
                if paths is not None:
                    import_entries(paths)
                files = case.files | {each.reference: each.file for each in case.measures if each.file}
                places = {text: put_in_place(each, contents, Path(scratch)) for text, each in files.items()}
                with _fresh_imports(files.values(), Path(scratch)):
                    (row, stations, samples), result = _measure(case, run, places)
                    columns = {
                        name: [each.get(name) for each in stations] for name in next(iter(stations), ())
                    }
                    row["cpu_s"] = time.process_time() - started_s
                    outcome: dict[str, Any] = {"row": row, "stations": columns, "samples": samples}
                    if result is not None:
                        outcome |= _asked_besides(case, run, result, places)
            except (Exception, SystemExit) as error:
                outcome = failure(error)
        # The tracer's note of its cache would come once for every run.
        sys.stderr.writelines(
            line for line in said.getvalue().splitlines(True) if "from the cache" not in line
        )
    texts = dict.fromkeys(str(warning.message) for warning in caught)
    return json_text(outcome | {"warnings": list(texts)[:_MOST_WARNINGS]}, indent=None)


def apply_measures(case: Case, result: Result, places: Mapping[str, str]) -> dict[str, Any]:
    """Their figures by digest, and the first failure. That leaves the run itself good."""
    figures, taken = {}, {*RESERVED_COLUMNS, *case.varied_keys}
    for each in case.measures:
        try:
            figures[each.digest] = each.of(result, taken, places.get(each.reference))
        except SixtyhopError as error:
            return {"measures": figures, "measure_failure": failure(error)}
        taken |= figures[each.digest].keys()
    return {"measures": figures, "measure_failure": None}


def _asked_besides(case: Case, run: int, result: Result, places: Mapping[str, str]) -> dict[str, Any]:
    if not (case.keeps or case.measures):
        return {}
    # As the user named its files, and not as this worker did.
    result = attrs.evolve(result, scenario=Scenario.from_table(case.table | {"run": run}))
    return {"files": stored_texts(result) if case.keeps else None, **apply_measures(case, result, places)}


def failure(error: BaseException) -> dict[str, Any]:
    is_ours = isinstance(error, SixtyhopError)
    culprit = (
        error.__cause__ if isinstance(error, PluginError | InternalError) else None if is_ours else error
    )
    text = str(error) if is_ours else f"{type(error).__name__}: {error}"
    trace = "".join(traceback.format_exception(culprit)) if culprit else None
    return {
        "error": _printable(text[:_MOST_ERROR_CHARACTERS]),
        "traceback": trace and _printable(trace[-_MOST_ERROR_CHARACTERS:]),
        "internal_error": is_internal(error),
    }


def _printable(text: str) -> str:
    return "".join(each if each.isprintable() or each == "\n" else "?" for each in text)


def _check_fitness(case: Case, expected: Mapping[str, str]) -> None:
    for name, own in installation().items():
        if own != expected.get(name):
            cause = f"a worker differs from this machine in {name}: {own} against {expected.get(name)}"
            raise MissingComponentError(
                cause, "Install the same versions everywhere, and restart the workers"
            )
    for name, digest in ChainMap(case.modules, *(each.modules for each in case.measures)).items():
        if name not in _imported and code.module_digest(name) == digest:
            _imported[name] = digest
        if _imported.get(name) != digest:
            remedy = "Install it there and restart the worker, or name the plug-in as file.py:Class"
            raise MissingComponentError(
                f"a worker lacks the module '{name}', or has other code for it", remedy
            )


def _measure(case: Case, run: int, places: Mapping[str, str]) -> tuple[measures.Measured, Result | None]:
    scenario = Scenario.from_table(with_texts(case.table, places) | {"run": run})
    # The bytes come from the user's own process, over the connection that brought this very call.
    chosen = scenario.association.policy if case.packed_policy is None else pickle.loads(case.packed_policy)
    policy = make_policy(chosen, scenario.association.params)
    if case.level == "frames":
        return measures.run_frames(scenario, policy)
    table = with_texts(case.table, {text: each.digest for text, each in case.files.items()})
    association = table["association"] | {"policy": None, "params": None}
    key = json.dumps([table | {"association": association}, run, case.modules])
    if key not in _latest_drop:
        _latest_drop.clear()
        _latest_drop[key] = measures.Drop(measures.true_problem(scenario))
    return measures.run_snapshot(scenario, policy, _latest_drop[key]), None


@contextmanager
def _fresh_imports(files: Iterable[Input], scratch: Path) -> Iterator[None]:
    """Each run imports the files that were sent anew, so that it cannot depend on what its worker ran before."""
    sent = {Path(each.folder, name) for each in files for name in each.files}
    known, search_path = set(sys.modules), list(sys.path)
    try:
        yield
    finally:
        sys.path[:] = search_path
        for name in sys.modules.keys() - known:
            file = Path(getattr(sys.modules[name], "__dict__", {}).get("__file__") or "").resolve()
            if file in sent or file.is_relative_to(scratch.resolve()):
                del sys.modules[name]
