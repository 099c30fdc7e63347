"""What can be wrong with two radios. Each field is an option of `link waveform` and `link simulate`."""

from typing import Any, Final

import attrs

from sixtyhop.core.errors import InputError
from sixtyhop.phy.spectrum import LAST_DMG_CHANNEL, REFERENCE_CHANNEL, centre_hz

MAX_OFFSET_PPM: Final = 100
MAX_CFO_HZ: Final = 10**7


def check_range(option: str, value: float | None, low: float, high: float) -> None:
    if value is not None and not low <= value <= high:
        raise InputError(f"{value} is out of range", f"Use {low:.10g} to {high:.10g}", place=option)


def option_name(field: str) -> str:
    return "--" + field.replace("_", "-")


def ranged(default: float | None, low: float, high: float) -> Any:
    """A field that stands for the option of the same name."""
    return attrs.field(
        default=default,
        validator=lambda _, field, value: check_range(option_name(field.name), value, low, high),
    )


@attrs.frozen(kw_only=True)
class Impairments:
    """None by default.

    Parameters
    ----------
    offset_ppm
        The error of the transmitter's crystal, which moves both its carrier and its chip clock.
    cfo_hz
        A further offset of the carrier alone.
    channel
        Its centre is the carrier.
    phase_noise_dbc_hz
        The level of the phase noise near the carrier, such as -90.
    phase_noise_corner_hz
        Above this, the phase noise falls by 20 dB a decade.
    backoff_db
        Adds an amplifier, of Rapp's model, whose mean input power lies this far below saturation.
    rapp_smoothness
        That amplifier's p. The higher, the more it is a hard limiter.
    iq_gain_db
        The gain of the transmitter's Q branch over that of its I branch.
    iq_phase_deg
        The error of the angle between those branches.
    leakage_db
        The carrier that leaks through the transmitter's mixer, against the signal's power.
    adc_bits
        Quantise I and Q to this many bits each, with full scale at four times their RMS value.
    """

    offset_ppm: float = ranged(0.0, -MAX_OFFSET_PPM, MAX_OFFSET_PPM)
    cfo_hz: float = ranged(0.0, -MAX_CFO_HZ, MAX_CFO_HZ)
    channel: int = ranged(REFERENCE_CHANNEL, 1, LAST_DMG_CHANNEL)
    phase_noise_dbc_hz: float | None = ranged(None, -200, -50)
    phase_noise_corner_hz: float = ranged(1e6, 1e3, 1e8)
    backoff_db: float | None = ranged(None, -30, 60)
    rapp_smoothness: float = ranged(2.0, 0.5, 10)
    iq_gain_db: float = ranged(0.0, -6, 6)
    iq_phase_deg: float = ranged(0.0, -45, 45)
    leakage_db: float | None = ranged(None, -100, 0)
    adc_bits: int | None = ranged(None, 1, 16)

    def __attrs_post_init__(self) -> None:
        given = self.given()
        for detail, main in (
            ("phase_noise_corner_hz", "phase_noise_dbc_hz"),
            ("rapp_smoothness", "backoff_db"),
        ):
            if detail in given and main not in given:
                raise InputError(
                    "this does nothing alone", f"Add {option_name(main)}", place=option_name(detail)
                )

    def given(self) -> dict[str, float]:
        """The fields that differ from their defaults."""
        return attrs.asdict(self, filter=lambda field, value: value != field.default)

    @property
    def carrier_offset_hz(self) -> float:
        return self.cfo_hz + 1e-6 * self.offset_ppm * centre_hz(self.channel)


NO_IMPAIRMENTS: Final = Impairments()
