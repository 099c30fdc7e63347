"""One direction of a pair on one channel, with any number of paths."""

import math

import numpy as np

from sixtyhop.core.arrays import ComplexArray, FloatArray
from sixtyhop.phy.antennas.base import QUASI_OMNI
from sixtyhop.phy.channels.base import Paths
from sixtyhop.phy.propagation.pairs import Pair, Pairs
from sixtyhop.phy.propagation.wideband import channel_gain, powers
from sixtyhop.phy.spectrum import SPEED_OF_LIGHT_M_PER_S, centre_hz, width_of


class MultipathLink:
    """Amplitudes are scaled so that their wideband power is the SNR."""

    __slots__ = (
        "_amplitude", "_budget", "_channel", "_clear", "_kernel", "_oxygen", "_paths", "_receiving", "_rx",
        "_sending", "_sweep", "_trained", "_tx", "epoch", "snrs", "version",
    )  # fmt: skip

    def __init__(self, tx: int, rx: int, channel: int, budget: float, oxygen: bool) -> None:
        self._tx = tx
        self._rx = rx
        self._channel = channel
        self._budget = budget
        self._oxygen = oxygen
        self._paths: Paths | None = None
        self.epoch = self.version = -1
        #: SNRs already worked out, by a key of the two beams.
        self.snrs: dict[int, float] = {}

    def follow(self, pair: Pair, pairs: Pairs) -> None:
        """Take on the pair's present state."""
        paths = pair.paths
        if paths is not self._paths:
            self._paths = paths
            gain = channel_gain(self._channel, paths.delay_s * SPEED_OF_LIGHT_M_PER_S, self._oxygen)
            phase = np.exp(-2j * np.pi * centre_hz(self._channel) * paths.delay_s)
            self._clear: ComplexArray = paths.amplitude * np.sqrt(self._budget * gain) * phase
            self._kernel = pairs.kernel(pair, width_of(self._channel))
        self._amplitude = self._clear * math.pow(10, -pair.common_loss_db / 20)
        for path, loss_db in pair.path_losses_db.items():
            self._amplitude[path] *= math.pow(10, -loss_db / 20)
        self._sending = pairs.fields(pair, self._tx)[0]
        self._receiving = pairs.fields(pair, self._rx)[1]
        self._sweep: FloatArray | None = None
        self._trained: tuple[int, float, int, float] | None = None
        self.snrs.clear()
        self.version = pair.version

    def beamformed(self, tx_beam: int, rx_beam: int) -> ComplexArray:
        amplitude: ComplexArray = self._amplitude * self._sending[tx_beam] * self._receiving[rx_beam]
        return amplitude

    def snr(self, tx_beam: int, rx_beam: int) -> float:
        amplitude = self.beamformed(tx_beam, rx_beam)
        return float(np.vdot(amplitude, self._kernel.dot(amplitude)).real)

    def sweep_snr(self) -> FloatArray:
        """Of each transmit sector, at a quasi-omni listener."""
        if self._sweep is None:
            heard = self._amplitude * self._receiving[QUASI_OMNI]
            self._sweep = powers(self._sending[:QUASI_OMNI] * heard, self._kernel)
        return self._sweep

    def receive_snr(self, tx_beam: int) -> FloatArray:
        """Of each receive sector."""
        return powers(self._receiving[:QUASI_OMNI] * (self._amplitude * self._sending[tx_beam]), self._kernel)

    def train(self) -> tuple[int, float, int, float]:
        """The best transmit sector and its swept SNR, then the best receive sector for it and their SNR."""
        if self._trained is None:
            sweep = self.sweep_snr()
            tx_beam = int(sweep.argmax())
            received = self.receive_snr(tx_beam)
            rx_beam = int(received.argmax())
            self._trained = (tx_beam, sweep.item(tx_beam), rx_beam, received.item(rx_beam))
        return self._trained
