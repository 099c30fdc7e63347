"""The transmitter tests. As in `check`, each PPDU passes a rule, fails it, or leaves it undecidable."""

from collections import Counter
from collections.abc import Iterator
from enum import Enum
from typing import Final, Literal, TypeAlias

import attrs

from sixtyhop.phy.mcs import Mcs
from sixtyhop.phy.waveforms.analysis import Measured
from sixtyhop.phy.waveforms.estimate import Estimate
from sixtyhop.phy.waveforms.impairments import ranged
from sixtyhop.phy.waveforms.spectral_mask import beyond_band

Outcome: TypeAlias = Literal["passed", "failed", "undecidable"]

MAX_FINDINGS_PER_RULE: Final = 1000
_UNCONFIRMED: Final = "unconfirmed"
#: For MCS 0-12. We know of none for the extended MCSs.
_EVM_LIMITS_DB: Final = (-6, -6, -7, -9, -10, -12, -11, -12, -13, -15, -19, -20, -21)
_OFFSET_LIMIT_PPM: Final = 20
_LEAKAGE_LIMIT_DB: Final = -23


class Rule(Enum):
    """Each with the source of its limit."""

    EVM = "evm", _UNCONFIRMED
    SPECTRAL_MASK = "spectral-mask", "two public MATLAB scripts"
    FREQUENCY_OFFSET = "frequency-offset", _UNCONFIRMED
    CLOCK_OFFSET = "clock-offset", _UNCONFIRMED
    CARRIER_LEAKAGE = "carrier-leakage", _UNCONFIRMED

    @property
    def label(self) -> str:
        return self.value[0]


@attrs.frozen(kw_only=True)
class Limits:
    """Only the mask's limits are confirmed. The others fail a PPDU only if the user sets them.

    Parameters
    ----------
    max_evm_db
        Fail a PPDU whose EVM is higher, at any MCS.
    max_offset_ppm
        Fail a PPDU whose carrier or chip clock is further off.
    max_leakage_db
        Fail a PPDU whose carrier leakage is higher, against its power.
    strict
        Let the built-in limits on those fail a PPDU too, although they are unconfirmed.
    """

    max_evm_db: float | None = ranged(None, -100, 0)
    max_offset_ppm: float | None = ranged(None, 0, 1000)
    max_leakage_db: float | None = ranged(None, -100, 0)
    strict: bool = False


@attrs.frozen
class Finding:
    rule: str
    start_sample: int
    message: str


@attrs.define
class Tally:
    """Counts the verdicts on each rule, and keeps the first findings of each."""

    limits: Limits
    carrier_hz: float
    counts: Counter[tuple[Rule, Outcome]] = attrs.field(factory=Counter)
    violations: list[Finding] = attrs.field(factory=list)
    undecided: list[Finding] = attrs.field(factory=list)

    def judge(self, ppdu: Measured) -> dict[str, Outcome]:
        outcomes = {}
        for rule, outcome, message in self._verdicts(ppdu):
            outcomes[rule.label] = outcome
            self.counts[rule, outcome] += 1
            if outcome != "passed" and self.counts[rule, outcome] <= MAX_FINDINGS_PER_RULE:
                findings = self.violations if outcome == "failed" else self.undecided
                findings.append(Finding(rule.label, ppdu.start_sample, message))
        return outcomes

    def source(self, rule: Rule) -> str:
        return rule.value[1] if self._own_limit(rule) is None else "the user"

    def _own_limit(self, rule: Rule) -> float | None:
        return {
            Rule.EVM: self.limits.max_evm_db,
            Rule.FREQUENCY_OFFSET: self.limits.max_offset_ppm,
            Rule.CLOCK_OFFSET: self.limits.max_offset_ppm,
            Rule.CARRIER_LEAKAGE: self.limits.max_leakage_db,
        }.get(rule)

    def _verdicts(self, ppdu: Measured) -> Iterator[tuple[Rule, Outcome, str]]:
        accuracy, mcs = ppdu.accuracy, ppdu.header.mcs
        evm = f"the EVM at MCS {mcs.name} is {accuracy.evm_db.value:.1f} dB"
        yield self._against(Rule.EVM, accuracy.evm_db, _evm_limit_db(mcs), "dB", evm)
        yield (Rule.SPECTRAL_MASK, *_mask_verdict(ppdu))
        for rule, name, offset in (
            (Rule.FREQUENCY_OFFSET, "carrier", accuracy.cfo_hz.times(1e6 / self.carrier_hz)),
            (Rule.CLOCK_OFFSET, "chip clock", accuracy.clock_ppm),
        ):
            said = f"the {name} is {offset.value:+.1f} ppm off"
            yield self._against(rule, offset.magnitude(), _OFFSET_LIMIT_PPM, "ppm", said)
        leakage = f"the carrier leakage is {accuracy.leakage_db.value:.1f} dB"
        yield self._against(Rule.CARRIER_LEAKAGE, accuracy.leakage_db, _LEAKAGE_LIMIT_DB, "dB", leakage)

    def _against(
        self, rule: Rule, estimate: Estimate, built_in: float | None, unit: str, said: str
    ) -> tuple[Rule, Outcome, str]:
        own = self._own_limit(rule)
        limit = built_in if own is None else own
        if limit is None:
            return rule, "undecidable", f"{said}, and no limit is known"
        outcome, message = _verdict(estimate, limit, f"{said}, and the limit is {limit:g} {unit}")
        if outcome == "failed" and own is None and not self.limits.strict:
            return rule, "undecidable", f"{message}; that limit is unconfirmed, and fails only with --strict"
        return rule, outcome, message


def _evm_limit_db(mcs: Mcs) -> float | None:
    return None if mcs.is_extended else _EVM_LIMITS_DB[int(mcs.number)]


def _mask_verdict(ppdu: Measured) -> tuple[Outcome, str]:
    if ppdu.spectrum.mask_margin_db() is None:
        return "undecidable", beyond_band(ppdu.spectrum.usable_hz)
    excess, offset_hz = ppdu.spectrum.mask_excess()
    side = "above" if excess.value > 0 else "below"
    return _verdict(
        excess, 0, f"the spectrum is {abs(excess.value):.1f} dB {side} the mask at {offset_hz / 1e9:+.2f} GHz"
    )


def _verdict(estimate: Estimate, limit: float, said: str) -> tuple[Outcome, str]:
    if estimate.high <= limit:
        return "passed", said
    if estimate.low > limit:
        return "failed", said
    why = estimate.why_low if estimate.value > limit else estimate.why_high
    return "undecidable", f"{said}; {why or 'this PPDU is too short or too noisy to tell'}"
