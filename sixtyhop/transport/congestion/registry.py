"""Finds congestion controls, and holds those that are plug-ins to their contract."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Final

import numpy as np

from sixtyhop.core.blame import Culprit, timed
from sixtyhop.core.errors import InputError
from sixtyhop.core.events import EventQueue
from sixtyhop.core.plugins import PluginKind, class_reference
from sixtyhop.core.time import to_s
from sixtyhop.transport.congestion.control import Acknowledged, CongestionControl

CONGESTION_CONTROLS: Final = PluginKind(
    "congestion control",
    CongestionControl,
    "sixtyhop.congestion_controls",
    {
        "cubic": "sixtyhop.transport.congestion.cubic:Cubic",
        "newreno": "sixtyhop.transport.congestion.newreno:NewReno",
    },
)
_NUMBERS: Final = (int, float, np.integer, np.floating)
_TOO_MANY: Final = 1e30


class _Checked(CongestionControl):
    def __init__(self, make: Callable[[], CongestionControl], culprit: Culprit) -> None:
        self._inner = culprit.call(make)
        self._culprit = culprit

    def increase(self, window: float, news: Acknowledged) -> float:
        return self._window("increase", self._culprit.call(self._inner.increase, window, news))

    def decrease(self, window: float, flight: float, is_timeout: bool) -> float:
        return self._window("decrease", self._culprit.call(self._inner.decrease, window, flight, is_timeout))

    def undo(self) -> None:
        self._culprit.call(self._inner.undo)

    def _window(self, method: str, answer: object) -> float:
        if isinstance(answer, _NUMBERS) and not isinstance(answer, bool) and 0 <= answer < _TOO_MANY:
            return float(answer)
        remedy = "Return a finite number of segments, not below 0"
        raise self._culprit.fault(f"returned {answer!r} from {method}", remedy)


def congestion_factory(
    name: str, params: Mapping[str, Any] | None, events: EventQueue | None = None
) -> Callable[[], CongestionControl]:
    """The call that makes one for each socket. `params` arrive as keywords, and `events` dates a plug-in's faults."""
    plugin, params = CONGESTION_CONTROLS.find(name), params or {}
    subject = f"the {CONGESTION_CONTROLS.noun} {name}"
    try:
        inspect.signature(plugin).bind(**params)
    except TypeError as error:
        raise InputError(f"{subject} cannot take these parameters: {error}", "Correct them") from None
    make = partial(plugin, **params)
    if class_reference(plugin) not in CONGESTION_CONTROLS.built_in.values():
        return partial(
            _Checked, make, Culprit(lambda: timed(to_s(events.now), subject) if events else subject)
        )
    for param, value in params.items():
        if not isinstance(value, bool):
            raise InputError(f"{subject} cannot take {value!r} for {param}", "Give true or false")
    return make
