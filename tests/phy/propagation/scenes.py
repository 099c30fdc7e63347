"""Small scenes, and a plain reference for the SNR."""

import numpy as np

from sixtyhop.core.random import Streams
from sixtyhop.phy.channels.base import ChannelContext, ChannelModel, Paths
from sixtyhop.phy.channels.settings import ChannelSettings
from sixtyhop.phy.propagation import Propagation
from sixtyhop.phy.settings import PhySettings
from sixtyhop.phy.sites import Motion, Site, Stationary

C = 299_792_458.0
CENTRE_HZ = {1: 58.32e9, 2: 60.48e9, 3: 62.64e9, 4: 64.8e9, 9: 59.4e9, 17: 60.48e9, 25: 61.56e9}
OXYGEN_DB_PER_KM = {1: 12.9, 2: 15.0, 3: 12.2, 4: 4.3, 9: 13.95, 17: 13.3667, 25: 11.1}
BONDED = {9: 2, 17: 3, 25: 4}


def db(ratio):
    return 10 * np.log10(ratio)


def site(name, place=None, **phy):
    motion = place if place is None or isinstance(place, Motion) else Stationary(tuple(place))
    return Site(name, "client", motion, phy=PhySettings(**phy))


def scene(sites, blockers=(), outages=(), model=None, table_links=(), seed=1, **channel):
    """`model` is a name, or a function that makes one from the context."""
    if isinstance(model, str):
        channel["model"], model = model, None
    context = ChannelContext(ChannelSettings(**channel), sites, Streams(seed), 10.0, None, table_links)
    return Propagation(context, blockers, outages, model and model(context))


class Line(Motion):
    def __init__(self, start, velocity):
        self.start, self.velocity = np.array(start, float), np.array(velocity, float)

    def position_m(self, time_s):
        return tuple((self.start + time_s * self.velocity).tolist())


class Mirrors(ChannelModel):
    """The direct path, and one image in each plane normal . x = offset."""

    planes = (((0, 0, 1), 0.0), ((0, 1, 0), 4.0), ((1, 0, 0), -3.0))
    knows_bounces = True

    def place(self, node, time_s):
        return np.array(self.context.sites[node].motion.position_m(time_s))

    def paths(self, a, b, time_s):
        start, end = self.place(a, time_s), self.place(b, time_s)
        bounces = [np.full(3, np.nan)]
        for normal, offset in self.planes:
            normal = np.array(normal, float)
            image = end - 2 * (end @ normal - offset) * normal
            bounces.append(start + (image - start) * (offset - start @ normal) / ((image - start) @ normal))
        out = np.array([end - start, *(point - start for point in bounces[1:])])
        back = np.array([start - end, *(point - end for point in bounces[1:])])
        out_m, back_m = np.linalg.norm(out, axis=1), np.linalg.norm(back, axis=1)
        length_m = np.append(out_m[0], (out_m + back_m)[1:])
        amplitude = (
            C / CENTRE_HZ[2] / (4 * np.pi * length_m) * np.append(1, np.full(len(self.planes), -0.6 + 0.2j))
        )
        points = np.array(bounces)[:, None] if self.knows_bounces else None
        return Paths(length_m / C, amplitude, out / out_m[:, None], back / back_m[:, None], points)


def reference_snr(propagation, channel, tx, tx_beam, rx, rx_beam, time_s=0.0):
    """Sums the paths in each of many sub-bands, and averages the powers."""
    paths = propagation.model.paths(tx, rx, time_s)
    sender, receiver = propagation.sites[tx], propagation.sites[rx]
    sent = propagation.antennas[tx].field(paths.departure @ sender.attitude(time_s))[:, tx_beam]
    beam = rx_beam if receiver.phy.receive_beams else -1
    received = propagation.antennas[rx].field(paths.arrival @ receiver.attitude(time_s))[:, beam]
    oxygen_db = OXYGEN_DB_PER_KM[channel] * paths.delay_s * C / 1000 * propagation.model.needs_oxygen_loss
    amplitude = (
        paths.amplitude * sent * received * CENTRE_HZ[2] / CENTRE_HZ[channel] * 10 ** (-oxygen_db / 20)
    )
    band_hz, bins = 1.76e9 * BONDED.get(channel, 1), 4000 * BONDED.get(channel, 1)
    frequency_hz = CENTRE_HZ[channel] + band_hz * ((np.arange(bins) + 0.5) / bins - 0.5)
    gain = np.mean(np.abs(np.exp(-2j * np.pi * np.outer(frequency_hz, paths.delay_s)) @ amplitude) ** 2)
    noise_dbm = -174 + db(band_hz) + receiver.phy.noise_figure_db + receiver.phy.implementation_loss_db
    return gain * 10 ** ((sender.phy.tx_power_dbm - noise_dbm) / 10)
