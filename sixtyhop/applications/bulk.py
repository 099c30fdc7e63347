"""One connection that always has data."""

from sixtyhop.applications.base import Application
from sixtyhop.core.time import NEVER
from sixtyhop.transport.socket import Socket


class Bulk(Application):
    """It keeps the send buffer full, as iperf does. What is in there when it stops is still sent."""

    def begin(self) -> None:
        _, receiver = self.connect()
        self.stream.offer(NEVER)
        if self.setup.stop != NEVER:
            self.setup.events.at(self.setup.stop, self._stop, receiver)

    def _stop(self, receiver: Socket) -> None:
        self.stream.offer(self.stream.next_unsent(), is_last=True)
        receiver.close()
