"""What a period may ask of a node, and tell it."""

from collections.abc import Callable

from sixtyhop.mac.air.addressee import Addressee
from sixtyhop.mac.beamforming.beamformed import Beamformed


class Owner(Addressee):
    """The node behind an `End`. Beyond frames, it hears of times for which it would keep timers of its own."""

    def pair_with(self, peer: int) -> Beamformed:
        """A station's record of its link with that AP or relay."""
        raise NotImplementedError

    def on_dti(self) -> None:
        """The beacon header of its own BSS is over."""

    def on_polling_round(self, last_round_at: int) -> None:
        """Its AP is due to poll it, or grant it time, as it was due to from `last_round_at` on."""

    def on_relay_sweep(self, abft_frames: int, on_newcomer: Callable[[], None]) -> None:
        """The block for a relay's sweep begins."""

    def stands_by_for(self, client: int) -> bool:
        """Whether a relay would carry that client's relay link now."""
        return False

    def on_link_switched(self, client: int, relay: int, to_relay: bool) -> None:
        """A relay link that it is a part of has taken over from the direct link, or handed back to it."""
