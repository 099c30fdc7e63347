"""One run for an ns-3 program, from its greeting to its results."""

import struct
from collections.abc import Sequence

from sixtyhop.ns3.protocol import Connection, Kind, join_texts, out_of_turn, split_texts
from sixtyhop.ns3.request import Request
from sixtyhop.ns3.steered import Steered
from sixtyhop.ns3.stepper import Stepper
from sixtyhop.scenarios.results.result import Renderer, json_text
from sixtyhop.scenarios.running.hosted import HostedSimulation
from sixtyhop.scenarios.running.to_folder import locating_in, run_folder


def serve(connection: Connection, report: Renderer) -> None:
    connection.greet()
    if (setup := connection.receive()).kind != Kind.SETUP:
        raise out_of_turn(setup.kind)
    request = Request(split_texts(setup.octets))
    scenario, renderer = request.scenario, report if request.has_report else None
    with run_folder(scenario, request.out, request.force, request.pcap, bool(renderer)) as (staged, capture):
        with locating_in(request.source):
            simulation = HostedSimulation(
                scenario, request.outside, capture=capture, progress=lambda _: connection.check_alive()
            )
        stepper = Stepper(simulation, request.outside.hosts)
        connection.send(Kind.READY, stepper.ready())
        _follow(connection, simulation, stepper, list(request.movers.values()))
        result = simulation.result()
        result.summary["ns3_hosts"] = list(request.outside.hosts)
        if staged is not None:
            result.write_files(staged, renderer)
    connection.send(Kind.RESULT, stepper.counts(result.flows), join_texts([json_text(result.summary)]))


def _follow(
    connection: Connection, simulation: HostedSimulation, stepper: Stepper, movers: Sequence[Steered]
) -> None:
    with simulation.stepping() as advance:
        while (message := connection.receive()).kind != Kind.FINISH:
            if message.kind == Kind.STEP:
                words, texts = stepper.step(advance, message.words, message.octets)
                connection.send(Kind.NEWS, words, join_texts(texts) if texts else b"")
            elif message.kind == Kind.MOVE:
                mover, time_ns = message.words
                movers[mover].steer(time_ns / 1e9, struct.unpack("=6d", message.octets))
            else:
                raise out_of_turn(message.kind)
