"""One station beside its AP, with TCP traffic."""

from sixtyhop.scenarios.running.simulation import Simulation
from tests.mac.harness import ring, scenario

SEGMENT_BYTES = 1448


def link(traffic, settings=(), *, duration_s=0.5, **tables):
    fixed = {"mac.access": "cbap", "phy.mcs": 12, "duration_s": duration_s, "warmup_s": 0}
    flows = [{"transport": "tcp", **each} for each in (traffic if isinstance(traffic, list) else [traffic])]
    return scenario(ring(1, traffic=flows), fixed | dict(settings), **tables)


def cut(start_s, end_s):
    return [{"between": ["c1", "ap1"], "start_s": start_s, "end_s": end_s, "loss_db": 90}]


def run(source, *patterns):
    """The result, and then the records of each pattern below the flows."""
    simulation, records = Simulation(source), [[] for _ in patterns]
    for pattern, own in zip(patterns, records, strict=True):
        simulation.connect(f"/nodes/*/flows/*/{pattern}", lambda _, *record, to=own: to.append(record))
    simulation.run()
    return (simulation.result(), *records) if patterns else simulation.result()
