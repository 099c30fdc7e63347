"""What the nodes of a scenario may have together, by their standards."""

from collections.abc import Sequence

from sixtyhop.core.errors import InputError, locating, warn
from sixtyhop.mac.settings import AGGREGATION_LIMITS, EDMG_MAC_KEYS, MacSettings
from sixtyhop.phy.settings import EDMG_KEYS, PhySettings
from sixtyhop.phy.spectrum import LAST_DMG_CHANNEL
from sixtyhop.scenarios.description.settings import ScenarioSettings


def check_standards(
    scenario: ScenarioSettings, nodes: Sequence[tuple[PhySettings, MacSettings]], primaries: Sequence[int]
) -> None:
    """Keys that a node's standard ignores are no errors, so that one scenario can be run under both."""
    dmg = [(phy, mac) for phy, mac in nodes if not phy.is_edmg]
    edmg = [(phy, mac) for phy, mac in nodes if phy.is_edmg]
    if not edmg:
        with locating(within="mac"):
            scenario.mac.refuse_edmg_limits(AGGREGATION_LIMITS)
    if dmg and max(primaries, default=0) > LAST_DMG_CHANNEL:
        raise InputError(
            f"an AP's primary channel is {max(primaries)}, and some nodes have 802.11ad, which cannot tune to it",
            f'Use primary channels up to {LAST_DMG_CHANNEL}, or give all nodes phy.standard = "ay"',
            place="ap",
        )
    # What the scenario gives to all nodes is of use if some can read it.
    usual = (scenario.phy, scenario.mac) if edmg else (PhySettings(), MacSettings())
    reason = "a node that sets it has 802.11ad" if edmg else 'no node has phy.standard = "ay"'
    for place, (table, keys) in enumerate((("phy", EDMG_KEYS), ("mac", EDMG_MAC_KEYS))):
        for key in keys:
            if any(getattr(each[place], key) != getattr(usual[place], key) for each in dmg):
                warn(f"{table}.{key} has no effect, since {reason}")
    if not dmg and any(phy.extended_mcs for phy, _ in edmg):
        warn("phy.extended_mcs has no effect, since every node has 802.11ay")
    # A run's scenario.toml states them, and would hold 802.11ay far below its rates.
    if any(
        all(getattr(mac, key) == most for key, (most, _) in AGGREGATION_LIMITS.items()) for _, mac in edmg
    ):
        keys_text = " and ".join(AGGREGATION_LIMITS)
        warn(
            f"the scenario keeps 802.11ay to the A-MPDUs of 802.11ad. Remove {keys_text}, unless that is meant"
        )
