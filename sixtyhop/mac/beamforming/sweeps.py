"""Sending and hearing sector sweeps, and the single frames that close them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sixtyhop.core.time import ceil_us, from_us
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.frames import control, edmg
from sixtyhop.mac.frames.fields import BROADCAST
from sixtyhop.mac.timing import SBIFS, SSW_CHIPS, SSW_FEEDBACK_CHIPS
from sixtyhop.mac.traces import Transmission
from sixtyhop.phy.mcs import CONTROL
from sixtyhop.phy.medium import EVERYONE, SILENT, Ppdu, Sweep
from sixtyhop.phy.propagation import QUASI_OMNI
from sixtyhop.phy.spectrum import to_db


class Heard(NamedTuple):
    """The best frame of a sweep. `snr` is linear, at a quasi-omni listener."""

    beam: int
    snr: float


class SweepFrame(NamedTuple):
    start: int
    end: int
    cdown: int
    antenna: int
    sector: int


def some_beams(beams: Sequence[int], count: int, keep: int | None, turn: int) -> tuple[int, ...]:
    """At most `count` beams, spread over all of them and including `keep`. Successive turns cover them all."""
    if count >= len(beams):
        return tuple(beams)
    step = -(-len(beams) // (count - (keep is not None)))
    return tuple(sorted({*beams[turn % step :: step], *(() if keep is None else (keep,))}))


def with_antenna_changes(radio: Radio, beams: Sequence[int], is_short: bool = False) -> tuple[int, ...]:
    """LBIFS, between antennas, is as long as one silent slot of a sweep. Of Short SSWs it takes two."""
    slots: list[int] = []
    for beam in beams:
        if slots and radio.antenna.sector_id(beam)[0] != radio.antenna.sector_id(slots[-1])[0]:
            slots += [SILENT] * (1 + is_short)
        slots.append(beam)
    return tuple(slots)


def send_sweep(
    bss: Bss,
    sender: Radio,
    receiver: Radio | None,
    slots: tuple[int, ...],
    start: int,
    frame_chips: int,
    encode: Callable[[SweepFrame], bytes],
    reserved_until: int = 0,
    duplex_group: int = 0,
) -> Sweep:
    addressee = EVERYONE if receiver is None else receiver.index
    sweep = Sweep(sender.index, addressee, slots, start, CONTROL, frame_chips, SBIFS)
    sweep.nav = max(0, reserved_until - sweep.end)
    sweep.keep_until += sweep.nav
    sweep.duplex_group = duplex_group
    bss.medium.send(sweep, bss.events.now)
    tap = bss.world.air_trace
    if tap.listeners:
        for slot, beam in enumerate(slots):
            if beam != SILENT:
                begins = start + slot * sweep.period
                frame = SweepFrame(
                    begins, begins + frame_chips, len(slots) - 1 - slot, *sender.antenna.sector_id(beam)
                )
                tap.fire(Transmission(begins, bss.channel, CONTROL, [encode(frame)]))
    return sweep


def send_ssw(
    bss: Bss,
    sender: Radio,
    receiver: Radio | None,
    slots: tuple[int, ...],
    start: int,
    reserved_until: int,
    answering: Heard | None = None,
    duplex_group: int = 0,
) -> Sweep:
    """An initiator's sweep, or with `answering` a responder's."""
    address = BROADCAST if receiver is None else receiver.address

    def encode(frame: SweepFrame) -> bytes:
        duration_us = ceil_us(reserved_until - frame.end)
        if answering is None or receiver is None:
            return control.initiator_ssw(
                address, sender.address, duration_us=duration_us, cdown=frame.cdown, sector=frame.sector,
                antenna=frame.antenna, total_sectors=len(slots) - slots.count(SILENT),
            )  # fmt: skip
        best_antenna, best_sector = receiver.antenna.sector_id(answering.beam)
        return control.responder_ssw(
            address, sender.address, duration_us=duration_us, cdown=frame.cdown, sector=frame.sector,
            antenna=frame.antenna, best_sector=best_sector, best_antenna=best_antenna, snr_db=to_db(answering.snr),
        )  # fmt: skip

    return send_sweep(bss, sender, receiver, slots, start, SSW_CHIPS, encode, reserved_until, duplex_group)


def uses_short_ssw(one: Radio, other: Radio) -> bool:
    """It names its ends by their AIDs, so they must be in one BSS."""
    home = one.agenda.home
    has_it = one.phy.is_edmg and other.phy.is_edmg and one.settings.short_ssw and other.settings.short_ssw
    return has_it and home is not None and home is other.agenda.home


def ssw_chips(sender: Radio, is_short: bool) -> int:
    """Of each frame of a sweep."""
    return from_us(sender.settings.short_ssw_us) if is_short else SSW_CHIPS


def send_short_ssw(
    bss: Bss,
    sender: Radio,
    receiver: Radio,
    slots: tuple[int, ...],
    start: int,
    best_cdown: int | None,
    duplex_group: int,
) -> Sweep:
    """An initiator's sweep, or with `best_cdown` a responder's. It reserves nothing, having no Duration."""

    def encode(frame: SweepFrame) -> bytes:
        return edmg.short_ssw(
            source_aid=sender.aid, destination_aid=receiver.aid, cdown=frame.cdown, bssid=bss.address,
            best_cdown=best_cdown,
        )  # fmt: skip

    return send_sweep(bss, sender, receiver, slots, start, ssw_chips(sender, True), encode, 0, duplex_group)


def hear_sweep(bss: Bss, sweep: Sweep, listeners: Sequence[Radio], frame_bytes: int) -> list[Heard | None]:
    if not listeners:
        return []
    medium = bss.medium
    snrs = medium.band.sweep_snr(sweep.sender, [listener.index for listener in listeners])
    levels = np.where(np.array(sweep.beams) == SILENT, 0.0, snrs[:, np.maximum(sweep.beams, 0)])
    results: list[Heard | None] = []
    for row, (listener, slot, snr) in enumerate(
        zip(listeners, levels.argmax(axis=1).tolist(), levels.max(axis=1).tolist(), strict=True)
    ):
        receiver = listener.receiver
        best: tuple[int, float] | None = None
        if listener.alive and receiver.decodes_slot(medium, sweep, slot, snr, frame_bytes):
            best = sweep.beams[slot], snr
        elif listener.alive and snr >= receiver.decoder.sweep_floor:
            others = levels[row].tolist()
            others[slot] = 0.0
            best = receiver.best_of_sweep(medium, sweep, others, frame_bytes)
        results.append(None if best is None else Heard(*best))
    return results


def send_feedback(
    bss: Bss,
    sender: Radio,
    receiver: Radio,
    beam: int,
    start: int,
    nav: int,
    heard: Heard,
    *,
    is_ack: bool = False,
    duplex_group: int = 0,
) -> Ppdu:
    """An SSW-Feedback or SSW-Ack that names the receiver's best sector."""
    ppdu = Ppdu(sender.index, receiver.index, beam, start, start + SSW_FEEDBACK_CHIPS, CONTROL, nav)
    ppdu.duplex_group = duplex_group
    bss.medium.send(ppdu, bss.events.now)
    tap = bss.world.air_trace
    if tap.listeners:
        antenna, sector = receiver.antenna.sector_id(heard.beam)
        mpdu = control.ssw_feedback(
            receiver.address, sender.address, best_sector=sector, best_antenna=antenna, snr_db=to_db(heard.snr),
            duration_us=ceil_us(nav), is_ack=is_ack,
        )  # fmt: skip
        tap.fire(Transmission(start, bss.channel, CONTROL, [mpdu]))
    return ppdu


def hears_feedback(bss: Bss, ppdu: Ppdu, listener: Radio) -> bool:
    snr = bss.medium.band.snr(ppdu.sender, ppdu.beam, listener.index, QUASI_OMNI)
    return listener.alive and listener.receiver.decodes(
        bss.medium, ppdu, QUASI_OMNI, snr, control.SSW_FEEDBACK_BYTES
    )
