"""The loss behind a rectangular screen: model B of 3GPP TR 38.901, section 7.6.4.2."""

from math import atan, hypot, log10, pi, sqrt
from typing import Final

from sixtyhop.phy.spectrum import REFERENCE_CHANNEL, SPEED_OF_LIGHT_M_PER_S, centre_hz

WAVELENGTH_M: Final = SPEED_OF_LIGHT_M_PER_S / centre_hz(REFERENCE_CHANNEL)
# F = atan((pi / 2) sqrt((pi / wavelength) detour)) / pi = atan(sqrt(_SCALE detour)) / pi
_SCALE: Final = (pi / 2) ** 2 * pi / WAVELENGTH_M


def screen_loss_db(
    before_m: float,
    after_m: float,
    aside_m: float,
    width_m: float,
    start_m: float,
    end_m: float,
    height_m: float,
) -> float:
    """-20 log10(1 - (Fh1 + Fh2) (Fw1 + Fw2)), for an upright screen that faces the ray.

    Seen from above, the screen's centre is `before_m` along the ray from its start, `after_m` from its
    end and `aside_m` off it. The ray starts `start_m` and ends `end_m` above the screen's lower edge.
    """
    length_m = before_m + after_m
    left_m, right_m = aside_m - width_m / 2, aside_m + width_m / 2
    across = _edges(
        hypot(before_m, left_m) + hypot(after_m, left_m) - length_m,
        hypot(before_m, right_m) + hypot(after_m, right_m) - length_m,
        left_m <= 0 <= right_m,
    )
    direct_m = hypot(length_m, end_m - start_m)
    upright = _edges(
        hypot(before_m, start_m) + hypot(after_m, end_m) - direct_m,
        hypot(before_m, height_m - start_m) + hypot(after_m, height_m - end_m) - direct_m,
        0 <= start_m + (end_m - start_m) * before_m / length_m <= height_m,
    )
    return -20 * log10(1 - across * upright)


def _edges(first_detour_m: float, second_detour_m: float, ray_between: bool) -> float:
    """F1 + F2. If the ray passes outside the two edges, the one with the shorter detour counts negative."""
    first, second = atan(sqrt(_SCALE * abs(first_detour_m))), atan(sqrt(_SCALE * abs(second_detour_m)))
    return (first + second if ray_between else abs(first - second)) / pi
