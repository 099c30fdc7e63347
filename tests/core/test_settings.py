import contextlib
import pickle
import tomllib
from typing import Any

import attrs
import numpy as np
import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

from sixtyhop.core.errors import InputError
from sixtyhop.core.settings import REQUIRED, DefaultBy, Settings, setting


@attrs.frozen(kw_only=True, slots=False)
class Lamp(Settings):
    name: str = setting(REQUIRED, "What it is called")
    shade: str = setting("plain", "A shade", choices=("plain",), other_text=True, is_file=True)


@attrs.frozen(kw_only=True, slots=False)
class Study(Settings):
    width_m: float = setting(2.0, "Width", unit="m", low=1, high=10)
    seed: int = setting(1, "Seed")
    lit: bool = setting(False, "Lit")
    mode: str = setting("on-off", "Mode", choices=("on-off", "steady"))
    level: int | str = setting("auto", "Level", choices=("auto",))
    corner_m: tuple[float, float] | None = setting(None, "Corner")
    file: str | None = setting(None, "A file", is_file=True)
    lamp: tuple[Lamp, ...] = setting((), "Lamps")
    params: dict[str, Any] = setting(dict, "Anything")


@pytest.mark.parametrize(
    ("table", "key", "value"),
    [
        ({"width_m": 3}, "width_m", 3.0),
        ({" Width-M": "3.5"}, "width_m", 3.5),
        ({"width_m": None}, "width_m", 2.0),
        ({"seed": 2.0}, "seed", 2),
        ({"seed": str(2**62 + 1)}, "seed", 2**62 + 1),
        ({"seed": np.int64(2**62 + 1)}, "seed", 2**62 + 1),
        ({"lit": "False"}, "lit", False),
        ({"lit": np.True_}, "lit", True),
        ({"mode": "ON_OFF"}, "mode", "on-off"),
        ({"level": "4"}, "level", 4),
        ({"level": "Auto"}, "level", "auto"),
        ({"corner_m": np.array([1, 2])}, "corner_m", (1.0, 2.0)),
    ],
)
def test_a_value_is_read_as_it_was_meant(table, key, value):
    found = getattr(Study.from_table(table), key)
    assert (found, type(found)) == (value, type(value))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"width": 3}, "width: unknown key. Did you mean 'width_m'?"),
        ({"width_m": 11}, "width_m: 11 is out of range. Use 1 to 10 m."),
        ({"width_m": True}, "width_m: expected a number, but found true."),
        ({"width_m": "nan"}, "width_m: nan is not a finite number."),
        ({"width_m": 3, "WIDTH_M": 4}, "WIDTH_M: this key is given twice."),
        ({"seed": 2.9}, "seed: expected a whole number, but found 2.9."),
        ({"lit": 1}, "lit: expected true or false"),
        ({"mode": "stedy"}, "mode: 'stedy' is not one of the choices. Did you mean 'steady'?"),
        ({"corner_m": [1, 2, 3]}, "corner_m: [1, 2, 3] has 3 values. Give 2."),
        ({"lamp": {"name": "a"}}, "lamp: expected a list, but found a table. Start each entry with [["),
        ({"lamp": [{"name": "a"}, {}]}, "lamp[2].name: this key is missing."),
        ({"lamp": [{"name": "desk", "shade": 3}]}, "lamp[desk].shade: expected text"),
        ({"params": {"weights": [1, {"x": float("inf")}]}}, "params.weights: inf is not a finite number."),
    ],
)
def test_a_wrong_value_is_named_with_its_place(table, message):
    with pytest.raises(InputError) as caught:
        Study.from_table(table)
    assert str(caught.value).startswith(message)


def test_values_from_python_are_checked_too():
    with pytest.raises(InputError, match="out of range"):
        Study(width_m=0)
    with pytest.raises(InputError, match="out of range"):
        Study().overridden({"width_m": 0})


def test_files_start_from_a_folder_and_names_do_not(tmp_path):
    shades = ["plain", "installed", "package.module:Shade", "mine.py:Shade", "data\\lamp shade.csv"]
    study = Study(file="a.csv", lamp=[{"name": "b.csv", "shade": shade} for shade in shades]).anchored(
        tmp_path
    )
    assert study.file == str(tmp_path / "a.csv")
    assert [lamp.shade for lamp in study.lamp] == [
        *shades[:3],
        str(tmp_path / "mine.py:Shade"),
        str(tmp_path / "data" / "lamp shade.csv"),
    ]
    assert study.lamp[0].name == "b.csv"
    assert study.anchored(tmp_path / "elsewhere") == study


def test_every_setting_is_described_once():
    described = {entry.key: entry for entry in Study.describe()}
    assert len(described) == 10
    assert (described["width_m"].default, described["width_m"].declaration.allowed) == (2.0, "1 to 10")
    assert described["lamp.name"].default is REQUIRED


scalars = st.booleans() | st.integers() | st.floats() | st.text(max_size=5) | st.sampled_from(["auto", "4"])
values = st.recursive(
    scalars,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["name", "shade"]), inner),
    max_leaves=4,
)


@given(st.dictionaries(st.sampled_from(list(Study.declarations())), values, max_size=2))
def test_any_table_is_refused_clearly_or_survives_a_trip_through_toml(table):
    study = None
    with contextlib.suppress(InputError):
        study = Study.from_table(table)
    assert study is None or Study.from_table(tomllib.loads(tomli_w.dumps(study.to_table()))) == study


@attrs.frozen(kw_only=True, slots=False)
class Bulb(Settings):
    power_w: int = setting(DefaultBy("kind", {"led": 5}, otherwise=60), "Power", low=1)
    kind: str = setting("filament", "Kind", choices=("filament", "led"))


BULB_TABLES = st.fixed_dictionaries(
    {},
    optional={
        "power_w": st.sampled_from([None, 5, 60, 7]),
        "kind": st.sampled_from([None, "filament", "LED"]),
    },
)


@given(st.lists(BULB_TABLES, max_size=4))
def test_a_default_follows_its_key_until_a_value_is_given(tables):
    bulb, merged = Bulb(), {}
    for table in tables:
        bulb = pickle.loads(pickle.dumps(bulb.overridden(table).with_text(lambda text, _: text)))
        bulb = Bulb.from_table(bulb.to_open_table())
        merged |= table
    assert bulb.power_w == (merged.get("power_w") or (5 if merged.get("kind") == "LED" else 60))
    assert bulb == Bulb.from_table(merged) == Bulb.from_table(bulb.to_table())


def test_a_default_that_follows_a_key_is_described():
    power = next(Bulb.describe())
    assert (power.default, power.declaration.meaning) == (60, "Power (by default 5 if kind is led)")
