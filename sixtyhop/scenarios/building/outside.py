"""The part of a run that another program supplies."""

from collections.abc import Mapping

import attrs

from sixtyhop.core.time import NEVER
from sixtyhop.phy.sites import Motion


@attrs.frozen
class Outside:
    #: The stations whose packets it sends. The scenario's traffic for them is left out, and they count as saturated.
    hosts: tuple[str, ...] = ()
    #: By node, in place of the scenario's.
    motions: Mapping[str, Motion] = attrs.Factory(dict)
    #: When it ends the run, in chips, if that is known and sooner than the scenario's end.
    end: int = NEVER
