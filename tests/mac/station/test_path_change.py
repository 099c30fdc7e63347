"""What is still queued when a move ends must not contradict it on the air."""

from sixtyhop.core.time import from_s
from sixtyhop.mac.compliance.report import check_capture
from tests.mac.harness import AP, Run, ring, scenario

APS = [AP, {"position_m": [8, 0, 1], "channel": 3}]
REASSOCIATION_RESPONSE = 0x30
LIGHT = {"traffic.kind": "cbr", "traffic.rate_mbps": 5}


def move_to_ap2(path, changes, meanwhile):
    """`meanwhile(station)` runs while ap2's response is on the air."""

    def prepare(simulation):
        network = simulation.network
        station, pending = network.stations[0], [meanwhile]

        def on_air(_, transmission):
            if pending and transmission.mpdus[0][0] == REASSOCIATION_RESPONSE:
                network.events.after(0, pending.pop(), station)

        simulation.connect("/air/transmission", on_air)
        network.events.at(from_s(0.15), station.roaming.order, station.neighbours.of(1))

    with path.open("wb") as capture:
        run = Run(scenario(ring(1), LIGHT | changes, intervals=10, aps=APS), capture=capture, prepare=prepare)
    assert check_capture(path).violations == []
    return run


def test_a_check_of_the_old_link_is_not_sent_after_a_handover(tmp_path):
    run = move_to_ap2(tmp_path / "air", {"mac.access": "cbap"}, lambda station: station.monitor.suspect())
    (handover,) = run.events("handover")
    later = [each for each in run.exchanges if each.start > from_s(handover["time_s"])]
    assert {each.receiver for each in later if each.sender == "c1"} == {"ap2"}


def test_a_station_that_has_given_a_move_up_does_not_acknowledge_the_response(tmp_path):
    run = move_to_ap2(
        tmp_path / "air", {"association.policy": "rssi"}, lambda station: station.roaming.cancel()
    )
    assert {each.answered for each in run.exchanges if (each.sender, each.kind) == ("ap2", "signalling")} == {
        False
    }
    assert run.result.stations[0]["ap"] == "ap1"
