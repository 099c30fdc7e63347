"""Build a network in ns-3's manner, order a move, switch an AP off, and watch what happens."""

import sixtyhop
from sixtyhop.script import MobilityHelper, Network, PhyHelper, PositionHelper, TrafficHelper, to_s

network = Network(duration_s=2.0, warmup_s=0, seed=7, association={"policy": "rssi-hysteresis"})
aps = network.create("ap", 2)
clients = network.create("client", 4)

PositionHelper([(0, 0, 2.5), (6, 0, 2.5)]).install(aps)
PositionHelper.grid(first_m=(1, 1, 1), step_m=(1.9, 1), columns=2, rows=2).install(clients)
PhyHelper(sectors=16).install(aps + clients)
TrafficHelper(kind="poisson", rate_mbps=100, direction="downlink").install(clients)
MobilityHelper(waypoints_m=[(1, 4)], speed_m_per_s=0.5).install(clients["c3"])
network.set("/nodes/ap*/phy/tx_power_dbm", 12)

simulation = sixtyhop.Simulation(network.scenario())


def show(path, event):
    print(f"{to_s(event.time):.4f} s  {event.station}  {event.event}  {event.ap}  {event.detail}")


simulation.connect("/nodes/*/mac/path", show)
simulation.schedule(0.5, simulation.move, clients[1], aps[1])
simulation.schedule(1.0, simulation.switch_off, aps[0])
simulation.run()

for flow in simulation.flows():
    print(f"{flow['station']}: {flow['goodput_mbps']:.1f} Mbit/s, {flow['dropped']} packets dropped")
