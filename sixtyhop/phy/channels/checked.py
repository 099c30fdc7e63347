"""Holds a plug-in channel model to its contract, so that a slip stops the run instead of skewing it."""

from numbers import Real

import numpy as np

from sixtyhop.core.blame import Culprit
from sixtyhop.phy.channels.base import MAX_PATHS, ChannelModel, Paths


def checked_paths(model: ChannelModel, a: int, b: int, time_s: float, last: Paths) -> Paths:
    """`last` has been checked already."""
    culprit = _culprit(model, time_s, a, b)
    paths = culprit.call(model.paths, a, b, time_s)
    if paths is not last and (fault := _fault(paths)):
        raise culprit.fault(f"returned {fault}", "See sixtyhop.phy.channels.base.Paths")
    return paths


def checked_change_s(model: ChannelModel, time_s: float) -> float | None:
    culprit = _culprit(model, time_s)
    change_s = culprit.call(model.next_change_s, time_s)
    if change_s is not None and not (_is_number(change_s) and time_s < change_s < np.inf):
        raise culprit.fault(f"put its next change at {change_s}", "Return a later time as a number, or None")
    return change_s


def checked_los_probability(model: ChannelModel, a: int, b: int, time_s: float) -> float | None:
    culprit = _culprit(model, time_s, a, b)
    probability = culprit.call(model.los_probability, a, b, time_s)
    if probability is not None and not (_is_number(probability) and 0 <= probability <= 1):
        raise culprit.fault(
            f"gave a los_probability of {probability}", "Return a number from 0 to 1, or None"
        )
    return None if probability is None else float(probability)


def _culprit(model: ChannelModel, time_s: float, *nodes: int) -> Culprit:
    def name() -> str:
        pair = " for nodes {} and {}".format(*nodes) if nodes else ""
        return f"the channel model {type(model).__name__}, asked{pair} at {time_s:.6f} s,"

    return Culprit(name, may_refuse=True)


def _is_number(value: object) -> bool:
    return isinstance(value, float | Real)


def _fault(paths: object) -> str | None:
    if not isinstance(paths, Paths):
        return f"{type(paths).__name__} instead of Paths"
    count = np.size(paths.delay_s)
    if count > MAX_PATHS:
        return f"more than {MAX_PATHS} paths"
    shapes = {"delay_s": (count,), "amplitude": (count,), "departure": (count, 3), "arrival": (count, 3)}
    for name, shape in shapes.items():
        values = getattr(paths, name)
        if not (isinstance(values, np.ndarray) and values.shape == shape and values.dtype.kind in "ifc"):
            return f"a {name} that is not a NumPy array of shape {shape}"
        if not np.isfinite(values).all():
            return f"a {name} that is not finite"
    if (paths.delay_s < 0).any():
        return "a negative delay"
    if not np.allclose(np.linalg.norm([paths.departure, paths.arrival], axis=2), 1, atol=1e-3):
        return "directions that are not unit vectors"
    if paths.bounces_m is not None and np.shape(paths.bounces_m)[::2] != (count, 3):
        return f"bounces_m that do not have the shape ({count}, bounces, 3)"
    return None
