"""`sixtyhop check`: judge a capture against 802.11ad and 802.11ay."""

import json as json_module
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Final

import attrs
from cyclopts import Parameter

from sixtyhop.association.protocols.messages import describe
from sixtyhop.cli.progress import progress_bar
from sixtyhop.mac.compliance.report import ApSummary, HostStamps, Report, check_capture
from sixtyhop.mac.compliance.sniffer import Stamps

EXIT_VIOLATIONS: Final = 1
_SHOWN_PER_RULE: Final = 5
_SHOWN_CONTENTS: Final = 10
_SHOWN_CHARACTERS: Final = 300


def check(
    capture: Path,
    *,
    station: str | None = None,
    timestamp: Stamps | None = None,
    tolerance_us: float = 0.0,
    json: Annotated[bool, Parameter(negative="")] = False,
) -> int:
    """Check a capture for compliance with 802.11ad and 802.11ay. Exits 1 if a rule is broken.

    Parameters
    ----------
    capture
        A pcap or pcapng file, with radiotap headers or bare 802.11 frames.
    station
        Judge only the frames that this MAC address sent.
    timestamp
        Which end of a PPDU the stamps mark; mixed is the start of sent frames and the end of received ones.
        By default, the one that fits the first frames best.
    tolerance_us
        The sniffer's timing error, on top of the resolution of its stamps.
        A host's jitter is estimated from the capture, and counts where it is larger.
    json
        Print one JSON value.
    """
    with progress_bar("Checking") as progress:
        report = check_capture(
            capture,
            station=station,
            timestamp=timestamp,
            tolerance_us=tolerance_us,
            describe=describe,
            progress=progress,
        )
    print(json_module.dumps(attrs.asdict(report), indent=2) if json else "\n".join(_lines(report)))
    return EXIT_VIOLATIONS if report.violations else 0


def _describe_ap(ap: ApSummary) -> str:
    features = {
        "ATI": ap.ati,
        "CBAP only": ap.cbap_only,
        "fragmented sweep": ap.fragmented_sweep,
        "Discovery Mode": ap.discovery_mode,
        f"cluster of up to {ap.cluster_members}": ap.cluster_members > 0,
    }
    parts = [
        f"interval {ap.beacon_interval_tu} TU",
        f"{ap.btis} BTIs of {ap.sectors} sectors in {ap.bti_us} us",
        f"A-BFT of {ap.abft_slots} slots x {ap.abft_frames} frames in {ap.abft_us} us",
        *(name for name, present in features.items() if present),
    ]
    channel = f" at {ap.frequency_mhz} MHz" if ap.frequency_mhz else ""
    return f"  {ap.bssid}{channel}: {', '.join(parts)}"


def _describe_stamps(stamps: HostStamps) -> Iterator[str]:
    drift = f"the clocks may drift {stamps.drift_ppm} ppm apart"
    if not stamps.loosened_rules:
        yield f"The stamps show no jitter; {drift}."
        return
    yield (
        f"The stamps are a host's, with a jitter of up to {stamps.jitter_us} us "
        f"(mostly within {stamps.usual_jitter_us} us); {drift}."
    )
    yield f"  Loosened by it: {', '.join(stamps.loosened_rules)}"
    yield f"  Left unchecked: {', '.join(stamps.unchecked_rules) or 'none'}"


def _lines(report: Report) -> Iterator[str]:
    yield (
        f"{report.frames} frames; {report.clock} stamps taken as '{report.timestamp}', "
        f"good to {report.tolerance_us} us"
    )
    if report.host_stamps is not None:
        yield from _describe_stamps(report.host_stamps)
    if report.aps:
        yield "\nAPs"
        yield from map(_describe_ap, report.aps)

    yield f"\n{'Rule':<26}{'passed':>10}{'failed':>10}{'undecidable':>13}"
    for each in report.rules:
        yield f"  {each.rule:<24}{each.passed:>10}{each.failed:>10}{each.undecidable:>13}"

    if report.extensions:
        yield "\nExtensions (not violations)"
        for used in report.extensions:
            yield f"  {used.extension}: {used.description}; {used.count} from frame {used.first_frame} on"
    if report.vendor_elements:
        yield "\nOur vendor element, as last sent"
        for sent in report.vendor_elements[:_SHOWN_CONTENTS]:
            content = sent.content[:_SHOWN_CHARACTERS] + "..." * (len(sent.content) > _SHOWN_CHARACTERS)
            yield f"  frame {sent.frame}, {sent.carrier} from {sent.sender}: {content}"
        if len(report.vendor_elements) > _SHOWN_CONTENTS:
            yield f"  and {len(report.vendor_elements) - _SHOWN_CONTENTS} more with --json"

    failures = sum(each.failed for each in report.rules)
    yield f"\nViolations: {failures}" if failures else "\nNo violations."
    shown: Counter[str] = Counter()
    for violation in report.violations:
        shown[violation.rule] += 1
        if shown[violation.rule] <= _SHOWN_PER_RULE:
            yield f"  frame {violation.frame}, {violation.rule}: {violation.message}"
    if max(shown.values(), default=0) > _SHOWN_PER_RULE:
        yield f"  These are the first {_SHOWN_PER_RULE} of each rule; --json lists more."
