"""What is released must keep working. Add a line to surface.txt for each new public name, and remove none."""

import importlib
import inspect
from pathlib import Path

import attrs

from sixtyhop import Scenario
from sixtyhop.association.registry import POLICIES
from sixtyhop.cli.commands import build_app
from sixtyhop.scenarios.running.faults import KINDS
from sixtyhop.scenarios.running.logs import COMPONENTS
from sixtyhop.scenarios.running.simulation import Simulation

PINNED = Path(__file__).with_name("surface.txt")
MODULES = [
    "sixtyhop",
    *(f"sixtyhop.{name}" for name in ("association", "association.distributed", "learning", "plugins")),
    *(f"sixtyhop.{name}" for name in ("report", "script")),
]


def parameters(label, function):
    names = [name for name in inspect.signature(function).parameters if name != "self"]
    return [label, *(f"{label}({name})" for name in names)]


def python_names():
    for module_name in MODULES:
        module = importlib.import_module(module_name)
        for name in module.__all__:
            value, label = getattr(module, name), f"{module_name}.{name}"
            # A compiled function is a built-in.
            if inspect.isroutine(value):
                yield from parameters(label, value)
            elif inspect.isclass(value):
                yield from class_names(label, value)
            else:
                yield label


def class_names(label, kind):
    has_init = inspect.isfunction(kind.__init__) and kind is not Scenario
    yield from parameters(label, kind.__init__) if has_init else [label]
    own = {name for base in kind.__mro__ if base.__module__.startswith("sixtyhop") for name in vars(base)}
    own |= set(attrs.fields_dict(kind)) if attrs.has(kind) else set()
    # A scenario's fields are pinned as settings, and its other members are not for users.
    own = {"nodes", "to_table", "to_toml"} if kind is Scenario else own
    yield from (f"{label}.{name}" for name in own if not name.startswith("_"))


def commands(app, label):
    for name in app:
        if name not in ("--help", "-h", "--version"):
            yield f"{label} {name}"
            yield from commands(app[name], f"{label} {name}")
            if app[name].default_command is not None:
                names = [
                    each for argument in app[name].assemble_argument_collection() for each in argument.names
                ]
                yield from (f"{label} {name} {each}" for each in names if each.startswith("-"))


def other_names():
    for entry in Scenario.describe():
        if not entry.key.startswith(("ap.", "relay.")):
            yield f"setting {entry.key}"
            yield from (f"setting {entry.key} = {choice}" for choice in entry.declaration.choices)
    for kind in (POLICIES, *KINDS):
        yield from (f"plug-in {kind.entry_point_group} {name}" for name in kind.built_in)
    yield from (f"log {name}" for name in COMPONENTS)
    yield from (f"trace {path}" for path in Simulation({"ap": [{}], "client": [{}]}).trace_sources())


def surface():
    return sorted({*python_names(), *commands(build_app(), "sixtyhop"), *other_names()})


def test_no_public_name_has_gone():
    assert sorted(set(PINNED.read_text().splitlines()) - set(surface())) == []


def test_every_public_name_is_pinned():
    unpinned = sorted(set(surface()) - set(PINNED.read_text().splitlines()))
    assert unpinned == [], "If these are meant to be public, run: python tests/test_surface.py"


if __name__ == "__main__":
    PINNED.write_text("\n".join(sorted({*PINNED.read_text().splitlines(), *surface()})) + "\n")
