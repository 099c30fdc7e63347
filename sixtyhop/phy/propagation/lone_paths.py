"""What each path would give if all the others were blocked."""

import numpy as np

from sixtyhop.core.arrays import FloatArray
from sixtyhop.phy.antennas.base import QUASI_OMNI
from sixtyhop.phy.channels.base import Paths
from sixtyhop.phy.propagation.radios import Radios
from sixtyhop.phy.propagation.wideband import channel_gain
from sixtyhop.phy.spectrum import SPEED_OF_LIGHT_M_PER_S


def lone_path_snrs(
    radios: Radios, a: int, b: int, paths: Paths, channel: int, oxygen: bool
) -> tuple[FloatArray, FloatArray]:
    """The linear SNRs of the best sweep at a quasi-omni listener, and on trained beams.

    Each is (2, P): from a to b, and back. The paths may be those of many pairs whose radios are like these.
    """
    length_m = paths.delay_s * SPEED_OF_LIGHT_M_PER_S
    gain = np.abs(paths.amplitude) ** 2 * channel_gain(channel, length_m, oxygen)
    sending, listening, receiving = [], [], []
    for node, directions in ((a, paths.departure), (b, paths.arrival)):
        sent = radios.pattern(node).gain(directions @ radios.attitudes[node])
        heard = radios.receiving(node, sent) / radios.noise_mw[node]
        sending.append(radios.power_mw[node] * sent[:, :QUASI_OMNI].max(axis=1))
        listening.append(heard[:, QUASI_OMNI])
        receiving.append(heard[:, :QUASI_OMNI].max(axis=1))
    arriving = gain * np.array(sending)
    return arriving * listening[::-1], arriving * receiving[::-1]
