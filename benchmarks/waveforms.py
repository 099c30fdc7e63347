"""The figures of docs/waveforms.md: the real receiver's loss, EVM against added noise, and round trips."""

import argparse
import itertools

import numpy as np

from sixtyhop.cli.number_lists import parse_mcs_list
from sixtyhop.phy.errors.table_model import shipped_model
from sixtyhop.phy.link.implementation_loss import COMPARED_PER, threshold_db
from sixtyhop.phy.link.sweep import STEP_DB, Sweep
from sixtyhop.phy.mcs import CONTROL, find_mcs
from sixtyhop.phy.waveforms.analysis import Measured, measure_ppdus
from sixtyhop.phy.waveforms.header import Header
from sixtyhop.phy.waveforms.impairments import Impairments
from sixtyhop.phy.waveforms.real_link import RealLink
from sixtyhop.phy.waveforms.recording import HeldRecording
from sixtyhop.phy.waveforms.signal_path import Paths, SignalPath
from sixtyhop.phy.waveforms.transmitter import ppdu_chips

RADIOS = {
    "none": Impairments(),
    "impaired": Impairments(
        offset_ppm=20, phase_noise_dbc_hz=-90, backoff_db=6, iq_gain_db=0.5, iq_phase_deg=2, adc_bits=6
    ),
}
MOST_LOSS_DB = 12


def psdu_bytes(mcs):
    return 256 if mcs is CONTROL else 4096


def analysed(mcs, path, generator):
    """The PSDU that was sent, and what `link analyse` finds."""
    psdu = generator.bytes(psdu_bytes(mcs))
    samples = path.record(ppdu_chips(Header(mcs, len(psdu), 9), psdu), generator)
    found = measure_ppdus(HeldRecording(samples, path.sample_rate_hz))
    return psdu, [each for each in found if isinstance(each, Measured)]


def loss(arguments):
    """Climbs from the ideal threshold until the PER is under 10%. A point has 200 packets, or 25 errors."""
    for mcs in arguments.mcs:
        sweep = Sweep(200, 25, arguments.seed, link=RealLink(RADIOS[arguments.radios]))
        ideal_db = shipped_model().threshold_db(mcs, COMPARED_PER, psdu_bytes(mcs))
        points = []
        for extra_db in np.arange(-STEP_DB, MOST_LOSS_DB, STEP_DB):
            points.append(sweep.measure(mcs, psdu_bytes(mcs), ideal_db + extra_db))
            if points[-1].per <= COMPARED_PER:
                break
        real_db = threshold_db(points)
        said = "never" if real_db is None else f"{real_db:.2f} dB, loss {real_db - ideal_db:.2f} dB"
        print(f"MCS {mcs.name}: ideal {ideal_db:.2f} dB, real {said}", flush=True)


def evm(arguments):
    generator = np.random.default_rng(arguments.seed)
    errors_db = []
    for mcs, oversample in itertools.product(arguments.mcs, (1, 2, 4)):
        for snr_db in np.linspace(mcs.sensitivity_snr_db + 1, 40, 4):
            delay = generator.uniform(0, 3000) if oversample > 1 else int(generator.integers(3000))
            impairments = Impairments(offset_ppm=20) if oversample > 1 else Impairments(cfo_hz=1.2e6)
            path = SignalPath(
                oversample=oversample, impairments=impairments, delay_samples=delay, snr_db=snr_db
            )
            _, (ppdu,) = analysed(mcs, path, generator)
            errors_db.append(ppdu.accuracy.evm_db.value + snr_db)
    print(f"EVM plus SNR over {len(errors_db)} PPDUs: {min(errors_db):+.2f} to {max(errors_db):+.2f} dB")


def trips(arguments):
    """20 ppm either way, two echoes within 30 ns at -8 and -14 dB, and 5 dB over the sensitivity's SNR."""
    generator = np.random.default_rng(arguments.seed)
    survived = []
    for mcs, oversample, ppm in itertools.product(arguments.mcs, (1, 2, 4), (-20, 20)):
        turns = np.exp(2j * np.pi * generator.random(3))
        path = SignalPath(
            oversample=oversample,
            impairments=Impairments(offset_ppm=ppm),
            paths=Paths(np.r_[0, generator.uniform(0, 30e-9, 2)], turns * [1, 0.4, 0.2]),
            delay_samples=generator.uniform(0, 5000),
            snr_db=mcs.sensitivity_snr_db + 5,
        )
        psdu, found = analysed(mcs, path, generator)
        survived.append([each.psdu for each in found] == [psdu])
    print(f"{sum(survived)} of {len(survived)} PPDUs survive")


def mask(arguments):
    generator = np.random.default_rng(arguments.seed)
    for mcs, backoff_db in itertools.product(map(find_mcs, (2, 6, 12)), (6, 0, -3, -6, -20)):
        path = SignalPath(oversample=4, impairments=Impairments(backoff_db=backoff_db))
        _, (ppdu,) = analysed(mcs, path, generator)
        margin_db = ppdu.spectrum.mask_margin_db()
        evm_db = ppdu.accuracy.evm_db.value
        print(f"MCS {mcs.name}, back-off {backoff_db} dB: margin {margin_db:+.1f} dB, EVM {evm_db:.1f} dB")


if __name__ == "__main__":
    studies = {study.__name__: study for study in (loss, evm, trips, mask)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--mcs", default="all", type=lambda text: parse_mcs_list([text], "--mcs"))
    parser.add_argument("--radios", choices=RADIOS, default="none", help="for the loss")
    parser.add_argument("--seed", type=int, default=1)
    chosen = parser.parse_args()
    studies[chosen.study](chosen)
