"""Rates as fixed-point logarithms, *levels*, so that all parties to a bid compute the same integers."""

import functools
import math
from typing import Final

import numpy as np

from sixtyhop.association.distributed.wire import PRICE_SCALE
from sixtyhop.association.model.closed_forms import pair_rates
from sixtyhop.core.arrays import FloatArray, IntArray

_LOG_LIMIT: Final = 31.0
#: Levels span 1e-13 to 1e13 Mbit/s. The highest also stands for an unlimited demand.
MAX_LEVEL: Final = int(_LOG_LIMIT * PRICE_SCALE)
# Past this ratio of a pair's two rates, the slower link alone decides, to less than one unit.
_SPAN: Final = 10 * PRICE_SCALE


@functools.lru_cache(1024)
def level_of(rate_mbps: float) -> int:
    log = math.log(rate_mbps) if rate_mbps > 0 else -_LOG_LIMIT
    return round(max(-_LOG_LIMIT, min(_LOG_LIMIT, log)) * PRICE_SCALE)


def levels_of(rates_mbps: FloatArray) -> IntArray:
    with np.errstate(divide="ignore"):
        logs = np.clip(np.log(rates_mbps), -_LOG_LIMIT, _LOG_LIMIT)
    return np.asarray(np.rint(logs * PRICE_SCALE), np.int64)


@functools.cache
def _table(duplex: str) -> list[tuple[int, int]]:
    """A pair's effective levels over that of the backhaul, by the access link's level over it."""
    client, relay = pair_rates(np.exp(np.arange(-_SPAN, _SPAN + 1) / PRICE_SCALE), 1.0, duplex)
    return list(zip(levels_of(client).tolist(), levels_of(relay).tolist(), strict=True))


def pair_levels(access: int, backhaul: int, duplex: str) -> tuple[int, int]:
    """The effective levels of a client and its relay."""
    excess = access - backhaul
    inside = -_SPAN if excess < -_SPAN else _SPAN if excess > _SPAN else excess
    client, relay = _table(duplex)[inside + _SPAN]
    return (backhaul if excess >= -_SPAN else access + _SPAN) + client, backhaul + relay


@functools.cache
def _benefit_table(duplex: str) -> IntArray:
    return np.asarray(np.array(_table(duplex)).sum(axis=1))


def pair_benefits(access: IntArray, backhaul: IntArray, duplex: str) -> IntArray:
    """The sum of `pair_levels`, for arrays that broadcast."""
    excess = access - backhaul
    inside = _benefit_table(duplex)[np.clip(excess, -_SPAN, _SPAN) + _SPAN]
    return np.asarray(2 * backhaul + inside + np.minimum(excess + _SPAN, 0))
