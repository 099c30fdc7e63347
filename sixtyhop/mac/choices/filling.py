"""Weighted max-min shares."""

import math
from collections.abc import Sequence


def fill(needs: Sequence[float], weights: Sequence[float]) -> list[float]:
    """Divide 1 by weight, giving nobody more than its need until every need is met."""
    shares = [0.0] * len(needs)
    left, weight_left = 1.0, math.fsum(weights)
    for index in sorted(range(len(needs)), key=lambda index: needs[index] / weights[index]):
        shares[index] = min(needs[index], left * weights[index] / max(weight_left, weights[index]))
        left -= shares[index]
        weight_left -= weights[index]
    spare = max(left, 0.0) / math.fsum(weights) if needs else 0.0
    return [share + spare * weight for share, weight in zip(shares, weights, strict=True)]
