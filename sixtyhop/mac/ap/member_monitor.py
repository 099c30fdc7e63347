"""What an AP makes of failures on its link to one member."""

from collections.abc import Callable

from sixtyhop.mac.air.monitor import Monitor
from sixtyhop.mac.ap.member import Member
from sixtyhop.mac.ap.members import Members
from sixtyhop.mac.timing import FAILURES_TO_ACT


class MemberMonitor(Monitor):
    """The AP can only note that a link is lost; the station must find another. `on_mended` follows a bad spell."""

    def __init__(self, member: Member, members: Members, on_mended: Callable[[Member], None]) -> None:
        super().__init__(member.node, member.radio.world.attempt_trace)
        self._member = member
        self._members = members
        self._on_mended = on_mended

    def note(self, succeeded: bool, started: int, collided: bool = False) -> None:
        if succeeded and self.failures >= FAILURES_TO_ACT:
            self._on_mended(self._member)
        if succeeded:
            self._mark(False)
        super().note(succeeded, started, collided)

    def lose(self, cause: str) -> None:
        super().lose(cause)
        self._mark(True)

    def _mark(self, is_lost: bool) -> None:
        if is_lost != self._member.is_lost:
            self._member.is_lost = is_lost
            self._members.note_change()
