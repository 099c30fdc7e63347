"""A distributed policy with its own messages: go to the AP that would give you most, if it agrees.

sixtyhop run hall --policy examples/distributed_policy.py:AskFirst --out results/ask-first
"""

from sixtyhop.association.distributed import (
    U16,
    Agent,
    DistributedPolicy,
    Message,
    Move,
    Publish,
    Send,
    message,
)


@message(128)
class Load(Message):
    stations: U16


@message(129)
class Ask(Message):
    most_stations: U16  # the highest load at which the move still pays


@message(130)
class Welcome(Message):
    pass


class Ap(Agent):
    load = 0

    def on_tick(self, view):
        self.load = len(view.members)
        yield Publish(Load(self.load))  # rides in its own and its neighbours' beacons

    def on_message(self, view, sender, message):
        if isinstance(message, Ask) and self.load < message.most_stations:
            self.load += 1
            yield Send(sender, Welcome())


class Station(Agent):
    def __init__(self):
        self.loads = {}
        self.asked = None

    def on_tick(self, view):
        # Ask only now and then, so that stations do not all leave one AP at once.
        if view.ap not in self.loads or view.ap not in view.ap_links or view.rng.random() > 0.5:
            return
        rates = {ap: link.rate_mbps for ap, link in view.ap_links.items() if ap in self.loads}
        now_mbps = rates[view.ap] / max(self.loads[view.ap], 1)
        best = max(rates, key=lambda ap: rates[ap] / (self.loads[ap] + 1))
        most_stations = int(min(rates[best] / (1.1 * now_mbps), 1000))
        if best != view.ap and self.loads[best] < most_stations:
            self.asked = best
            yield Send(best, Ask(most_stations))

    def on_message(self, view, sender, message):
        if isinstance(message, Load):
            self.loads[sender] = message.stations
        elif isinstance(message, Welcome) and sender == self.asked:
            self.asked = None
            yield Move(sender)


class AskFirst(DistributedPolicy):
    messages = (Load, Ask, Welcome)
    ap_agent = Ap
    relay_agent = client_agent = Station
