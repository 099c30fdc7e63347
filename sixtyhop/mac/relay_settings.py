"""The `[relaying]` table: the standard's own use of relays, which is apart from that of policies."""

import attrs

from sixtyhop.core.errors import InputError
from sixtyhop.core.settings import Settings, setting

_READ_BY = {
    "alternation": ("fd-af",),
    "link_change_interval_us": ("hd-df", "fd-af"),
    "data_sensing_us": ("fd-af",),
    "first_period_us": ("hd-df",),
    "second_period_us": ("hd-df",),
}


@attrs.frozen(kw_only=True, slots=False)
class RelayingSettings(Settings):
    link_switching: str = setting(
        "off",
        "Each client sets up a relay link beside its direct one, and switches to it inside its SPs",
        choices=("off", "hd-df", "fd-af"),
    )
    alternation: bool = setting(False, "fd-af: swap links at every link change interval, not only on failure")
    link_change_interval_us: int = setting(
        200, "The link changes only at multiples of this from an SP's start", unit="us", low=50, high=255
    )
    data_sensing_us: int = setting(
        4, "fd-af: silence after which the destination turns to the other link", unit="us", low=1, high=40
    )
    first_period_us: int = setting(500, "hd-df: time from source to relay", unit="us", low=100, high=65535)
    second_period_us: int = setting(
        500, "hd-df: time from relay to destination", unit="us", low=100, high=65535
    )

    def check(self) -> None:
        for key, modes in _READ_BY.items():
            if (
                self.link_switching not in modes
                and getattr(self, key) != attrs.fields_dict(type(self))[key].default
            ):
                cause = f"link_switching = '{self.link_switching}' would ignore this key"
                raise InputError(cause, f"Remove it, or use {' or '.join(modes)}", place=key)
