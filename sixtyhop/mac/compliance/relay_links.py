"""The relay links that were seen to be set up. A relay works inside the SPs of the two ends that it serves."""

from sixtyhop.mac.compliance import bodies
from sixtyhop.mac.compliance.frame import Frame

_Pair = tuple[bytes, bytes]


class RelayLinks:
    """Goes by addresses alone, since the sources disagree on the bodies of these frames."""

    def __init__(self) -> None:
        # Both by relay: the source that has asked it, and the two ends once it has passed the request on.
        self._askers: dict[bytes, bytes] = {}
        self._ends: dict[bytes, _Pair] = {}

    def __len__(self) -> int:
        return len(self._askers) + len(self._ends)

    def see(self, frame: Frame) -> None:
        action = None if frame.body is None else frame.body.action
        if action == bodies.RLS_REQUEST:
            if frame.ta in self._askers:
                self._ends[frame.ta] = self._askers[frame.ta], frame.ra
            else:
                self._askers[frame.ra] = frame.ta
        elif action == bodies.RLS_TEARDOWN and frame.ta in self._ends.get(frame.ra, ()):
            del self._ends[frame.ra]

    def served_by(self, pair: _Pair) -> list[_Pair]:
        """The ends of each relay link of which this pair is one hop."""
        return [
            self._ends[relay] for relay, other in (pair, pair[::-1]) if other in self._ends.get(relay, ())
        ]
