import io
import subprocess

import pytest

from sixtyhop.core.errors import InputError
from sixtyhop.mac.capture.reader import CaptureReader
from sixtyhop.mac.capture.writer import CaptureWriter
from sixtyhop.mac.frames import beacon, control, data, elements
from sixtyhop.phy.edmg import edmg_mcs
from sixtyhop.phy.mcs import CONTROL, duplicated, find_mcs

AP, STA = bytes([2, 0, 0, 0, 0, 1]), bytes([2, 0, 0, 0, 0, 2])
BEACON = beacon.dmg_beacon(
    AP, duration_us=0, tsf_us=0, cdown=0, sector=0, elements=elements.vendor(bytes(200))
)
DATA = data.qos_data(
    AP, STA, [data.blank_msdu(1508)], addressing=data.Addressing.TO_AP, bssid=AP, sequence=0, duration_us=7
)
FIELDS = (
    "frame.time_epoch radiotap.mactime radiotap.channel.freq wlan_radio.phy radiotap.dbm_antsignal "
    "radiotap.ampdu.reference radiotap.ampdu.flags.last frame.comment frame.len frame.cap_len"
)


def write(path, snap_bytes):
    with path.open("wb") as file:
        writer = CaptureWriter(file, snap_bytes)
        writer.write(23168, 1, CONTROL, [BEACON], -55.4)
        writer.write(5 * 1760_000_000, 4, find_mcs(9.1), [DATA, DATA], -200)
        writer.write(6 * 1760_000_000, 2, find_mcs(12), [DATA], aggregated=True)
        writer.write(7 * 1760_000_000, 2, CONTROL, [control.ack(STA)], training_units=3)
    return path


def run(*command):
    return subprocess.run(command, capture_output=True, check=True, text=True).stdout


def test_wireshark_reads_times_rates_aggregates_and_true_lengths(tshark, tmp_path):
    fields = (f"-e{name}" for name in FIELDS.split())
    listed = run(
        tshark, "-n", "-r", write(tmp_path / "air.pcapng", 128), "-Tfields", "-Eseparator=|", *fields
    )
    assert listed.splitlines() == [
        "0.000013164|13|58320|9|-55|||MCS 0|262|262",
        "5.000000000|5000000|64800|9|-128|1|0|MCS 9.1|1570|160",
        "5.000000000|5000000|64800|9|-128|1|1|MCS 9.1|1570|160",
        "6.000000000|6000000|60480|9||2|1|MCS 12|1570|160",
        "7.000000000|7000000|60480|9||||MCS 0, TRN 3|36|36",
    ]


def test_wireshark_finds_no_fault_in_uncut_frames(tshark, tmp_path):
    clean = '!(_ws.malformed || _ws.expert.severity >= "Warning") && wlan.fcs.status == 1'
    listed = run(
        tshark, "-n", "-r", write(tmp_path / "air.pcapng", 0), "-owlan.check_checksum:TRUE", "-Y", clean
    )
    assert len(listed.splitlines()) == 5


def test_the_modes_of_802_11ay_are_read_back(tmp_path):
    packet = bytes(range(6))
    with (tmp_path / "air.pcapng").open("wb") as file:
        writer = CaptureWriter(file, short_ssw_chips=23603)
        writer.write(0, 2, edmg_mcs(14, 3, "short", long_codewords=True, streams=2), [DATA])
        writer.write(1, 2, duplicated(CONTROL, 4), [control.ack(STA)], training_units=3)
        writer.write(2, 2, CONTROL, [packet], -60)
    assert [
        (each.mcs, each.training_units, each.width, each.edmg, each.short_ssw, each.length)
        for each in CaptureReader(tmp_path / "air.pcapng")
    ] == [
        ("14", 0, 3, (3, 2, 32, 1344), None, len(DATA)),
        ("0", 3, 4, None, None, 14),
        ("0", 0, 1, None, (packet, 23603), 0),
    ]


@pytest.mark.parametrize("channel", [5, 6])
def test_channels_beyond_radiotap_are_refused(channel):
    with pytest.raises(InputError, match=f"channel {channel} .* Use channels 1-4"):
        CaptureWriter(io.BytesIO()).write(0, channel, CONTROL, [BEACON])


def test_a_cut_into_the_header_is_refused():
    with pytest.raises(InputError, match="at least 32 octets"):
        CaptureWriter(io.BytesIO(), snap_bytes=20)
