"""Keeps memory flat: pushed packets are forgotten once they are counted, and no node could send them again."""

from sixtyhop.mac.oracle.census import oldest_held
from sixtyhop.mac.packets.inlet import Inlet
from sixtyhop.scenarios.building.assembly import Assembly
from sixtyhop.scenarios.running.port import Ports


def forget_settled(assembly: Assembly, ports: Ports) -> None:
    """Call it after the recorder has collected the deliveries."""
    pushed = [each for each in assembly.flows if isinstance(each.flow.source, Inlet)]
    held = oldest_held(assembly.network) if pushed else {}
    for each in pushed:
        accounts = [flow.account for flow in each.mac_flows]
        oldest = [min(account.oldest, held.get(account, account.oldest)) for account in accounts]
        if each.tcp is None:
            each.stats.digest()
            ports.forget_before(each.account, oldest[0])
            continue
        for carrier, account, packet in zip(each.tcp.carriers, accounts, oldest, strict=True):
            account.log.clear()
            carrier.forget_before(packet)
        if isinstance(source := each.stats.source, Inlet):
            source.forget_before(each.account.oldest)
