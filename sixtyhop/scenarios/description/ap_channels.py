"""Which channels an AP may take."""

from sixtyhop.core.errors import InputError
from sixtyhop.phy.settings import PhySettings
from sixtyhop.phy.spectrum import LAST_DMG_CHANNEL, MAX_WIDTH, MEMBERS, width_of


def primary_of(channel: int | None, primary: int | None, phy: PhySettings) -> int | None:
    """Refuses a channel that the AP cannot use. None while it has no channel."""
    if channel is None:
        if primary is not None:
            raise InputError(
                "this AP has no bonded channel", "Add channel, such as 9", place="primary_channel"
            )
        return None
    if channel > LAST_DMG_CHANNEL and not phy.is_edmg:
        remedy = f'Use 1 to {LAST_DMG_CHANNEL}, or set phy.standard = "ay"'
        raise InputError(f"{channel} is out of range for 802.11ad", remedy, place="channel")
    if channel not in MEMBERS:
        spans = ([each for each in MEMBERS if width_of(each) == width] for width in range(1, MAX_WIDTH + 1))
        remedy = "Use " + ", ".join(f"{span[0]} to {span[-1]}" for span in spans)
        raise InputError(f"there is no channel {channel}", remedy, place="channel")
    members = MEMBERS[channel]
    if len(members) > phy.max_width:
        cause = f"channel {channel} bonds {len(members)} channels, and this AP can bond {phy.max_width}"
        raise InputError(cause, "Raise phy.max_bonded_channels, or use a narrower channel", place="channel")
    if primary not in (None, *members):
        remedy = f"Use {' or '.join(map(str, members))}"
        raise InputError(
            f"channel {channel} does not hold channel {primary}", remedy, place="primary_channel"
        )
    return primary or members[0]
