"""The `[association]` table."""

from typing import Any

import attrs

from sixtyhop.core.settings import Settings, setting


@attrs.frozen(kw_only=True, slots=False)
class AssociationSettings(Settings):
    policy: str = setting(
        "market", "Who decides each station's AP or relay; none keeps the AP first joined", other_text=True
    )
    start: str = setting(
        "warm", "Stations begin on their strongest AP, or must scan for one", choices=("warm", "cold")
    )
    backup: bool = setting(True, "Each station keeps a backup path")
    backup_places: int = setting(64, "Backups that an AP accepts", low=0, high=10000)
    relay_duplex: str = setting(
        "half", "Whether a relay can send while it receives", choices=("half", "full")
    )
    signalling_loss: float = setting(
        0.0, "Extra chance that a receiver misses a vendor element", low=0, high=1
    )
    params: dict[str, Any] = setting(dict, "The policy's own parameters")
