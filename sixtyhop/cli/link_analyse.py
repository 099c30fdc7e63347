"""`sixtyhop link analyse`: decode the PPDUs of a recording, and judge their transmitter."""

import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from json import dumps
from pathlib import Path
from typing import IO, Annotated, Any, Final, get_args

import attrs
from cyclopts import Parameter

from sixtyhop.cli.progress import progress_bar
from sixtyhop.cli.scenario_options import Flag
from sixtyhop.core.errors import InputError, locating, warn
from sixtyhop.core.output import output_file
from sixtyhop.phy.spectrum import LAST_DMG_CHANNEL, REFERENCE_CHANNEL, centre_hz
from sixtyhop.phy.waveforms.analysis import Measured, measure_ppdus
from sixtyhop.phy.waveforms.files import open_recording
from sixtyhop.phy.waveforms.impairments import check_range
from sixtyhop.phy.waveforms.receiver import Skipped
from sixtyhop.phy.waveforms.recording import Recording, check_sample_rate
from sixtyhop.phy.waveforms.verdicts import MAX_FINDINGS_PER_RULE, Finding, Limits, Outcome, Rule, Tally

FORMAT: Final = 1
_EXIT_VIOLATIONS: Final = 1
_SHOWN_PER_RULE: Final = 3
_ROWS_IN_MEMORY_BYTES: Final = 1 << 24
_BUILT_IN_LIMITS: Final = Limits()
_HEADING: Final = "    sample   MCS  octets  EVM dB  carrier kHz  clock ppm  leakage dB  PSDU"
_ROW: Final = (
    "{start_sample:>10} {mcs:>5} {bytes:>7} {evm_db:>7.1f} {cfo_khz:>12.1f} {clock_ppm:>10.1f} {leakage_db:>11.1f}"
    "  {content}\n"
)


def analyse(
    file: Path,
    *,
    sample_rate_hz: float | None = None,
    channel: int | None = None,
    limits: Annotated[
        Limits, Parameter(name="*", negative=(), show_default=False, group="Limits")
    ] = _BUILT_IN_LIMITS,
    plot: Path | None = None,
    force: Flag = False,
    json: Flag = False,
) -> int:
    """Decode the 802.11ad PPDUs of a recording, and test their transmitter. Exits 1 if a rule is broken.

    Parameters
    ----------
    file
        Complex baseband, as .npy or .sigmf-meta.
    sample_rate_hz
        The default is what the file says, or else 1.76e9.
    channel
        Its centre turns Hz into ppm. The default is the file's frequency, or else channel 2.
    plot
        Draw the spectrum and the constellation to a .png, .pdf or .svg file: of the first PPDU that fails a rule,
        or else of the longest.
    force
        Replace the file of --plot.
    json
        Print one JSON value.
    """
    if sample_rate_hz is not None:
        with locating(within="--sample-rate-hz"):
            check_sample_rate(sample_rate_hz)
    check_range("--channel", channel, 1, LAST_DMG_CHANNEL)
    recording = open_recording(file, sample_rate_hz)
    carrier_hz = centre_hz(channel) if channel else recording.carrier_hz or centre_hz(REFERENCE_CHANNEL)
    with ExitStack() as stack:
        # A long recording has more rows than memory holds, and none is printed unless all is read.
        rows = stack.enter_context(tempfile.SpooledTemporaryFile(_ROWS_IN_MEMORY_BYTES, "w+"))
        report = _Report(recording, Tally(limits, carrier_hz), rows, json)
        with ExitStack() as plotting:
            if plot is not None:
                from sixtyhop.report.link_curves import check_figure_name
                from sixtyhop.report.waveform_plot import plot_ppdu

                check_figure_name(plot)
                staged_plot = plotting.enter_context(output_file(plot, force))
            with progress_bar("Analysing") as progress:
                for found in measure_ppdus(recording, progress):
                    report.add(found)
            if report.plotted is None:
                cause = f"no whole PPDU is found at {recording.sample_rate_hz / 1e9:g}e9 samples a second"
                remedy = "Check the sample rate, and that I and Q are not swapped"
                if plot is not None:
                    raise InputError(f"{cause}, so there is nothing to plot", remedy, file)
                warn(f"{file}: {cause}, so nothing is judged. {remedy}.")
            elif plot is not None:
                plot_ppdu(*report.plotted, staged_plot)
        report.print()
    return _EXIT_VIOLATIONS if report.tally.violations else 0


class _Report:
    def __init__(self, recording: Recording, tally: Tally, rows: IO[str], as_json: bool) -> None:
        self.tally = tally
        #: The PPDU to plot, and its verdict on the mask.
        self.plotted: tuple[Measured, Outcome] | None = None
        self._recording = recording
        self._rows = rows
        self._as_json = as_json
        self._ppdus = 0
        self._skipped: list[Skipped] = []
        self._skipped_count = 0

    def add(self, found: Measured | Skipped) -> None:
        if isinstance(found, Skipped):
            self._skipped_count += 1
            if self._skipped_count <= MAX_FINDINGS_PER_RULE:
                self._skipped.append(found)
            return
        had_violations = bool(self.tally.violations)
        outcomes = self.tally.judge(found)
        is_longest = self.plotted is None or found.header.txtime > self.plotted[0].header.txtime
        if not had_violations and (is_longest or self.tally.violations):
            self.plotted = found, outcomes[Rule.SPECTRAL_MASK.label]
        row: dict[str, Any] = _row(found) | {"verdicts": outcomes}
        if self._as_json:
            self._rows.write(f"{',' if self._ppdus else ''}\n  {dumps(row)}")
        else:
            self._rows.write(_ROW.format(**row, cfo_khz=row["cfo_hz"] / 1e3, content=_content(found)))
        self._ppdus += 1

    def print(self) -> None:
        if self._as_json:
            opening, closing = '{"ppdus": [', "\n ]," + dumps(self._summary(), indent=1).removeprefix("{")
        else:
            recording = self._recording
            opening = f"{recording.length} samples at {recording.sample_rate_hz / 1e9:g}e9 a second; "
            opening += f"PPDUs: {self._ppdus}\n" + (f"\n{_HEADING}\n" if self._ppdus else "")
            closing = "\n".join(self._closing_lines())
        sys.stdout.write(opening)
        self._rows.seek(0)
        shutil.copyfileobj(self._rows, sys.stdout)
        print(closing)

    def _rules(self) -> list[dict[str, Any]]:
        counts = self.tally.counts
        return [
            {"rule": rule.label}
            | {outcome: counts[rule, outcome] for outcome in get_args(Outcome)}
            | {"source": self.tally.source(rule)}
            for rule in Rule
        ]

    def _summary(self) -> dict[str, Any]:
        return {
            "violations": [attrs.asdict(finding) for finding in self.tally.violations],
            "undecided": [attrs.asdict(finding) for finding in self.tally.undecided],
            "rules": self._rules(),
            "skipped": [
                {"start_sample": each.start_sample, "message": f"a PPDU {each.reason}"}
                for each in self._skipped
            ],
            "samples": self._recording.length,
            "sample_rate_hz": float(self._recording.sample_rate_hz),
            "carrier_hz": self.tally.carrier_hz,
            "format": FORMAT,
        }

    def _closing_lines(self) -> Iterator[str]:
        if self._skipped:
            yield f"\nSkipped: {self._skipped_count}"
            for each in self._skipped[:_SHOWN_PER_RULE]:
                yield f"  sample {each.start_sample}: a PPDU {each.reason}"
        yield f"\n{'Rule':<26}{'passed':>10}{'failed':>10}{'undecidable':>13}"
        rules = self._rules()
        for row in rules:
            yield "  {rule:<24}{passed:>10}{failed:>10}{undecidable:>13}".format(**row)
        if self.tally.undecided:
            yield "\nNot judged"
            yield from _finding_lines(self.tally.undecided)
        failures = sum(row["failed"] for row in rules)
        if not self._ppdus:
            yield "\nNothing is judged."
        else:
            yield f"\nViolations: {failures}" if failures else "\nNo violations."
        yield from _finding_lines(self.tally.violations)


def _row(ppdu: Measured) -> dict[str, Any]:
    header, accuracy, margin_db = ppdu.header, ppdu.accuracy, ppdu.spectrum.mask_margin_db()
    return {
        "start_sample": ppdu.start_sample,
        "mcs": header.mcs.number,
        "bytes": header.psdu_bytes,
        "psdu_hex": None if ppdu.psdu is None else ppdu.psdu.hex(),
        "evm_db": round(accuracy.evm_db.value, 2),
        "cfo_hz": round(accuracy.cfo_hz.value, 0) + 0.0,
        "clock_ppm": round(accuracy.clock_ppm.value, 2) + 0.0,
        "leakage_db": round(accuracy.leakage_db.value, 2),
        "mask_margin_db": None if margin_db is None else round(margin_db, 2),
        "failed_codewords": ppdu.failed_codewords,
        "scrambler_seed": header.seed,
        "training_units": header.training_units,
        "aggregation": header.is_aggregate,
    }


def _content(ppdu: Measured) -> str:
    if ppdu.psdu is None:
        return f"lost; failed codewords: {ppdu.failed_codewords}"
    return ppdu.psdu[:12].hex() + "..." * (len(ppdu.psdu) > 12)


def _finding_lines(findings: list[Finding]) -> Iterator[str]:
    shown: Counter[str] = Counter()
    for finding in findings:
        shown[finding.rule] += 1
        if shown[finding.rule] <= _SHOWN_PER_RULE:
            yield f"  sample {finding.start_sample}, {finding.rule}: {finding.message}"
    if max(shown.values(), default=0) > _SHOWN_PER_RULE:
        yield f"  These are the first {_SHOWN_PER_RULE} of each rule; --json lists more."
