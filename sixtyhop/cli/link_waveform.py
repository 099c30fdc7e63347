"""`sixtyhop link waveform`: write one DMG PPDU as samples."""

import math
from json import dumps
from pathlib import Path
from typing import Annotated, Final, Literal

import numpy as np
from cyclopts import Parameter

from sixtyhop.cli.receiver_options import ImpairmentOptions
from sixtyhop.cli.scenario_options import Flag, Repeated
from sixtyhop.core.errors import InputError, locating, warn
from sixtyhop.core.random import Streams
from sixtyhop.core.time import CHIPS_PER_US
from sixtyhop.mac.capture.psdu import CapturedPsdu, captured_psdu
from sixtyhop.phy.link.sequences import ALL_ONES_SEED
from sixtyhop.phy.mcs import CONTROL, MAX_SC_PSDU_BYTES, Mcs, find_mcs
from sixtyhop.phy.spectrum import centre_hz, from_db
from sixtyhop.phy.waveforms.files import NPY_SUFFIX, new_recording
from sixtyhop.phy.waveforms.header import HIGHEST_CONTROL_SEED, Header
from sixtyhop.phy.waveforms.impairments import NO_IMPAIRMENTS, check_range
from sixtyhop.phy.waveforms.sigmf_file import sigmf_meta
from sixtyhop.phy.waveforms.signal_path import MAX_OVERSAMPLE, Paths, SignalPath
from sixtyhop.phy.waveforms.transmitter import MAX_TRAINING_UNITS, check_ppdu, ppdu_chips

MAX_SAMPLES: Final = 30_000_000
MAX_ECHOES: Final = 100
MAX_ECHO_DELAY_NS: Final = 10_000
_DEFAULT_SEED: Final = 0b1011101


def waveform(
    *,
    out: Path,
    mcs: str | None = None,
    psdu: Path | None = None,
    psdu_bytes: Annotated[int | None, Parameter(name="--bytes")] = None,
    capture: Path | None = None,
    frame: int | None = None,
    ampdu: Flag = False,
    scrambler_seed: int | None = None,
    training_units: int | None = None,
    packet_type: Literal["trn-r", "trn-t"] | None = None,
    oversample: int = 1,
    impairments: ImpairmentOptions = NO_IMPAIRMENTS,
    delay_samples: float = 0.0,
    echo: Repeated = (),
    snr_db: Annotated[float | None, Parameter(alias="--snr")] = None,
    seed: int = 1,
    force: Flag = False,
    json: Flag = False,
) -> None:
    """Write a whole 802.11ad PPDU as complex baseband samples.

    Parameters
    ----------
    out
        A .npy file, or a .sigmf-meta file, beside which the .sigmf-data goes.
    mcs
        0-12, 9.1 or 12.1-12.6. With --capture, that of the frame by default.
    psdu
        A file whose octets are the PSDU.
    psdu_bytes
        A PSDU of this many octets, which count 0, 1, 2, ... modulo 256.
    capture
        A pcap or pcapng file, whose --frame is the PSDU.
    frame
        That frame's number, from 1 as in Wireshark.
    ampdu
        Take the whole A-MPDU that the frame is part of.
    scrambler_seed
        1 to 127, and 0 to 15 for MCS 0. The first bit sent is the lowest. The default is 93, and 13 for MCS 0.
    training_units
        Append AGC and TRN fields, four subfields to a unit.
    packet_type
        Whether they train the receiver (the default) or the transmitter.
    oversample
        Samples a chip. 1 gives the bare chips, and more give root-raised-cosine pulses.
    delay_samples
        Idle time before the PPDU. It need not be whole.
    echo
        DELAY_NS:GAIN_DB or DELAY_NS:GAIN_DB:PHASE_DEG, against the direct path. May be repeated.
    snr_db
        Add white noise. The SNR counts in the 1760 MHz of the chip rate.
    seed
        Names the random stream of the noise and the phase noise.
    force
        Replace the files of --out.
    json
        Print JSON.
    """
    source = _source(psdu, psdu_bytes, capture, frame, ampdu)
    chosen = _mcs(mcs or source.mcs)
    units = (source.training_units or 0) if training_units is None else training_units
    check_range("--training-units", units, 0, MAX_TRAINING_UNITS)
    if packet_type and not units:
        raise InputError("this describes the training fields", "Add --training-units", place="--packet-type")
    if ampdu and chosen is CONTROL:
        raise InputError("MCS 0 carries no A-MPDU", "Choose another MCS", place="--ampdu")
    with locating(psdu or capture, "" if psdu_bytes is None else "--bytes"):
        check_ppdu(chosen, len(source.octets), units)
    header = Header(
        chosen, len(source.octets), _seed(chosen, scrambler_seed), units, packet_type == "trn-t", ampdu
    )
    _check_extended_seed(header, is_given=scrambler_seed is not None)

    check_range("--oversample", oversample, 1, MAX_OVERSAMPLE)
    check_range("--delay-samples", delay_samples, 0, MAX_SAMPLES)
    check_range("--snr-db", snr_db, -50, 150)
    path = SignalPath(
        oversample=oversample,
        impairments=impairments,
        paths=_paths(echo),
        delay_samples=delay_samples,
        snr_db=snr_db,
    )
    samples = path.length(header.txtime)
    if (held := path.most_samples(header.txtime)) > MAX_SAMPLES:
        cause = f"that takes {held} samples, and the limit is {MAX_SAMPLES}"
        raise InputError(cause, "Lower --oversample or --delay-samples, or send fewer octets")

    label = f"MCS {chosen.name}, {header.psdu_bytes} octets"
    start = math.floor(delay_samples)
    meta = sigmf_meta(path.sample_rate_hz, centre_hz(impairments.channel), start, samples - start, label)
    with new_recording(out, meta, force) as write:
        write(path.record(ppdu_chips(header, source.octets), Streams(seed).generator("", "waveform")))
    if json:
        summary = {"mcs": chosen.number, "bytes": header.psdu_bytes, "scrambler_seed": header.sent_seed}
        print(
            dumps(
                summary | {"chips": header.txtime, "samples": samples, "sample_rate_hz": path.sample_rate_hz}
            )
        )
        return
    rate = f"{path.sample_rate_hz / 1e9:g}e9"
    print(
        f"Wrote {out}: {label}, {header.txtime / CHIPS_PER_US:.4f} us; {samples} samples at {rate} a second."
    )
    if out.suffix == NPY_SUFFIX and oversample > 1:
        print(f"The file does not hold that rate, so give `link analyse` --sample-rate-hz {rate}.")


def _source(
    psdu: Path | None, psdu_bytes: int | None, capture: Path | None, frame: int | None, ampdu: bool
) -> CapturedPsdu:
    if sum(each is not None for each in (psdu, psdu_bytes, capture)) != 1:
        raise InputError("the PSDU needs exactly one source", "Give --psdu, --bytes or --capture")
    if capture is not None:
        if frame is None or frame < 1:
            raise InputError("--capture needs a --frame", "Give its number, from 1 as in Wireshark")
        return captured_psdu(capture.expanduser(), frame, ampdu)
    if frame is not None or ampdu:
        raise InputError("--frame and --ampdu choose from a capture", "Add --capture, or leave them out")
    if psdu is None:
        check_range("--bytes", psdu_bytes, 1, MAX_SC_PSDU_BYTES)
        return CapturedPsdu(np.arange(psdu_bytes or 0).astype(np.uint8).tobytes(), None, None)
    with psdu.expanduser().open("rb") as file:
        octets = file.read(MAX_SC_PSDU_BYTES + 1)
    if len(octets) > MAX_SC_PSDU_BYTES:
        raise InputError(f"the file holds more than {MAX_SC_PSDU_BYTES} octets", "Give one PSDU", psdu)
    return CapturedPsdu(octets, None, None)


def _mcs(name: str | None) -> Mcs:
    if name is None:
        raise InputError("no MCS of 802.11ad is named", "Give --mcs")
    with locating(within="--mcs"):
        return find_mcs(name)


def _seed(mcs: Mcs, given: int | None) -> int:
    lowest, highest = (0, HIGHEST_CONTROL_SEED) if mcs is CONTROL else (1, ALL_ONES_SEED)
    check_range("--scrambler-seed", given, lowest, highest)
    return _DEFAULT_SEED & highest if given is None else given


def _check_extended_seed(header: Header, is_given: bool) -> None:
    why = f"MCS {header.mcs.name} puts a part of the length in the seed's two highest bits"
    if header.scrambler_state == 0:
        raise InputError(f"{why}, which leaves a seed of 0", "Use 1 to 31", place="--scrambler-seed")
    if is_given and header.sent_seed != header.seed:
        warn(f"{why}, so the seed is {header.sent_seed}")


def _paths(echoes: tuple[str, ...]) -> Paths | None:
    if len(echoes) > MAX_ECHOES:
        raise InputError(f"there are {len(echoes)} echoes", f"Give at most {MAX_ECHOES}", place="--echo")
    delays_s, amplitudes = [0.0], [1 + 0j]
    for echo in echoes:
        try:
            delay_ns, gain_db, phase_deg = map(
                float, (echo if echo.count(":") == 2 else f"{echo}:0").split(":")
            )
        except ValueError:
            remedy = "Write DELAY_NS:GAIN_DB or DELAY_NS:GAIN_DB:PHASE_DEG, as 5:-10:90"
            raise InputError(f"'{echo}' is not an echo", remedy, place="--echo") from None
        check_range("--echo's delay", delay_ns, 0, MAX_ECHO_DELAY_NS)
        check_range("--echo's gain", gain_db, -100, 40)
        check_range("--echo's phase", phase_deg, -360, 360)
        delays_s.append(1e-9 * delay_ns)
        amplitudes.append(math.sqrt(from_db(gain_db)) * np.exp(1j * math.radians(phase_deg)))
    return Paths(np.array(delays_s), np.array(amplitudes)) if echoes else None
