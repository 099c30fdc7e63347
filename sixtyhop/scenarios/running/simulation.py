"""One run that advances in steps. Several can exist in one process."""

import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from numbers import Real
from typing import Any, BinaryIO

from sixtyhop.association.registry import policy_name
from sixtyhop.core.errors import InputError
from sixtyhop.core.events import Event
from sixtyhop.core.garbage import rare_collections
from sixtyhop.core.time import from_s, from_us, to_s
from sixtyhop.mac.capture.tap import Tap
from sixtyhop.mac.capture.writer import CaptureWriter, require_capturable
from sixtyhop.mac.oracle.true_snrs import TrueSnrs
from sixtyhop.scenarios.building.assembly import StationFlow
from sixtyhop.scenarios.building.outside import Outside
from sixtyhop.scenarios.description.attributes import Attribute, only_value
from sixtyhop.scenarios.description.limits import tcp_period_ms
from sixtyhop.scenarios.description.loading import Overrides, ScenarioSource
from sixtyhop.scenarios.description.preparing import PolicyChoice, prepare
from sixtyhop.scenarios.description.scenario import Scenario
from sixtyhop.scenarios.measuring.details import Details
from sixtyhop.scenarios.measuring.recorder import Recorder
from sixtyhop.scenarios.measuring.tally import Tally, versions
from sixtyhop.scenarios.results.result import RESULT_FORMAT, Result, Rows
from sixtyhop.scenarios.running.controls import Action, Controls
from sixtyhop.scenarios.running.faults import blaming_plugins
from sixtyhop.scenarios.running.forgetting import forget_settled
from sixtyhop.scenarios.running.logs import connect_logs
from sixtyhop.scenarios.running.port import OnDelivery, OnDrop, Port, Ports
from sixtyhop.scenarios.running.testbed import Testbed
from sixtyhop.scenarios.running.trace_paths import register_flow, register_traces
from sixtyhop.scenarios.traffic.settings import MAX_TIME_S


class _Stop(BaseException):
    """Leaves the event loop between two events."""


class Simulation:
    """A scenario's network, at time 0 until it is run.

    `policy`, `duration_s`, `seed`, `run` and `settings` replace the scenario's own. `capture` is an open
    binary file for a pcapng. `progress` is told the finished share of the tracing, and then of the run.
    A node is named by its name, or by the object that a script's container holds.
    """

    _outside = Outside()

    def __init__(
        self,
        scenario: ScenarioSource,
        *,
        policy: PolicyChoice = None,
        duration_s: float | None = None,
        seed: int | None = None,
        run: int | None = None,
        settings: Overrides | None = None,
        allow_code: bool = False,
        capture: BinaryIO | None = None,
        progress: Callable[[float], None] | None = None,
    ) -> None:
        started_s = _cpu_with_children_s()
        self.scenario = prepare(
            scenario, policy, settings, allow_code, duration_s=duration_s, seed=seed, run=run
        )
        self._progress = progress
        with blaming_plugins(lambda: 0.0), rare_collections():
            self._build(policy, capture)
        self._controls = Controls(self.scenario, self.network)
        self._has_started = self._is_running = self._is_mac_at_work = False
        self._script_actions = 0
        self._stop: Event | None = None
        self._cpu_s = {"setup": _cpu_with_children_s() - started_s, "run": 0.0, "evaluate": 0.0}

    def _build(self, policy: PolicyChoice, capture: BinaryIO | None) -> None:
        scenario = self.scenario
        if capture is not None:
            require_capturable_channels(scenario)
        self._testbed = testbed = Testbed(scenario, policy, self._outside, self._progress)
        self.policy, self.assembly, self.truth, self.on_air = (
            testbed.policy, testbed.assembly, testbed.truth, testbed.on_air
        )  # fmt: skip
        self.network = network = self.assembly.network
        self._events = network.events
        self._end = min(from_s(scenario.duration_s), self._outside.end)
        tcp_period = from_s(tcp_period_ms(scenario, scenario.nodes) / 1000)
        self.recorder = Recorder(self.assembly, self.truth, scenario.results.gap_intervals, tcp_period)
        self._true_snrs = TrueSnrs(network)
        self.traces = register_traces(
            self.assembly, self.on_air, self.recorder.outage_log.trace, self._true_snrs
        )
        self._ports = Ports(scenario, self.assembly, self._call_script)
        self._logs: list[Callable[[StationFlow], None]] = []
        self._tap = None
        if capture is not None:
            writer = CaptureWriter(capture, scenario.capture.snap_bytes, from_us(scenario.mac.short_ssw_us))
            self._tap = Tap(writer, self._events)
            network.world.air_trace.connect(self._tap.take)
        self._details = Details(scenario, self.assembly, self.on_air, self._end)

    @property
    def now_s(self) -> float:
        return to_s(self._events.now)

    @property
    def is_finished(self) -> bool:
        return self._events.now >= self._end

    def schedule(self, delay_s: float, function: Callable[..., object], *arguments: Any) -> Event:
        """Call a function after this much simulated time. The answer serves to `cancel` it."""
        if not (isinstance(delay_s, Real) and 0 <= delay_s <= MAX_TIME_S):
            remedy = f"Give a delay from 0 to {MAX_TIME_S:g} s"
            raise InputError(f"an event cannot be scheduled {delay_s!r} s from now", remedy)
        if not callable(function):
            remedy = "Pass the function and then its arguments, without calling it"
            raise InputError(f"{function!r} is not a function", remedy)
        return self._events.after(from_s(delay_s), self._call_script, function, arguments)

    def cancel(self, event: Event) -> None:
        """Keep a scheduled function from being called. Harmless if it has been."""
        self._events.cancel(event)

    def stop(self) -> None:
        """Make the `run` that is under way return at this instant. Another `run` goes on from here."""
        if not self._is_running:
            raise InputError("the simulation is not running", "Write schedule(delay_s, simulation.stop)")
        self._stop = self._stop or self._events.after(0, _raise_stop)

    def run(self, until_s: float | None = None) -> None:
        """Advance to that time, or to the end. How a run is cut into steps changes nothing in it."""
        if until_s is not None and not self.now_s - 1e-9 <= until_s <= self.scenario.duration_s + 1e-9:
            raise InputError(
                f"cannot run until {until_s} s",
                f"Give a time from {self.now_s:g} s to the scenario's duration of {self.scenario.duration_s:g} s",
            )
        if self._is_running:
            raise InputError("this simulation is running, or was stopped by an error", "Make a new one")
        self._is_running = True
        until = self._end if until_s is None else min(max(from_s(until_s), self._events.now), self._end)
        with self._mac_at_work(True), rare_collections(), suppress(_Stop):
            self._start()
            self._advance(until)
            if self.is_finished:
                self._ports.close()
        if self._stop is not None:
            self._events.cancel(self._stop)
        if self._tap is not None:
            self._tap.flush()
        self._is_running, self._stop = False, None

    def trace_sources(self, pattern: str | None = None) -> dict[str, str]:
        """What each trace source gives, by its path: all of them, or those that match."""
        sources = self.traces.sources if pattern is None else self.traces.matching(pattern)
        return {path: source.meaning for path, source in sources.items()}

    def connect(self, pattern: str, listener: Callable[..., object]) -> list[str]:
        """Call `listener(path, *record)` for each trace source that matches, and return their paths."""
        paths = self.traces.connect(pattern, listener)
        self._true_snrs.wake()
        return paths

    def disconnect(self, pattern: str, listener: Callable[..., object]) -> None:
        self.traces.disconnect(pattern, listener)

    def log(self, components: str | Iterable[str], write: Callable[[str], object] | None = None) -> None:
        """Hand `write` a line for all that these components do, as in "path,exchange:c1". By default, print
        it to standard error."""
        self._logs.append(connect_logs(self.assembly, self.traces, components, write or _to_standard_error))
        self._true_snrs.wake()

    def attributes(self, pattern: str = "/") -> list[Attribute]:
        """Those at or below a path, each with its value and meaning. "/nodes" gives every node's."""
        return self._controls.attributes(pattern)

    def get(self, path: str) -> Any:
        return only_value(self.attributes(path), path)

    def set(self, pattern: str, value: Any) -> None:
        """Change an attribute from now on. One that a run cannot change is refused."""
        self._carry_out(*self._controls.setting(pattern, value))

    def switch_off(self, node: object) -> None:
        """The node falls silent without a word to anyone."""
        self._carry_out(self._controls.switching(str(node), False))

    def switch_on(self, node: object) -> None:
        """The node comes back knowing nobody."""
        self._carry_out(self._controls.switching(str(node), True))

    def move(self, station: object, peer: object) -> None:
        """Have a station begin its move to an AP or relay. Its path trace tells how that ends."""
        action = self._controls.moving(str(station), str(peer))
        with self._mac_at_work(True):
            self._start()
        self._carry_out(action)

    def open_port(
        self,
        source: object,
        destination: object,
        *,
        access_category: str = "best-effort",
        on_delivery: OnDelivery | None = None,
        on_drop: OnDrop | None = None,
        name: str | None = None,
        queue_packets: int | None = None,
        server_delay_ms: float = 0.0,
    ) -> Port:
        """Add a flow whose packets a program sends, at any time. Each end is a station, or None for the server.

        `on_delivery(time_s, number, packet)` or `on_drop(time_s, number, reason)` is called once for each packet.
        """
        if self.is_finished:
            raise InputError(
                "a port cannot be opened, as the run has ended", "Open it before, or lengthen duration_s"
            )
        keys = {"access_category": access_category, "server_delay_ms": server_delay_ms, "name": name}
        keys |= {} if queue_packets is None else {"queue_packets": queue_packets}
        ends = (None if source is None else str(source), None if destination is None else str(destination))
        port, each = self._ports.open(ends, keys, on_delivery, on_drop)
        self._follow(each)
        if self._has_started:
            self._carry_out(partial(self.network.add_flow, each.flow))
        else:
            self.network.add_flow(each.flow)
        return port

    def flows(self) -> Rows:
        """The rows of flows.csv up to now, each with a `delay_histogram` of packets by delay in ms."""
        with self._mac_at_work(True):
            self._start()
            rows = Tally(self.recorder, self.truth.gap()).flows
        return [
            row | {"delay_histogram": dict(zip(*each.stats.delays.bins(), strict=True))}
            for row, each in zip(rows, self.assembly.flows, strict=True)
        ]

    def result(self) -> Result:
        """The results up to now. The run can go on afterwards."""
        with self._mac_at_work(True):
            self._start()
            return self._result()

    def _follow(self, each: StationFlow) -> None:
        self.recorder.follow(each)
        register_flow(self.traces, each)
        for log_flow in self._logs:
            log_flow(each)

    def _advance(self, until: int) -> None:
        events, interval = self._events, self.network.interval
        while events.now < until:
            boundary = (events.now // interval + 1) * interval
            started_s = time.process_time()
            try:
                events.run(min(boundary, until))
            finally:
                stopped_s = time.process_time()
                self._cpu_s["run"] += stopped_s - started_s
            if events.now == boundary:
                self.recorder.close_interval()
                self._details.close_interval()
                forget_settled(self.assembly, self._ports)
            self._cpu_s["evaluate"] += time.process_time() - stopped_s
            if self._progress is not None:
                self._progress(events.now / self._end)

    def _call_script(self, function: Callable[..., object], arguments: tuple[Any, ...]) -> None:
        try:
            with self._mac_at_work(False):
                function(*arguments)
        except Exception as error:
            error.add_note(f"In a function scheduled for {self.now_s:.9f} s of simulated time.")
            raise

    def _carry_out(self, *actions: Action) -> None:
        self._script_actions += 1
        for action in actions:
            if self._is_mac_at_work:
                # A listener is called in the middle of the MAC's work, which must be finished first.
                self._events.after(0, action)
            else:
                with self._mac_at_work(True):
                    action()

    @contextmanager
    def _mac_at_work(self, is_at_work: bool) -> Iterator[None]:
        before, self._is_mac_at_work = self._is_mac_at_work, is_at_work
        try:
            with blaming_plugins(lambda: self.now_s):
                yield
        finally:
            self._is_mac_at_work = before

    def _result(self) -> Result:
        started_s = time.process_time()
        scenario, transport = self.scenario, self.on_air.transport
        tally = Tally(self.recorder, self.truth.gap())
        summary = {
            "format": RESULT_FORMAT,
            "policy": policy_name(self.policy),
            "seed": scenario.seed,
            "run": scenario.run,
            "start": scenario.association.start,
            "simulated_s": self.now_s,
            "warmup_s": scenario.warmup_s,
            "cpu_s": self._cpu_s | {"evaluate": self._cpu_s["evaluate"] + time.process_time() - started_s},
            **tally.summary(),
            "messages": 0 if transport is None else transport.messages,
            "script_actions": self._script_actions,
            "fingerprint": self.network.world.fingerprint.hexdigest(),
            "versions": dict(versions()),
        }
        return Result(
            summary=summary,
            scenario=scenario,
            links=self.truth.table(),
            stations=tally.stations,
            intervals=tally.intervals,
            events=tally.events(),
            flows=tally.flows,
            video=tally.video(),
            disturbances=tally.disturbances(),
            transfers=self.recorder.tcp_log.transfers(),
            tcp=self.recorder.tcp_log.history(),
            details=self._details.content(tally),
        )

    def _start(self) -> None:
        """Left until now, so that a script can connect to the traces of time 0."""
        if not self._has_started:
            self._has_started = True
            started_s = time.process_time()
            self._testbed.start()
            self._cpu_s["setup"] += time.process_time() - started_s


def require_capturable_channels(scenario: Scenario) -> None:
    for node in scenario.nodes:
        if node.primary_channel is not None:
            require_capturable(node.primary_channel)


def _to_standard_error(line: str) -> None:
    print(line, file=sys.stderr)


def _raise_stop() -> None:
    raise _Stop


def _cpu_with_children_s() -> float:
    """The tracer runs in a process of its own."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system
