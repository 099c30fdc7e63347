"""Keeps the way of a packet in the processor's caches while the loop has nothing to do.

On a shared machine they go cold within a few ms, and a lone packet then takes half as long again.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Final

from sixtyhop.core.time import CHIPS_PER_US
from sixtyhop.live.forwarding import Forwarding
from sixtyhop.live.frames import Frame, blank_frame
from sixtyhop.scenarios.building.outside import Outside
from sixtyhop.scenarios.description.loading import load_scenario
from sixtyhop.scenarios.running.host_flows import Way
from sixtyhop.scenarios.running.hosted import UnmeasuredRun

_LONE_LINK: Final = {"ap": [{}], "client": [{}], "mac": {"access": "cbap"}, "association": {"policy": "none"}}
_WAY: Final = Way("c1", None, "best-effort")
#: Enough for a backoff, the packet and its Ack.
_STEP: Final = 200 * CHIPS_PER_US


@contextmanager
def rehearsal() -> Iterator[Callable[[], None]]:
    """Yields a function that takes one packet across a network of its own, which no host is on."""
    run, octets = UnmeasuredRun(load_scenario(_LONE_LINK), Outside(("c1",))), blank_frame(100)
    with Path(os.devnull).open("wb") as nowhere, run.stepping() as advance:
        forwarding = Forwarding(run.host_flows, {None: nowhere.fileno()})

        def rehearse() -> None:
            forwarding.send(_WAY, Frame(octets))
            forwarding.offers.flush()
            advance(run.network.events.now + _STEP)
            forwarding.settle()

        yield rehearse
