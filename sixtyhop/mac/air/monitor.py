"""What a node makes of the failures on a link."""


class Monitor:
    """Counts failed exchanges in a row. A subclass decides what its node does about them."""

    def __init__(self) -> None:
        #: Failed exchanges in a row, and of those the ones since the peer was last heard.
        self.failures = self.unheard = 0
        self.first_failure_at = 0

    def note(self, succeeded: bool, started: int, collided: bool = False) -> None:
        """An exchange has ended. An answer over a link too weak for data is no success."""
        if succeeded:
            self.failures = self.unheard = 0
            return
        self.failures += 1
        self.unheard += 1
        if self.failures == 1:
            self.first_failure_at = started

    def suspect(self) -> None:
        """Something is amiss, and the period under way has no room to find out what."""

    def lose(self, cause: str) -> None:
        """Lower MCSs and other beams have not helped."""
