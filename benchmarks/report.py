"""What the report costs: python benchmarks/report.py [SCENARIO[:SECONDS]]..."""

import sys
import time
from unittest.mock import patch

import sixtyhop
from sixtyhop.report import render_run
from sixtyhop.scenarios.measuring.details import Details
from sixtyhop.scenarios.measuring.details.lookout import Lookout
from sixtyhop.scenarios.measuring.details.timeline import Timeline


def measure(name, duration_s):
    spent_s = {"gather": 0.0, "listen": 0.0}

    def timed(owner, method, account):
        plain = getattr(owner, method)

        def wrapper(*arguments):
            started_s = time.process_time()
            answer = plain(*arguments)
            spent_s[account] += time.process_time() - started_s
            return answer

        return patch.object(owner, method, wrapper)

    with (
        timed(Details, "close_interval", "gather"),
        timed(Details, "content", "gather"),
        timed(Lookout, "_on_channel_change", "listen"),
        timed(Lookout, "_on_path_event", "listen"),
        timed(Timeline, "_on_exchange", "listen"),
        timed(Timeline, "_on_period", "listen"),
    ):
        result = sixtyhop.run(name, duration_s=duration_s)
    started_s = time.process_time()
    page = render_run(result)
    render_s = time.process_time() - started_s
    print(
        f"{name}, {result.summary['simulated_s']:g} s: event loop {result.summary['cpu_s']['run']:.2f} s, "
        f"of which listeners {spent_s['listen']:.3f} s; gathering {spent_s['gather']:.2f} s; "
        f"page {render_s:.2f} s and {len(page.encode()) / 1e6:.1f} MB"
    )


if __name__ == "__main__":
    for argument in sys.argv[1:] or ["single-link", "office", "hall", "hall-10x:0.3"]:
        name, _, seconds = argument.partition(":")
        measure(name, float(seconds) if seconds else None)
