"""What a beacon interval must have room for. Settings that leave none are refused, captured or not."""

from typing import Final, NamedTuple

from sixtyhop.core.errors import InputError
from sixtyhop.mac.frames.elements import MAX_ATI_US
from sixtyhop.mac.frames.fields import MAX_DURATION_US
from sixtyhop.phy.mcs import MAX_CONTROL_PSDU_BYTES

#: Upkeep may take this part of an interval at most.
_MAX_UPKEEP_PART: Final = 0.9


class Upkeep(NamedTuple):
    """A part of the interval that carries no data, and how a user can shorten it."""

    use: str
    time_us: int
    remedy: str


def refuse_full_interval(ap: str, interval_us: int, upkeep: list[Upkeep]) -> None:
    if sum(each.time_us for each in upkeep) <= _MAX_UPKEEP_PART * interval_us:
        return
    parts = sorted((each for each in upkeep if each.time_us > 0), key=lambda each: -each.time_us)
    remedies = dict.fromkeys(each.remedy for each in parts[:2])
    raise InputError(
        f"the {interval_us} us interval of {ap} leaves under {1 - _MAX_UPKEEP_PART:.0%} for data. It must hold "
        + ", ".join(f"{each.use} ({each.time_us} us)" for each in parts),
        f"Lengthen the interval, or {', or '.join(remedies)}",
        place="mac.beacon_interval_tu",
    )


def refuse_unlawful_header(ap: str, beacon_bytes: int, bti_us: int, ati_us: int) -> None:
    """Each must fit the field that states it."""
    if beacon_bytes > MAX_CONTROL_PSDU_BYTES:
        raise InputError(
            f"the schedule of {ap} needs beacons of {beacon_bytes} octets, and MCS 0 carries at most "
            f"{MAX_CONTROL_PSDU_BYTES}",
            'Shorten the interval, lower mac.contention_period_ms, or use mac.sp_kind = "scheduled"',
            place="mac.beacon_interval_tu",
        )
    if bti_us > MAX_DURATION_US:
        raise InputError(
            f"the beacons of {ap} take {bti_us} us, and their Duration field holds at most {MAX_DURATION_US}",
            "Raise it, or lower phy.sectors",
            place="mac.beacon_span",
        )
    if ati_us > MAX_ATI_US:
        raise InputError(
            f"the Announce frames of {ap} take {ati_us} us, and an ATI lasts at most {MAX_ATI_US}",
            "Raise it, or lower mac.max_stations",
            place="mac.sp_period_ms",
        )
