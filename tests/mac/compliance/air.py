"""Builds captures from the encoders: a network that keeps every rule, and the ways that sniffers see it."""

import math
import random
import struct
import zlib

import attrs

from sixtyhop.core.time import CHIPS_PER_US, from_us
from sixtyhop.mac.capture.writer import CaptureWriter
from sixtyhop.mac.frames import action, beacon, control, data, elements, management
from sixtyhop.mac.frames.data import Addressing
from sixtyhop.mac.frames.elements import Allocation
from sixtyhop.mac.frames.fields import BROADCAST, with_more_data
from sixtyhop.mac.frames.management import Header
from sixtyhop.phy.edmg import SHORT_SSW_BYTES
from sixtyhop.phy.mcs import Mcs, find_mcs
from sixtyhop.phy.spectrum import CENTRE_MHZ

AP, STA, RELAY, CLIENT, GUEST = (bytes([2, 0, 0, 0, 0, last]) for last in range(1, 6))
INTERVAL_US = 102400
VENDOR = elements.vendor(b"\x01\x01")


def mode_of(mcs):
    """From a mode, or from the number of one of 802.11ad."""
    return mcs if isinstance(mcs, Mcs) else find_mcs(mcs)


def number_of(mcs):
    return mode_of(mcs).number


def airtime_us(octets, mcs=0, training_units=0):
    return mode_of(mcs).txtime(octets, training_units) / CHIPS_PER_US


SSW_US, FEEDBACK_US = airtime_us(26), airtime_us(28)
SLOT_US = 0.1 + 8 * SSW_US + 7 + 9 + FEEDBACK_US + 9


def without_fcs(mpdu):
    return mpdu if len(mpdu) == SHORT_SSW_BYTES else mpdu[:-4]


def patched(mpdu, offset, octets):
    """The frame with some octets replaced or appended, and a right FCS."""
    content = mpdu[:-4][:offset] + octets + mpdu[:-4][offset + len(octets) :]
    return content + struct.pack("<I", zlib.crc32(content))


@attrs.define
class Sent:
    start_us: float
    end_us: float
    channel: int
    mcs: float | Mcs
    mpdus: list
    training_units: int


@attrs.define
class Air:
    """One BSS. `now` is the last frame's end on the AP's TSF, which is `clock_us` behind the capture."""

    ap: bytes = AP
    channel: int = 2
    clock_us: float = 5000.25
    now: float = 0.0
    abft_start: float = 0.0
    sent: list = attrs.Factory(list)

    def send(self, *mpdus, gap=20.0, mcs=0, training_units=0):
        size = len(mpdus[0]) if len(mpdus) == 1 else sum(4 + data.padded(len(each)) for each in mpdus)
        size -= -len(mpdus[-1]) % 4 * (len(mpdus) > 1)
        start = self.now + gap
        self.now = start + airtime_us(size, mcs, training_units)
        times = (start + self.clock_us, self.now + self.clock_us)
        self.sent.append(Sent(*times, self.channel, mcs, list(mpdus), training_units))
        return self

    def at(self, tsf_us):
        self.now = tsf_us
        return self

    def bti(self, start_us=0, cdowns=(3, 2, 1, 0), gap=1.0, extra_us=0, tsf_error_us=0, mcs=0, **settings):
        settings.setdefault("cbap_only", True)
        size = len(beacon.dmg_beacon(self.ap, duration_us=0, tsf_us=0, cdown=0, sector=0, **settings))
        self.now = start_us - gap
        for index, cdown in enumerate(cdowns):
            left = math.ceil((len(cdowns) - 1 - index) * (airtime_us(size, mcs) + gap)) + extra_us
            tsf = int(self.now + gap) + tsf_error_us
            frame = beacon.dmg_beacon(
                self.ap, duration_us=left, tsf_us=tsf, cdown=cdown, sector=index, **settings
            )
            self.send(frame, gap=gap, mcs=mcs)
        self.abft_start = self.now + 9
        return self.at(self.abft_start + 8 * SLOT_US)

    def abft(self, station=STA, slot=2, late_us=0.0, feedback_late_us=0.0):
        dti, start = self.now, self.abft_start + slot * SLOT_US
        self.at(start + late_us - 1)
        for index in range(8):
            left = max(0, math.ceil(start + SLOT_US - self.now - 1 - SSW_US))
            sweep = {"cdown": 7 - index, "sector": index, "best_sector": 1, "snr_db": 9}
            self.send(control.responder_ssw(self.ap, station, duration_us=left, **sweep), gap=1)
        self.at(start + SLOT_US - 9 - FEEDBACK_US)
        self.send(control.ssw_feedback(station, self.ap, best_sector=1, snr_db=9), gap=feedback_late_us)
        return self.at(dti)

    def sweep(self, ra, ta, *, first_gap=20, responder=False, cdowns=(3, 2, 1, 0), gap=1.0, extra_us=0):
        for index, cdown in enumerate(cdowns):
            fields = {"duration_us": math.ceil(cdown * (SSW_US + 1) + 9) + extra_us, "cdown": cdown}
            if responder:
                frame = control.responder_ssw(ra, ta, sector=index, best_sector=0, snr_db=9, **fields)
            else:
                frame = control.initiator_ssw(ra, ta, sector=index, total_sectors=len(cdowns), **fields)
            self.send(frame, gap=gap if index else first_gap)
        return self

    def sls(self, station=STA, gaps=(9, 9, 9), feedback_duration_us=28):
        self.sweep(self.ap, station).sweep(station, self.ap, first_gap=gaps[0], responder=True)
        heard = {"best_sector": 1, "snr_db": 9}
        self.send(
            control.ssw_feedback(self.ap, station, duration_us=feedback_duration_us, **heard), gap=gaps[1]
        )
        return self.send(control.ssw_feedback(station, self.ap, is_ack=True, **heard), gap=gaps[2])

    def brp(self, station=STA, gap=10):
        self.send(action.brp(Header(self.ap, station, self.ap), initiator=True, rx_training_units=4))
        reply = action.brp(Header(station, self.ap, self.ap), initiator=False, rx_train_response=True)
        return self.send(reply, gap=gap, training_units=4)

    def manage(self, build, ra, ta, *arguments, acked=True, mcs=0, **keywords):
        header = Header(ra, ta, self.ap, len(self.sent), 17 if mcs == 0 else 7)
        self.send(build(header, *arguments, **keywords), mcs=mcs)
        return self.send(control.ack(ta), gap=3, mcs=mcs) if acked else self

    def request(self, station=STA, *, to=None, on_behalf_of=None, max_ampdu_bytes=262143, **more):
        capabilities = elements.dmg_capabilities(on_behalf_of or station, max_ampdu_bytes=max_ampdu_bytes)
        return self.manage(
            management.association_request,
            to or self.ap,
            station,
            ssid=b"x",
            capabilities=capabilities,
            **more,
        )

    def respond(self, station=STA, aid=1, *, sender=None, **more):
        own = {"capabilities": elements.dmg_capabilities(self.ap), "operation": elements.dmg_operation()}
        return self.manage(
            management.association_response, station, sender or self.ap, aid=aid, **own, **more
        )

    def announce(self, station, *allocations, sender=None, **more):
        fields = {"tsf_us": int(self.now), "interval_tu": 100}
        schedule = elements.extended_schedule(allocations)
        return self.manage(action.announce, station, sender or self.ap, elements=schedule, **fields, **more)

    def data(
        self, ra=None, ta=STA, *, numbers=(0,), octets=1500, mcs=12, gap=20, duration_us=7, sifs=3,
        reply_mcs=4, reply_duration_us=0, four=False, amsdu=False,
    ):  # fmt: skip
        ra = ra or self.ap
        addressing = (
            Addressing.FOUR_ADDRESS if four else Addressing.TO_AP if ra == self.ap else Addressing.FROM_AP
        )
        fields = {"addressing": addressing, "bssid": self.ap, "duration_us": duration_us, "amsdu": amsdu}
        msdus = [data.blank_msdu(octets)]
        self.send(
            *(data.qos_data(ra, ta, msdus, sequence=each, **fields) for each in numbers), gap=gap, mcs=mcs
        )
        if len(numbers) == 1:
            reply = control.ack(ta, duration_us=reply_duration_us)
        else:
            reply = control.block_ack(ta, ra, start=numbers[0], bitmap=1, duration_us=reply_duration_us)
        return self if sifs is None else self.send(reply, gap=sifs, mcs=reply_mcs)

    def protect(self, station=STA, duration_us=40):
        self.send(control.rts(self.ap, station, duration_us=duration_us))
        return self.send(control.dmg_cts(station, self.ap, duration_us=max(duration_us - 17, 0)), gap=3)

    def poll(self, station=STA, aid=1):
        self.send(control.poll(station, self.ap, duration_us=19))
        return self.send(
            control.spr(self.ap, station, source_aid=aid, destination_aid=0, allocation_us=300), gap=3
        )

    def grant(
        self, ra=STA, ends=(1, 0), length_us=300, *, ta=None, duration_us=22, acked=True, gap=3, **more
    ):
        """With the default Duration, the allocation starts SIFS after the Grant Ack."""
        ta = ta or self.ap
        given = {"source_aid": ends[0], "destination_aid": ends[1], "allocation_us": length_us}
        self.send(control.grant(ra, ta, duration_us=duration_us, **given, **more), gap=gap)
        if acked and ra != BROADCAST:
            self.send(control.grant_ack(ta, ra, duration_us=max(duration_us - 18, 0)), gap=3)
        return self

    def cf_end(self, ra=None, ta=STA, *, duration_us=0, gap=3, mcs=0):
        frame = patched(control.cf_end(ra or self.ap, ta), 2, struct.pack("<H", duration_us))
        return self.send(frame, gap=gap, mcs=mcs)

    def ask_for_time(self):
        """Sets More Data in the response that was sent last."""
        self.sent[-1].mpdus = [with_more_data(self.sent[-1].mpdus[0])]
        return self

    def scheduled_bti(self, start_us=0, **settings):
        """An ATI from 2 to 3 ms, CBAPs of 1 ms at 4 and 54 ms, and time for polling at 35 and 85 ms."""
        cbap = Allocation(255, 255, start_us + 4000, 1000, 2, 50000, cbap=True)
        polling = Allocation(255, 255, start_us + 35000, 2000, 2, 50000, truncatable=True)
        ati = elements.next_dmg_ati(start_us=start_us + 2000, duration_us=1000)
        listed = elements.extended_schedule([cbap, polling]) + ati + VENDOR
        return self.bti(start_us, cbap_only=False, ati=True, elements=listed, **settings).at(start_us + 2000)


def contention_bss(air):
    """A cold start: training, joining, a refusal and its comeback time, and data under EDCA."""
    air.bti(elements=VENDOR).abft().abft(GUEST, slot=7).request().respond().sls().brp()
    air.manage(action.addba_request, air.ap, STA, start=0).manage(action.addba_response, STA, air.ap)
    air.request(GUEST).respond(GUEST, status=30, comeback_tu=50)
    for interval in (1, 2):
        air.data(numbers=range(4090, 4100)).data(STA, air.ap).protect().data(gap=3)
        air.data(sifs=None).data(gap=30).data(mcs=1, reply_mcs=1).manage(
            action.vendor_action, air.ap, STA, b"1"
        )
        air.bti(interval * INTERVAL_US, elements=VENDOR * interval)
    return air.request(GUEST, mcs=1).respond(GUEST, aid=2, mcs=1).data(ta=GUEST)


def scheduled_bss(air, intervals=4):
    """A warm start: Announce frames, pseudo-static, truncated and dynamic SPs, a relay, and a fragmented sweep."""
    station, relay, client = (air.ap[:5] + bytes([air.ap[5] + step]) for step in (1, 2, 3))
    for index in range(intervals):
        start = index * INTERVAL_US
        air.scheduled_bti(start, sweep_span=2, cdowns=((6, 5, 4, 3), (2, 1, 0))[index % 2])
        first, second = (10000, 20000) if index < 2 else (20000, 10000)
        if index % 2 == 0:
            spans = [(1, 0, first), (2, 0, second), (3, 2, 30000)]
            own, up, hop = (
                Allocation(*ends, start + at, 2000, 2, 50000, pseudo_static=True, truncatable=ends == [2, 0])
                for *ends, at in spans
            )
            air.announce(station, own).announce(relay, up, hop).announce(client, hop, sender=relay)
        air.at(start + 4000).manage(action.vendor_public_action, air.ap, GUEST, VENDOR).sweep(
            BROADCAST, relay
        )
        air.request(relay, on_behalf_of=GUEST).respond(relay, status=17)
        for block in (start, start + 50000):
            air.at(block + first).data(ta=station, numbers=range(8), gap=0).data(station, air.ap, gap=3)
            air.sls(station).brp(station)
            air.at(block + second).data(ta=relay, four=True, gap=0).data(ta=relay, four=True, gap=3)
            if index % 2 == 0:
                air.ask_for_time().cf_end(ta=relay).grant(station).data(ta=station, gap=3)
                air.at(block + second + 500).grant(relay, (2, 0)).data(ta=relay, four=True, gap=3)
            air.at(block + 30000).data(relay, client, four=True, numbers=range(3), gap=0)
            air.at(block + 35000).poll(station).grant(station, duration_us=322).data(ta=station, gap=3)
            air.at(block + 35500).grant(relay, (3, 2), duration_us=58).grant(client, (3, 2), ta=relay)
            air.data(relay, client, four=True, gap=3)
    return air


def lawful_network():
    """Two BSSs on one channel, whose frames overlap, and a third on another."""
    airs = [
        contention_bss(Air()),
        scheduled_bss(Air(bytes([2, 0, 0, 0, 1, 0]), clock_us=5100.5)),
        scheduled_bss(Air(bytes([2, 0, 0, 0, 2, 0]), channel=3, clock_us=35000)),
    ]
    return [each for air in airs for each in air.sent]


def write_own(path, sent, snap_bytes=128):
    with path.open("wb") as file:
        writer = CaptureWriter(file, snap_bytes)
        for each in sorted(sent, key=lambda each: each.start_us):
            time, mcs = from_us(each.start_us), mode_of(each.mcs)
            writer.write(time, each.channel, mcs, each.mpdus, training_units=each.training_units)
    return path


def thin(path, loss, seed):
    """Delete records from one of our captures, as an editor would: the others keep their numbers."""
    octets, draws, kept, position = path.read_bytes(), random.Random(seed), [], 0
    while position < len(octets):
        kind, length = struct.unpack_from("<II", octets, position)
        if kind != 6 or draws.random() >= loss:
            kept.append(octets[position : position + length])
        position += length
    path.write_bytes(b"".join(kept))
    return path


@attrs.frozen
class Sniffer:
    """Writes a classic pcap file as another tool would."""

    stamps: str = "start"
    step_ns: int = 1
    order: str = "<"
    radiotap: bool = True
    mcs: bool = True
    fcs: bool = True
    aggregates: bool = True
    snap_bytes: int = 65535
    loss: float = 0.0
    skip: float = 0.0
    drift: float = 0.0
    host_delay_us: float = 0.0
    seed: int = 0

    def write(self, path, sent):
        draws = random.Random(self.seed)
        ticks_per_s, magic = (10**6, 0xA1B2C3D4) if self.step_ns == 1000 else (10**9, 0xA1B23C4D)
        parts = [struct.pack(f"{self.order}IHHiIII", magic, 2, 4, 0, 0, 65535, 127 if self.radiotap else 105)]
        ordered = sorted(sent, key=self._stamp_us)
        for reference, each in enumerate(ordered[int(self.skip * len(ordered)) :]):
            time_ns = int(1000 * self._stamp_us(each) * (1 + self.drift)) // self.step_ns * self.step_ns
            for mpdu in each.mpdus:
                if draws.random() >= self.loss:
                    header, mpdu = (
                        self._header(each, reference, time_ns),
                        mpdu if self.fcs else without_fcs(mpdu),
                    )
                    kept = header + mpdu[: self.snap_bytes]
                    stamp_ns = (
                        1_700_000_000 * 10**9 + time_ns + int(1000 * draws.random() * self.host_delay_us)
                    )
                    stamp = divmod(stamp_ns * ticks_per_s // 10**9, ticks_per_s)
                    parts += struct.pack(f"{self.order}IIII", *stamp, len(kept), len(header + mpdu)), kept
        path.write_bytes(b"".join(parts))
        return path

    def _is_received(self, sent):
        return self.stamps == "end" or (self.stamps == "mixed" and sent.mpdus[0][9:10] > b"\1")

    def _stamp_us(self, sent):
        return sent.end_us if self._is_received(sent) else sent.start_us

    def _header(self, sent, reference, time_ns):
        if not self.radiotap:
            return b""
        present, fields = (
            0x0B,
            struct.pack("<QBxHH", time_ns // 1000, 16 * self.fcs, CENTRE_MHZ[sent.channel], 0),
        )
        if self._is_received(sent):
            present, fields = present | 1 << 5, fields + b"\xc0"
        if self.mcs:
            present, fields = present | 1 << 19, fields + bytes([2, 0, number_of(sent.mcs)])
        if self.aggregates and len(sent.mpdus) > 1:
            present, fields = (
                present | 1 << 20,
                fields + bytes(-len(fields) % 4) + struct.pack("<Q", reference),
            )
        return struct.pack("<HHI", 0, 8 + len(fields), present) + fields
