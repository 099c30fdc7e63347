"""The beamformed impulse response of one link of a scenario, for the link simulation."""

import attrs
import numpy as np

from sixtyhop.core.arrays import ComplexArray, FloatArray
from sixtyhop.core.errors import InputError, suggest
from sixtyhop.phy.antennas.base import QUASI_OMNI
from sixtyhop.phy.link.multipath import Beams
from sixtyhop.phy.propagation import Propagation
from sixtyhop.phy.spectrum import REFERENCE_CHANNEL, bonded_channel, bonding_order, to_db
from sixtyhop.scenarios.description.nodes import ResolvedNode
from sixtyhop.scenarios.description.scenario import Scenario


@attrs.frozen(eq=False)
class LinkResponse:
    """A flat channel has one path. `snr_db` is the wideband SNR at the decoder."""

    delay_s: FloatArray
    amplitude: ComplexArray
    snr_db: float


def link_ends(scenario: Scenario, sender: str, receiver: str) -> tuple[int, int]:
    names = [node.name for node in scenario.nodes]
    for name in (sender, receiver):
        if name not in names:
            raise InputError(f"there is no node '{name}'", suggest(name, names))
    if sender == receiver:
        raise InputError(f"'{sender}' is at both ends", "Name two nodes")
    return names.index(sender), names.index(receiver)


def link_response(
    scenario: Scenario, propagation: Propagation, tx: int, rx: int, beams: Beams, width: int = 1
) -> LinkResponse:
    """At time 0, on so many channels."""
    sender, receiver = scenario.nodes[tx], scenario.nodes[rx]
    band = propagation.band(_channel(sender if sender.channel else receiver, width))
    training = band.train(np.array([tx]), np.array([rx]))
    tx_beam = QUASI_OMNI if beams == "quasi-omni" else int(training.a_beam[0])
    rx_beam = int(training.b_rx_beam[0]) if beams == "trained" and receiver.phy.receive_beams else QUASI_OMNI
    snr = band.snr(tx, tx_beam, rx, rx_beam)
    if snr == 0:
        raise InputError(
            f"'{receiver.name}' cannot hear '{sender.name}'", "Choose another link or other beams"
        )
    delay_s, amplitude = band.response(tx, tx_beam, rx, rx_beam) or (np.zeros(1), np.ones(1, dtype=complex))
    return LinkResponse(delay_s, amplitude, to_db(snr))


def _channel(node: ResolvedNode, width: int) -> int:
    """An AP widens from its primary channel. Between stations, the reference channel is the lowest."""
    if node.channel is None:
        return bonded_channel(REFERENCE_CHANNEL, width)
    channels = bonding_order(node.channel, node.primary_channel or node.channel)
    if width > len(channels):
        raise InputError(
            f"'{node.name}' is on channel {node.channel}, which does not bond {width} channels",
            "Ask for fewer, or give that AP a wider channel",
        )
    return bonded_channel(min(channels[:width]), width)
