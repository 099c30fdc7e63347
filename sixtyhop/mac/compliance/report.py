"""Checks a capture file, and reports what was found."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Final, get_args

import attrs

from sixtyhop.core.errors import InputError, warn
from sixtyhop.mac.capture.radiotap import Record
from sixtyhop.mac.capture.reader import CaptureReader
from sixtyhop.mac.compliance.airtime import SIFS, abft_slot_time
from sixtyhop.mac.compliance.bands import Bands
from sixtyhop.mac.compliance.checker import Checker, SeenAp
from sixtyhop.mac.compliance.frame import read_header, show
from sixtyhop.mac.compliance.jitter import Jitter
from sixtyhop.mac.compliance.ledger import Ledger, Violation
from sixtyhop.mac.compliance.rules import Rule
from sixtyhop.mac.compliance.sniffer import Sniffer, Stamps, study
from sixtyhop.mac.compliance.unstated import UnstatedModes

FORMAT: Final = 1
_STUDIED_RECORDS: Final = 5000
_STUDIED_BYTES: Final = 1 << 24
#: A wrong idea of the stamps moves frames of different lengths by different times, which these rules feel.
_TELLING_RULES: Final = (Rule.SIFS, Rule.MBIFS, Rule.ABFT_SLOT, Rule.BEACON_INTERVAL)
#: Up to this share of the frames can pass those rules under the wrong idea.
_CHANCE_SHARE: Final = 0.005
#: A meaning of the stamps that passes this share of what the best passes may be the true one.
_CLOSE_SHARE: Final = 0.9
_TIMED_RULES: Final = (
    Rule.TSF, Rule.SBIFS, Rule.MBIFS, Rule.SIFS, Rule.BRPIFS, Rule.FRAME_SPACING, Rule.DURATION, Rule.ABFT_SLOT,
    Rule.ALLOCATION, Rule.TRUNCATION, Rule.GRANT, Rule.TXOP, Rule.CF_END, Rule.REVERSE_DIRECTION,
    Rule.PPDU_TIME, Rule.REFUSAL_WAIT,
)  # fmt: skip


@attrs.frozen
class RuleCount:
    rule: str
    passed: int
    failed: int
    undecidable: int
    source: str


@attrs.frozen
class ExtensionCount:
    extension: str
    count: int
    first_frame: int
    description: str


@attrs.frozen
class VendorContent:
    """The latest of our content that a station sent in one kind of frame."""

    sender: str
    carrier: str
    frame: int
    content: str


@attrs.frozen
class ApSummary:
    """Counts are of what was seen; settings are those of the latest beacon."""

    bssid: str
    frequency_mhz: int | None
    beacon_interval_tu: int
    btis: int
    beacons: int
    sectors: int
    bti_us: float
    abft_slots: int
    abft_frames: int
    abft_us: float
    ati: bool
    cbap_only: bool
    fragmented_sweep: bool
    discovery_mode: bool
    cluster_members: int


@attrs.frozen
class HostStamps:
    """What the capture shows of stamps that no radio time backs. Each figure is the largest of any stretch."""

    #: The most by which a stamp was seen to be late, and what holds for about nine in ten. 0 for exact stamps.
    jitter_us: float
    usual_jitter_us: float
    #: Allowed between an AP's clock and the stamps.
    drift_ppm: int
    #: Rules that hold only to within the tolerance, and those of which the jitter left no instance decidable.
    loosened_rules: list[str]
    unchecked_rules: list[str]


@attrs.frozen
class Report:
    format: int
    frames: int
    timestamp: Stamps
    clock: str
    tolerance_us: float
    #: At most `MAX_VIOLATIONS_PER_RULE` of each rule; `rules` counts them all.
    violations: list[Violation]
    rules: list[RuleCount]
    extensions: list[ExtensionCount]
    aps: list[ApSummary]
    vendor_elements: list[VendorContent]
    #: None where the radio, or sixtyhop, has timed the frames.
    host_stamps: HostStamps | None = None


def check_capture(
    path: Path,
    *,
    station: str | None = None,
    timestamp: Stamps | None = None,
    tolerance_us: float = 0.0,
    describe: Callable[[bytes], str] = bytes.hex,
    progress: Callable[[float], None] | None = None,
) -> Report:
    """Judge every frame of a capture, or only those that `station` sent.

    `timestamp` says what the stamps mark; without it, the first frames tell. `tolerance_us` is added to the
    stamps' resolution. `describe` turns the content of our vendor element into words.
    """
    if not (math.isfinite(tolerance_us) and tolerance_us >= 0):
        raise InputError(f"the tolerance is {tolerance_us} us", "Give a number of 0 or more")
    address = None if station is None else _read_address(station)
    reader, bands = CaptureReader(path), Bands()
    batches = filter(None, map(bands.keep_dmg, _batches(reader, progress)))
    opening = next(batches, [])
    lacks_stamps = any(record.time_ns is None for record in opening)
    sniffer = study(opening, tolerance_us)
    sniffer.stamps = timestamp or "start"
    unstated = UnstatedModes(sniffer)
    unstated.mark(opening)
    _look_for_reverse_grants(opening, sniffer)
    jitter = Jitter(sniffer, knows_stamps=timestamp is not None) if sniffer.is_stamped_by_host else None
    if jitter is not None:
        jitter.study(opening)
    if not sniffer.has_jitter:
        sniffer.stamps = _settle_stamps(opening, sniffer, timestamp)
    checker = Checker(sniffer, address)
    for batch in chain([opening], batches):
        if batch is not opening:
            unstated.mark(batch)
            _look_for_reverse_grants(batch, sniffer)
            if jitter is not None:
                jitter.study(batch)
        for record in batch:
            checker.feed(record)
        batch.clear()  # so that two are never held at once
    checker.finish()
    if jitter is not None:
        jitter.habits.report(checker.ledger, sniffer)

    report = _report(checker, jitter, reader.count, describe)
    bands.settle(path)
    unstated.settle(path)
    if address is not None and not any(
        each.passed or each.failed or each.undecidable for each in report.rules
    ):
        raise InputError(f"{show(address)} sent none of its frames", "Check the address of --station", path)
    if checker.steps_back:
        warn(f"{path}: time runs backwards in {checker.steps_back} places; each part was checked alone")
    if lacks_stamps:
        warn(f"{path}: some frames have no time stamp; only their layout was checked")
    if not reader.count:
        warn(f"{path}: the capture holds no frames")
    return report


def _read_address(text: str) -> bytes:
    digits = re.sub(r"[-:.\s]", "", text)
    if not re.fullmatch(r"[0-9a-fA-F]{12}", digits):
        raise InputError(f"'{text}' is not a MAC address", "Write it like 02:00:00:00:00:01")
    return bytes.fromhex(digits)


def _batches(reader: CaptureReader, progress: Callable[[float], None] | None) -> Iterator[list[Record]]:
    batch, size = [], 0
    for record in reader:
        batch.append(record)
        size += len(record.octets)
        if len(batch) == _STUDIED_RECORDS or size > _STUDIED_BYTES:
            if progress is not None:
                progress(reader.share_read())
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _look_for_reverse_grants(batch: Sequence[Record], sniffer: Sniffer) -> None:
    """Ahead of the rules, since the grant before a reply may have been missed."""
    if not (sniffer.shows_reverse_grants or sniffer.is_ours):
        headers = (read_header(0, each.octets, each.length) for each in batch if len(each.octets) > 24)
        sniffer.shows_reverse_grants = any(header.sets_reverse_bit for header in headers)


def _settle_stamps(opening: Sequence[Record], sniffer: Sniffer, given: Stamps | None) -> Stamps:
    """Take the meaning of the stamps under which most of the opening frames keep time; "start" on a tie."""

    def tried(stamps: Stamps) -> Ledger:
        trial = Checker(attrs.evolve(sniffer, stamps=stamps))
        for record in opening:
            trial.feed(record)
        trial.finish()
        return trial.ledger

    if sniffer.is_ours and given in (None, "start"):
        return "start"
    ledgers = {stamps: tried(stamps) for stamps in get_args(Stamps)}
    scores = {
        stamps: sum(each.passes[rule.label] for rule in _TELLING_RULES) for stamps, each in ledgers.items()
    }
    # Under coarse stamps nearly everything passes, and a few frames may keep time by chance. Then the stations
    # get the benefit of the doubt. So they do where the modes of 802.11ay leave few times known.
    is_unsure = sniffer.tolerance > SIFS or max(scores.values()) < len(opening) * _CHANCE_SHARE
    is_unsure |= any(record.may_be_edmg for record in opening)
    likely = [
        stamps for stamps in scores if is_unsure or scores[stamps] >= _CLOSE_SHARE * max(scores.values())
    ]
    best = max(likely, key=lambda stamps: (-ledgers[stamps].failures.total(), scores[stamps]))
    if given is not None and scores[best] > 2 * scores[given]:
        warn(f"the frames keep time better with --timestamp {best} than with --timestamp {given}")
    return given or best


def _summarise(bssid: bytes, seen: SeenAp) -> ApSummary:
    settings = seen.latest.settings
    return ApSummary(
        bssid=show(bssid),
        frequency_mhz=seen.latest.first.frequency_mhz,
        beacon_interval_tu=settings.interval_tu,
        btis=seen.btis,
        beacons=seen.beacons,
        sectors=seen.highest_cdown + 1,
        bti_us=round(seen.longest_bti, 1),
        abft_slots=settings.abft_slots,
        abft_frames=settings.abft_frames,
        abft_us=round(settings.abft_slots * abft_slot_time(settings.abft_frames), 1),
        ati=settings.ati,
        cbap_only=settings.cbap_only,
        fragmented_sweep=settings.fragmented,
        discovery_mode=settings.discovery,
        cluster_members=settings.cluster_members,
    )


def _state(jitter: Jitter, checker: Checker) -> HostStamps:
    ledger, is_loose = checker.ledger, checker.sniffer.has_jitter
    labels = [rule.label for rule in _TIMED_RULES if is_loose]
    unchecked = [
        label
        for label in labels
        if ledger.doubts[label] and not (ledger.passes[label] or ledger.failures[label])
    ]
    return HostStamps(
        jitter_us=round(jitter.worst, 1),
        usual_jitter_us=round(jitter.usual, 1),
        drift_ppm=round(1e6 * max(jitter.drift, checker.sniffer.drift)),
        loosened_rules=[label for label in labels if label not in unchecked],
        unchecked_rules=unchecked,
    )


def _report(checker: Checker, jitter: Jitter | None, frames: int, describe: Callable[[bytes], str]) -> Report:
    ledger, extensions, sniffer = checker.ledger, checker.extensions, checker.sniffer
    return Report(
        format=FORMAT,
        frames=frames,
        timestamp=sniffer.stamps,
        clock="radiotap TSFT" if sniffer.uses_tsft else "record",
        tolerance_us=round(sniffer.tolerance if jitter is None else jitter.tolerance, 3),
        violations=sorted(ledger.violations, key=lambda violation: violation.frame),
        rules=[
            RuleCount(name, ledger.passes[name], ledger.failures[name], ledger.doubts[name], source)
            for name, source in (rule.value for rule in Rule)
        ],
        extensions=[
            ExtensionCount(each.label, count, extensions.first_frames[each], each.description)
            for each, count in extensions.counts.items()
        ],
        aps=[_summarise(bssid, seen) for bssid, seen in sorted(checker.aps.items())],
        vendor_elements=[
            VendorContent(show(sender), carrier, number, "; ".join(map(describe, contents)))
            for (sender, carrier), (number, contents) in sorted(extensions.contents.items())
        ],
        host_stamps=None if jitter is None else _state(jitter, checker),
    )
