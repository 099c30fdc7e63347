"""`sixtyhop link`: the bit-level simulation, the thresholds of an error model, durations and waveforms."""

import itertools
import math
import shlex
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from json import dumps
from pathlib import Path
from typing import Annotated, Final

from cyclopts import App, Parameter

from sixtyhop.cli.link_txtime import txtime
from sixtyhop.cli.mode_options import BondedChannels, GuardInterval, LongCodewords, ModeOptions, Standard
from sixtyhop.cli.number_lists import parse_mcs_list, parse_numbers
from sixtyhop.cli.progress import progress_bar
from sixtyhop.cli.receiver_options import ImpairmentOptions, Receiver, real_link
from sixtyhop.cli.scenario_options import AllowCode, Assignments, ColumnOptions, Flag
from sixtyhop.core.columns import parse_column_options
from sixtyhop.core.errors import InputError, locating, warn
from sixtyhop.core.output import output_file
from sixtyhop.phy.errors.blocks import block_of
from sixtyhop.phy.errors.codewords import check_psdu_bytes
from sixtyhop.phy.errors.effective_sinr import multipath_loss_db
from sixtyhop.phy.errors.model import HIGHEST_SNR_DB, LOWEST_SNR_DB
from sixtyhop.phy.errors.modes import mode_name
from sixtyhop.phy.errors.registry import make_error_model, names_table
from sixtyhop.phy.errors.settings import ErrorSettings
from sixtyhop.phy.errors.table import MAX_ROWS, Point, by_curve
from sixtyhop.phy.errors.table_model import covered_curves
from sixtyhop.phy.link.checkpoint import Checkpoint
from sixtyhop.phy.link.implementation_loss import COMPARED_PER, WIDEST_STEP_DB, implementation_loss_db
from sixtyhop.phy.link.impulse_response import read_impulse_response
from sixtyhop.phy.link.multipath import Beams, Multipath
from sixtyhop.phy.link.sweep import Sweep
from sixtyhop.phy.mcs import CONTROL, Mcs
from sixtyhop.phy.waveforms.impairments import NO_IMPAIRMENTS, option_name

app = App(
    name="link",
    help="Simulate one link bit by bit, time a PPDU, or write and analyse waveforms.",
)
app.command(txtime)
app.command("sixtyhop.cli.link_waveform:waveform", name="waveform", help="Write a whole PPDU as samples.")
app.command(
    "sixtyhop.cli.link_analyse:analyse", name="analyse", help="Decode a recording, and test its transmitter."
)

MAX_PACKETS: Final = 10**9
_DEFAULT_PACKETS: Final = 1000
_DEFAULT_ERRORS: Final = 50
_SC_TEST_BYTES: Final = 4096
_CONTROL_TEST_BYTES: Final = 256

Values = Annotated[tuple[str, ...], Parameter(negative=(), allow_leading_hyphen=True)]


@app.command
def simulate(
    *,
    mcs: Values,
    snr: Values = ("auto",),
    psdu_bytes: Annotated[Values, Parameter(name="--bytes")] = (),
    standard: Standard = "ad",
    long_codewords: LongCodewords = False,
    guard_interval: GuardInterval = "normal",
    bonded_channels: BondedChannels = 1,
    receiver: Receiver = "ideal",
    impairments: ImpairmentOptions = NO_IMPAIRMENTS,
    packets: int | None = None,
    errors: int | None = None,
    seed: int = 1,
    response: Path | None = None,
    column: ColumnOptions = (),
    scenario: str | None = None,
    between: tuple[str, str] | None = None,
    beams: Beams | None = None,
    assignments: Assignments = (),
    allow_code: AllowCode = False,
    out: Path | None = None,
    plot: Path | None = None,
    force: Flag = False,
    json: Flag = False,
) -> None:
    """Count packet errors through the transmitter, a channel and a receiver.

    Parameters
    ----------
    mcs
        One MCS, a list (1,2,9.1), a range (1-12) or all.
    snr
        In dB at the decoder: a number, a list or first:last:step. auto finds each waterfall, follows it in
        steps of 0.25 dB and fits its tail.
    psdu_bytes
        PSDU lengths in octets. The default is 4096, and 256 for MCS 0.
    receiver
        The real one gets whole PPDUs and impairments, and estimates all that the ideal one is told. Its SNR is
        that before the implementation loss, which is then reported.
    packets
        Packets at each point. The default is 1000, with an early stop after 50 errors.
    errors
        Stop a point early once it has this many packet errors.
    seed
        Names the random streams.
    response
        A CSV of paths to use in place of AWGN: delay_ns, with gain_db and phase_deg or with real and imag.
    scenario
        Use the paths of one link of this scenario, at time 0, in place of AWGN.
    between
        That link's sender and receiver.
    beams
        That link's sectors: at both ends (trained, the default), at the sender (sweep) or at neither.
    out
        Write an error table. Run again, the command resumes it or adds to it.
    plot
        Draw the curves, with confidence intervals, to a .png, .pdf or .svg file.
    force
        Replace the files of --out and --plot.
    json
        Print JSON.
    """
    form = ModeOptions(standard, long_codewords, guard_interval, bonded_channels)
    curves = _curves(parse_mcs_list(mcs, "--mcs", form), psdu_bytes)
    # The modes of one command share a width and a guard.
    mode = curves[0][0]
    snrs_db = _snrs_db(snr, len(curves))
    link = real_link(receiver, impairments, curves)
    if packets is None:
        packets, errors = _DEFAULT_PACKETS, _DEFAULT_ERRORS if errors is None else errors
    for option, count in (("--packets", packets), ("--errors", errors)):
        if count is not None and not 1 <= count <= MAX_PACKETS:
            raise InputError(f"{count} is out of range", f"Use 1 to {MAX_PACKETS}", place=option)
    if scenario is None and (between or beams or assignments):
        raise InputError("--between, --beams and --set describe a scenario's link", "Add --scenario")
    columns = parse_column_options(column)
    if columns and response is None:
        raise InputError("--column describes the file of --response", "Add that, or leave it out")
    if scenario is None:
        multipath = (
            None if response is None else read_impulse_response(response, columns, "--column", block_of(mode))
        )
    elif between is None or response is not None:
        raise InputError("--scenario needs --between SENDER RECEIVER, and no --response")
    else:
        multipath = _scenario_link(scenario, assignments, allow_code, between, beams or "trained", mode)
    sweep = Sweep(packets, errors, seed, multipath, link)

    command = _command(
        form,
        *[("mcs", ",".join(mcs)), ("snr", ",".join(snr)), ("bytes", ",".join(psdu_bytes) or None)],
        *[("packets", packets), ("errors", errors), ("seed", seed), ("response", response)],
        ("receiver", link and receiver),
        *[(option_name(name).removeprefix("--"), value) for name, value in impairments.given().items()],
        *[("column", option) for option in column],
        *[("scenario", scenario), ("between", *(between or (None,))), ("beams", beams)],
        *[("set", assignment) for assignment in assignments],
    )
    checkpoint = None if out is None else Checkpoint(sweep, out, command, force)
    with ExitStack() as stack:
        if plot is not None:
            from sixtyhop.report.link_curves import check_figure_name, plot_curves

            check_figure_name(plot)
            staged_plot = stack.enter_context(output_file(plot, force))
        points = _run(sweep, curves, snrs_db, checkpoint)
        if plot is not None:
            plot_curves(sweep.table(), staged_plot)
    compared = by_curve(points) if link else {}
    losses_db = {curve: implementation_loss_db(own, multipath, seed) for curve, own in compared.items()}
    _print_points(points, losses_db, json)


@app.command
def thresholds(
    *,
    per: float = 0.01,
    psdu_bytes: Annotated[int, Parameter(name="--bytes")] = _SC_TEST_BYTES,
    error_model: Annotated[str, Parameter(alias="--table")] = "link-level",
    standard: Standard = "ad",
    long_codewords: LongCodewords = False,
    column: ColumnOptions = (),
    json: Flag = False,
) -> None:
    """The SNR at the decoder, in dB, at which each MCS reaches a packet error rate.

    Parameters
    ----------
    per
        The packet error rate, between 0 and 1.
    psdu_bytes
        The PSDU's length in octets.
    error_model
        link-level, sensitivity, an error table (a CSV, or a lookup table of ns-3 WiGig) or a plug-in.
    json
        Print JSON, with null where an MCS never reaches the rate.
    """
    if not 0 < per < 1:
        raise InputError(f"{per:g} is out of range", "Use a rate between 0 and 1, as 0.01", place="--per")
    modes = ModeOptions(standard, long_codewords).modes
    longest = modes[-1].max_psdu_bytes
    if not 1 <= psdu_bytes <= longest:
        raise InputError(f"{psdu_bytes} is out of range", f"Use 1 to {longest}", place="--bytes")
    columns = parse_column_options(column)
    if columns and not names_table(error_model):
        raise InputError("--column describes the file of --table", "Add that, or leave it out")
    settings = ErrorSettings(error_model=error_model, error_table_columns=columns)
    model = make_error_model(settings, implementation_loss_db=0.0, columns_key="--column")
    found_db = {
        mcs: model.threshold_db(mcs.curve, per, psdu_bytes) for mcs in modes if model.covers(mcs.curve)
    }
    if not found_db:
        held = ", ".join(map(mode_name, covered_curves(model)))
        raise InputError(
            f"'{error_model}' has none of these curves, only {held}",
            "Choose those with --standard and --long-codewords",
        )
    reached_db = {mcs: snr_db for mcs, snr_db in found_db.items() if math.isfinite(snr_db)}
    fitted = [mcs for mcs, snr_db in reached_db.items() if model.is_fitted(mcs.curve, snr_db, psdu_bytes)]
    if json:
        print(dumps({mcs.name: round(reached_db[mcs], 3) if mcs in reached_db else None for mcs in found_db}))
        if fitted:
            warn(f"these rest on a fitted tail: MCS {', '.join(mcs.name for mcs in fitted)}")
        return
    print(f"{'MCS':>5} {'Mbit/s':>8} {'SNR dB':>7} {'sensitivity dB':>15}")
    for mcs in found_db:
        snr = f"{reached_db[mcs]:.2f}" if mcs in reached_db else "never"
        note = "  fitted" if mcs in fitted else ""
        print(f"{mcs.name:>5} {mcs.rate_mbps:8g} {snr:>7} {mcs.sensitivity_snr_db:15.1f}{note}")


def _curves(mcs_list: list[Mcs], length_texts: tuple[str, ...]) -> list[tuple[Mcs, int]]:
    if not length_texts:
        return [(mcs, _CONTROL_TEST_BYTES if mcs is CONTROL else _SC_TEST_BYTES) for mcs in mcs_list]
    curves = []
    for mcs, length in itertools.product(mcs_list, parse_numbers(length_texts, "--bytes")):
        if not length.is_integer():
            raise InputError(f"{length:g} is not a whole number", "Give octets", place="--bytes")
        with locating(within="--bytes"):
            check_psdu_bytes(mcs, int(length))
        curves.append((mcs, int(length)))
    return curves


def _snrs_db(texts: tuple[str, ...], curves: int) -> list[float] | None:
    """None stands for auto."""
    snrs_db = None if [text.lower() for text in texts] == ["auto"] else parse_numbers(texts, "--snr")
    for snr_db in snrs_db or ():
        if not LOWEST_SNR_DB <= snr_db <= HIGHEST_SNR_DB:
            remedy = f"Use {LOWEST_SNR_DB:g} to {HIGHEST_SNR_DB:g} dB"
            raise InputError(f"{snr_db:g} is out of range", remedy, place="--snr")
    if curves * len(snrs_db or range(50)) > MAX_ROWS:
        raise InputError(f"that makes more than {MAX_ROWS} points", "Ask for fewer")
    return snrs_db


def _scenario_link(
    name: str, assignments: Sequence[str], allow_code: bool, between: tuple[str, str], beams: Beams, mode: Mcs
) -> Multipath:
    from sixtyhop.scenarios.building.world import build_propagation
    from sixtyhop.scenarios.description.loading import load_scenario
    from sixtyhop.scenarios.surveys.link_response import link_ends, link_response

    scenario = load_scenario(name, assignments, allow_code)
    tx, rx = link_ends(scenario, *between)
    with progress_bar("Finding paths") as show:
        link = link_response(scenario, build_propagation(scenario, show), tx, rx, beams, mode.width)
    sinr_db = link.snr_db - multipath_loss_db(link.delay_s, link.amplitude, link.snr_db, block_of(mode))
    print(
        f"In the scenario this link has an SNR of {link.snr_db:.1f} dB and an effective SINR of "
        f"{sinr_db:.1f} dB. Paths: {len(link.delay_s)}.",
        file=sys.stderr,
    )
    return Multipath(link.delay_s, link.amplitude, block_of(mode))


def _command(form: ModeOptions, *options: tuple[object, ...]) -> str:
    """The command as a table records it. Each option is a name and its values."""
    words = ["sixtyhop", "link", "simulate", *itertools.chain(*form.stated)]
    for name, *values in options:
        if values != [None]:
            words += [f"--{name}", *map(str, values)]
    return shlex.join(words)


def _run(
    sweep: Sweep, curves: list[tuple[Mcs, int]], snrs_db: list[float] | None, checkpoint: Checkpoint | None
) -> list[Point]:
    wanted_db: Sequence[float | None] = [None] if snrs_db is None else snrs_db
    jobs = [(*curve, snr_db) for curve in curves for snr_db in wanted_db]
    points: list[Point] = []
    jobs_done = 0
    with progress_bar("Simulating") as show:

        def on_batch(share: float) -> None:
            show((jobs_done + (share if snrs_db else 0)) / len(jobs))
            if checkpoint is not None:
                checkpoint.save_if_due()

        sweep.on_batch = on_batch
        try:
            for mcs, length, snr_db in jobs:
                points += (
                    sweep.waterfall(mcs, length) if snr_db is None else [sweep.measure(mcs, length, snr_db)]
                )
                jobs_done += 1
        except KeyboardInterrupt:
            if checkpoint is not None:
                checkpoint.save()
            raise
    if checkpoint is not None:
        checkpoint.finish()
    return points


def _print_points(points: list[Point], losses_db: dict[tuple[Mcs, int], float | None], as_json: bool) -> None:
    rows = [
        {
            "mcs": point.mcs.number,
            "snr_db": point.snr_db,
            "bytes": point.psdu_bytes,
            "packets": point.counts.packets,
            "errors": point.counts.errors,
            "per": point.counts.per,
            "per_low": point.counts.per_interval[0],
            "per_high": point.counts.per_interval[1],
        }
        | ({"implementation_loss_db": losses_db[point.mcs, point.psdu_bytes]} if losses_db else {})
        for point in points
        if point.counts is not None
    ]
    if as_json:
        print(dumps(rows))
        return
    print(f"{'MCS':>5} {'SNR dB':>7} {'octets':>7} {'packets':>8} {'errors':>7} {'PER':>9}  95% interval")
    line = (
        "{mcs:>5} {snr_db:7.2f} {bytes:7} {packets:8} {errors:7} {per:9.3g}  {per_low:.3g} to {per_high:.3g}"
    )
    for row in rows:
        print(line.format(**row))
    if losses_db:
        print(f"\nImplementation loss: the SNR for a PER of {COMPARED_PER:.0%}, less the ideal receiver's")
    unknown = f"not measured; it needs points on both sides of that PER, at most {WIDEST_STEP_DB:g} dB apart"
    for (mcs, psdu_bytes), loss_db in losses_db.items():
        print(f"  MCS {mcs.name}, {psdu_bytes} octets: {unknown if loss_db is None else f'{loss_db:.2f} dB'}")
