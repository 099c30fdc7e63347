"""examples/headset.toml, disturbed at times spread evenly over a beacon interval. A benchmark uses it too."""

from pathlib import Path

from sixtyhop.scenarios.description.loading import load_scenario
from sixtyhop.scenarios.running.simulation import Simulation

SCENARIO = Path(__file__).parents[2] / "examples" / "headset.toml"
TIMES_S = [1.55 + 0.1024 * step / 12 for step in range(12)]


def disturb(cause, time_s, settings=None, tail_s=0.3):
    """The headset's row of disturbances.csv, with its `outage_ms`, after a "break" or a "move" at that time."""
    outage = [{"between": ["vr", "ap1"], "start_s": time_s}] * (cause == "break")
    changes = {"outage": outage, "duration_s": time_s + tail_s, "results.gap_intervals": 0}
    simulation = Simulation(load_scenario(SCENARIO, changes | (settings or {})))
    if cause == "move":
        simulation.schedule(time_s, simulation.move, "vr", "ap2")
    simulation.run()
    result = simulation.result()
    row, station = (
        next(row for row in rows if row["station"] == "vr") for rows in (result.disturbances, result.stations)
    )
    assert (row["cause"], row["recovered"]) == (cause, True), row
    return row | {"outage_ms": station["measured_outage_ms"]}
