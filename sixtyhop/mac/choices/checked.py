"""Makes schedulers and rate controls, and holds those that are plug-ins to their contracts."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from sixtyhop.core.errors import InputError, PluginError
from sixtyhop.core.events import EventQueue
from sixtyhop.core.plugins import PluginKind
from sixtyhop.core.time import to_s
from sixtyhop.mac.choices.ladder import Ladder
from sixtyhop.mac.choices.rate_control import RATE_CONTROLS, RateControl
from sixtyhop.mac.choices.schedulers import SCHEDULERS, Request, Scheduler
from sixtyhop.mac.settings import MacSettings
from sixtyhop.phy.mcs import Mcs


class _Guard:
    def __init__(self, kind: PluginKind, name: str, events: EventQueue) -> None:
        self._kind = kind
        self._name = name
        self._events = events

    def make(self, key: str, params: Mapping[str, Any], *arguments: object) -> Any:
        plugin = self._kind.find(self._name)
        if params or self._name not in self._kind.built_in:
            try:
                inspect.signature(plugin).bind(*arguments, **params)
            except TypeError as error:
                cause = f"the {self._kind.noun} {self._name} cannot take these parameters: {error}"
                raise InputError(cause, "Correct them", place=f"mac.{key}") from None
        if self._name in self._kind.built_in:
            for name, value in params.items():
                if isinstance(value, bool) or not isinstance(value, int | float) or value <= 0:
                    raise InputError(f"{value!r} is no number above 0", "Give one", place=f"mac.{key}.{name}")
        return self.call(lambda: plugin(*arguments, **params))

    def call(self, function: Callable[..., Any], *arguments: object) -> Any:
        try:
            return function(*arguments)
        except Exception as error:
            raise self.broken(f"raised {error!r}", "Mend the plug-in") from error

    def broken(self, cause: str, remedy: str) -> PluginError:
        when = f"at {to_s(self._events.now):.6f} s"
        return PluginError(f"the {self._kind.noun} {self._name} {cause} {when}", remedy)


class _CheckedRateControl(RateControl):
    def __init__(self, ladder: Ladder, inner: RateControl, guard: _Guard) -> None:
        super().__init__(ladder)
        self._inner = inner
        self._guard = guard

    def choose(self, snr_db: float) -> Mcs:
        mcs = self._guard.call(self._inner.choose, snr_db)
        if not isinstance(mcs, Mcs) or mcs not in self.ladder.rungs:
            raise self._guard.broken(f"chose {mcs!r}", "Return one of self.ladder.rungs")
        return mcs

    def report(self, sent: int, lost: int, contended: bool) -> None:
        self._guard.call(self._inner.report, sent, lost, contended)


class _CheckedScheduler(Scheduler):
    def __init__(self, inner: Scheduler, guard: _Guard) -> None:
        self._inner = inner
        self._guard = guard

    def shares(self, requests: Sequence[Request]) -> Sequence[float]:
        answer = self._guard.call(self._inner.shares, requests)
        try:
            shares = [float(share) for share in answer]
        except (TypeError, ValueError):
            shares = [math.nan]
        if len(shares) != len(requests) or not all(share >= 0 for share in shares) or sum(shares) > 1 + 1e-6:
            remedy = "Return one share for each request, none below 0 and at most 1 in all"
            raise self._guard.broken(f"answered {len(requests)} requests with {answer!r}", remedy)
        return shares


def checked_rate_control(settings: MacSettings, ladder: Ladder, events: EventQueue) -> RateControl:
    guard = _Guard(RATE_CONTROLS, settings.rate_control, events)
    control: RateControl = guard.make("rate_control_params", settings.rate_control_params, ladder)
    return (
        control
        if settings.rate_control in RATE_CONTROLS.built_in
        else _CheckedRateControl(ladder, control, guard)
    )


def checked_scheduler(settings: MacSettings, events: EventQueue) -> Scheduler:
    guard = _Guard(SCHEDULERS, settings.scheduler, events)
    return _CheckedScheduler(guard.make("scheduler_params", settings.scheduler_params), guard)
