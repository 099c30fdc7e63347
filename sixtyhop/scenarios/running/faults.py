"""Lays a failure in a run at the door of the plug-in in which it arose, with the simulated time."""

import re
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Final

from sixtyhop.core.blame import Culprit, timed
from sixtyhop.core.errors import PluginError, SixtyhopError
from sixtyhop.mac.choices.rate_control import RATE_CONTROLS
from sixtyhop.mac.choices.schedulers import SCHEDULERS
from sixtyhop.phy.channels.registry import CHANNELS
from sixtyhop.phy.errors.plugin import ERROR_MODELS
from sixtyhop.scenarios.mobility.registry import MOBILITY_MODELS
from sixtyhop.scenarios.traffic.registry import TRAFFIC_MODELS

KINDS: Final = (CHANNELS, ERROR_MODELS, SCHEDULERS, RATE_CONTROLS, TRAFFIC_MODELS, MOBILITY_MODELS)
_STATES_A_TIME: Final = re.compile(r"\bat \d[\d.e+-]* s\b")


@contextmanager
def blaming_plugins(now_s: Callable[[], float]) -> Iterator[None]:
    """Most calls of a plug-in are wrapped where they are made. This covers the others, at no cost per call."""
    try:
        yield
    except PluginError as error:
        if _STATES_A_TIME.search(error.cause) or error.file is not None:
            raise
        raise PluginError(timed(now_s(), error.cause), error.remedy, place=error.place) from error.__cause__
    except SixtyhopError:
        raise
    except Exception as error:
        for frame, _ in traceback.walk_tb(error.__traceback__):
            owner = type(frame.f_locals.get("self"))
            for kind in KINDS:
                if issubclass(owner, kind.base) and not owner.__module__.startswith("sixtyhop."):
                    culprit = Culprit(timed(now_s(), f"the {kind.noun} {owner.__name__}"))
                    raise culprit.raised(error) from error
        raise
