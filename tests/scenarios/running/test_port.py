"""A program's own packets: each is delivered once, in order and unchanged, or else reported as dropped."""

import os
import random
import struct
import subprocess
import warnings

import numpy as np
import pytest

import sixtyhop
from sixtyhop.core.errors import InputError, SixtyhopWarning
from sixtyhop.mac.compliance.report import check_capture

QUIET = {
    "duration_s": 0.5,
    "warmup_s": 0,
    "traffic": {"kind": "none"},
    "mac": {"access": "cbap"},
    "results": {"gap_intervals": 0},
    "ap": [{"position_m": [0, 0, 2.5]}, {"position_m": [30, 0, 2.5]}],
    "client": [{"position_m": [2, 1, 1]}, {"position_m": [28, 1, 1]}, {"position_m": [1, 2, 1]}],
}
#: `make laws` raises it.
STORMS = range(int(os.environ.get("STORMS", "24")))


class Program:
    """One port, and all that it was told."""

    def __init__(self, simulation, source, destination, **keys):
        self.simulation, self.sent, self.sent_s, self.delivered, self.dropped = simulation, [], [], [], []
        self.port = simulation.open_port(
            source,
            destination,
            on_delivery=lambda *record: self.delivered.append(record),
            on_drop=lambda *record: self.dropped.append(record),
            **keys,
        )

    def send(self, *packets):
        for packet in packets:
            assert self.port.send(packet) == len(self.sent)
            self.sent.append(packet)
            self.sent_s.append(self.simulation.now_s)

    def delays_ms(self):
        return [1000 * (time_s - self.sent_s[number]) for time_s, number, _ in self.delivered]

    def check(self):
        numbers = [number for _, number, _ in self.delivered]
        assert numbers == sorted(numbers)
        assert sorted(numbers + [number for _, number, _ in self.dropped]) == list(range(len(self.sent)))
        assert all(packet == self.sent[number] for _, number, packet in self.delivered)
        assert min(self.delays_ms(), default=1) > 0


def storm(seed):
    """A small network in any mode, with weak links, cuts and deaths in its first 1.2 s."""
    draws = random.Random(f"port {seed}")

    def nodes(prefix, count, height_m):
        return [
            {"name": f"{prefix}{n}", "position_m": [draws.uniform(0, 9), draws.uniform(0, 9), height_m]}
            for n in range(count)
        ]

    aps, relays, clients = (
        nodes("a", draws.randint(1, 3), 2.5),
        nodes("r", draws.randint(0, 2), 1.5),
        nodes("c", 3, 1),
    )
    for node in aps + relays + clients:
        if draws.random() < 0.25:
            node["off_s"] = [[start_s := draws.uniform(0, 0.9), start_s + draws.choice([0.001, 0.03, 0.3])]]
    outages = [
        {"between": [one["name"], other["name"]], "start_s": start_s, "end_s": min(1.2, start_s + length_s)}
        | {"loss_db": draws.choice([15, 20, 25, 80, 80])}
        for one, other in [(s, a) for s in relays + clients for a in aps]
        + [(c, r) for c in clients for r in relays]
        for start_s, length_s in [
            (draws.choice([0, draws.uniform(0, 1)]), draws.choice([0.004, 0.1, 0.5, 9]))
        ]
        if draws.random() < 0.6
    ]
    mac = draws.choice(
        [
            {
                "access": "cbap",
                "rts": draws.random() < 0.5,
                "missed_block_ack": draws.choice(["ask", "resend"]),
            },
            {
                "sp_kind": draws.choice(["scheduled", "pseudo-static", "dynamic"]),
                "sp_period_ms": draws.choice([5, 100]),
            },
        ]
    ) | {
        "retry_limit": draws.choice([1, 2, 7]),
        "rate_control": draws.choice(["snr", "arf"]),
        "target_per": draws.choice([0.01, 0.4]),
        "amsdu_bytes": draws.choice([0, 7935, 7935]),
        "ampdu_bytes": draws.choice([0, 8191, 262143, 262143]),
        "backbone_delay_ms": draws.choice([0, 0.1, 0.1, 20]),
    }
    table = QUIET | {"seed": seed, "duration_s": 4, "mac": mac, "ap": aps, "relay": relays, "client": clients}
    table["association"] = {"policy": draws.choice(["market", "optimal", "random", "rssi"])}
    if mac.get("sp_kind", "dynamic") != "dynamic":
        table |= draws.choice(
            [
                {},
                {"association": table["association"] | {"relay_duplex": "full"}},
                {"relaying": {"link_switching": draws.choice(["hd-df", "fd-af"])}},
            ]
        )
    return table | {"outage": outages}, [each["name"] for each in relays + clients], draws


@pytest.mark.parametrize("seed", STORMS)
def test_under_loss_handovers_and_deaths_each_packet_is_delivered_in_order_or_reported(seed):
    table, stations, draws = storm(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SixtyhopWarning)
        simulation = sixtyhop.Simulation(table)
        programs = [
            Program(
                simulation,
                *draws.sample([None, *stations], 2),
                access_category=draws.choice(["video", "best-effort"]),
                queue_packets=draws.choice([50, 4000]),
            )
            for _ in range(5)
        ]

        def send_some():
            sizes = [draws.choice([20, 1500, draws.randint(1, 7912)])] * draws.choice([1, 3, 60])
            draws.choice(programs).send(
                *(draws.randbytes(each) if draws.random() < 0.3 else each for each in sizes)
            )

        for _ in range(300):
            simulation.schedule(draws.uniform(0, 1.3), send_some)
        simulation.run(0.7)
        for row in simulation.result().flows:
            assert row["offered"] == row["delivered"] + row["dropped"] + row["queued"]
        simulation.run()
    rows = {(row["station"], row["flow"]): row for row in simulation.result().flows}
    for program, each in zip(programs, simulation.assembly.flows, strict=True):
        program.check()
        row = rows[each.station.name, program.port.name]
        assert (row["delivered"], row["dropped"], row["queued"]) == (
            len(program.delivered),
            len(program.dropped),
            0,
        )


#: In 118 an AP's TSF starts anew, and in 129 a relay is back under its AP within one interval.
@pytest.mark.parametrize("seed", [*range(6), 118, 129])
def test_what_a_storm_puts_on_the_air_is_lawful(tmp_path, seed):
    table, _, draws = storm(seed)
    traffic = {"kind": "poisson", "rate_mbps": 1, "direction": draws.choice(["uplink", "downlink", "both"])}
    with (tmp_path / "air").open("wb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", SixtyhopWarning)
        sixtyhop.Simulation(
            table | {"duration_s": 1.6, "traffic": traffic, "phy": {"sectors": 8}}, capture=file
        ).run()
    assert check_capture(tmp_path / "air", timestamp="start").violations == []


@pytest.mark.parametrize("mac", [{"access": "cbap"}, {}, {"sp_kind": "dynamic", "sp_period_ms": 2}])
@pytest.mark.parametrize("ends", [("c1", None), (None, "c1"), ("c1", "c2")])
def test_a_port_that_is_opened_during_a_run_wakes_its_sender(mac, ends):
    simulation = sixtyhop.Simulation(QUIET | {"mac": mac, "duration_s": 0.7})
    simulation.run(0.13)
    program = Program(simulation, *ends)
    for step in range(50):
        simulation.schedule(0.01 * step, program.send, b"\x45" + bytes(99), 1200)
    simulation.run()
    program.check()
    assert len(program.delivered) == 100
    assert np.median(program.delays_ms()) < (0.3 if mac.get("access") else 5)


@pytest.mark.parametrize(
    ("ends", "delay_ms"), [(("c1", "c2"), 20), (("c1", "c3"), 0), (("c1", None), 7), ((None, "c1"), 7)]
)
def test_packets_take_the_backbones_delay_between_aps_and_the_servers_beyond_them(ends, delay_ms):
    simulation = sixtyhop.Simulation(QUIET, settings={"mac.backbone_delay_ms": 20})
    program = Program(simulation, *ends, server_delay_ms=7 * (None in ends))
    for step in range(30):
        simulation.schedule(0.011 * step, program.send, 500)
    simulation.run()
    assert len(program.delivered) == 30
    assert delay_ms < min(program.delays_ms()) <= np.median(program.delays_ms()) < delay_ms + 0.2


def test_a_callback_can_answer_at_once():
    simulation, round_trips_ms = sixtyhop.Simulation(QUIET), []

    def come_back(time_s, number, packet):
        round_trips_ms.append(1000 * (time_s - struct.unpack("d", packet)[0]))
        if number < 99:
            there.send(struct.pack("d", time_s))

    back = simulation.open_port(None, "c1", on_delivery=come_back)
    there = simulation.open_port("c1", None, on_delivery=lambda _, __, packet: back.send(packet))
    simulation.schedule(0.01, there.send, struct.pack("d", 0.01))
    simulation.run()
    assert len(round_trips_ms) == 100
    assert 0.03 < np.median(round_trips_ms) < 0.3


def test_a_full_queue_and_the_end_of_the_run_name_their_packets():
    simulation = sixtyhop.Simulation(QUIET, settings={"client.c1.off_s": [[0, 9]]})
    program = Program(simulation, "c1", None, queue_packets=3)
    program.send(*[100] * 5)
    simulation.run()
    assert program.dropped == [
        (0, 3, "queue"),
        (0, 4, "queue"),
        *((0.5, number, "end") for number in range(3)),
    ]
    with pytest.raises(InputError, match="its run has ended"):
        program.port.send(100)


def test_a_full_queue_is_reported_when_packets_from_the_server_reach_it():
    simulation = sixtyhop.Simulation(QUIET, settings={"client.c1.off_s": [[0, 9]]})
    program = Program(simulation, None, "c1", queue_packets=1, server_delay_ms=250)
    program.send(100, 100)
    simulation.run()
    assert program.dropped == [(0.25, 1, "queue"), (0.5, 0, "end")]


def test_a_program_that_answers_a_full_queue_at_once_is_stopped():
    simulation = sixtyhop.Simulation(QUIET)
    port = simulation.open_port("c1", None, queue_packets=1, on_drop=lambda *_: port.send(100))
    simulation.schedule(0.1, lambda: [port.send(100) for _ in range(2)])
    with pytest.raises(InputError, match="on_drop keeps sending"):
        simulation.run()


def test_a_packet_that_is_stuck_keeps_no_others_in_memory():
    simulation = sixtyhop.Simulation(QUIET, settings={"client.c1.off_s": [[0, 9]]})
    Program(simulation, "c1", None, queue_packets=2).send(*[b"content"] * 50)
    (each,) = simulation.assembly.flows
    assert [number for number in range(50) if each.flow.source.content(number)] == [0, 1]


def test_content_shows_in_a_capture(tmp_path, tshark):
    def udp(port, text):
        header = struct.pack("!BBHIBBH4B4B", 0x45, 0, 28 + len(text), 0, 64, 17, 0, 10, 0, 0, 1, 10, 0, 0, 2)
        return header + struct.pack("!4H", port, 40000, 8 + len(text), 0) + text

    path = tmp_path / "air.pcapng"
    with path.open("wb") as file:
        simulation = sixtyhop.Simulation(QUIET, capture=file)
        program = Program(simulation, "c1", None)
        simulation.schedule(0.05, program.send, udp(41001, b"one"), 300, udp(41002, b"and two"))
        simulation.run()
    fields = ["-Y", "udp", "-T", "fields", "-e", "udp.srcport", "-e", "udp.payload"]
    shown = subprocess.run([tshark, "-r", path, *fields], capture_output=True, text=True, check=True).stdout
    ports, texts = shown.split()
    assert ports == "41001,41002"
    assert [bytes.fromhex(each) for each in texts.split(",")] == [b"one", b"and two"]
    assert check_capture(path).violations == []


def test_a_long_run_keeps_no_packet_that_has_arrived():
    simulation = sixtyhop.Simulation(QUIET)
    port = simulation.open_port("c1", None)
    for step in range(400):
        simulation.schedule(0.001 * step, port.send, bytes(100 + step))
    simulation.run()
    (each,) = simulation.assembly.flows
    assert [number for number in range(400) if each.flow.source.content(number)] == []
    (row,) = simulation.result().flows
    assert (row["flow"], row["delivered_bytes"]) == ("port", sum(range(100, 500)))
    assert 0 < row["delay_mean_ms"] < 0.2


@pytest.mark.parametrize(
    ("ends", "keys", "cause"),
    [
        ((None, None), {}, "two different ends"),
        (("c1", "c1"), {}, "two different ends"),
        (("c1", "ap1"), {}, "'ap1' is an AP"),
        (("c9", None), {}, "no station 'c9'"),
        (("c1", None), {"access_category": "vidoe"}, "video"),
        (("c1", None), {"queue_packets": 0}, "queue_packets"),
        (("c1", "c2"), {"server_delay_ms": 5}, "passes no server"),
        (("c1", None), {"on_drop": 5}, "not a function"),
        (("c1", None), {"name": "port"}, "already has a flow called 'port'"),
    ],
)
def test_a_port_that_cannot_be_is_refused(ends, keys, cause):
    simulation = sixtyhop.Simulation(QUIET)
    simulation.open_port("c1", None)
    with pytest.raises(InputError, match=cause):
        simulation.open_port(*ends, **keys)
    assert len(simulation.flows()) == 1


@pytest.mark.parametrize(
    "packet", [b"", 0, -5, 7913, bytes(7913), "text", 1.5, True, None], ids=lambda each: repr(each)[:9]
)
def test_a_packet_that_cannot_be_is_refused(packet):
    port = sixtyhop.Simulation(QUIET).open_port("c1", None)
    with pytest.raises(InputError, match=r"fits no MSDU|cannot send a"):
        port.send(packet)
    assert [port.send(each) for each in (np.int64(7912), bytearray(5), memoryview(b"abc"))] == [0, 1, 2]
