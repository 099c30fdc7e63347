import zlib

import pytest

from sixtyhop.core.errors import InputError
from sixtyhop.mac.capture.psdu import CapturedPsdu, captured_psdu, delimiter
from sixtyhop.mac.capture.writer import CaptureWriter
from sixtyhop.phy.mcs import CONTROL, find_mcs


def frame(first_octet, length):
    covered = bytes([first_octet]).ljust(length - 4, b"\1")
    return covered + zlib.crc32(covered).to_bytes(4, "little")


ACK, SHORT, LONG = frame(0xD4, 14), frame(0x88, 41), frame(0x88, 202)


def capture(path, snap_bytes):
    with path.open("wb") as file:
        writer = CaptureWriter(file, snap_bytes)
        writer.write(0, 2, CONTROL, [ACK], training_units=3)
        writer.write(99_000, 2, find_mcs(9.1), [SHORT, LONG, SHORT])
        writer.write(199_000, 2, find_mcs(4), [LONG, LONG])
    return path


def test_a_delimiter_has_the_crc_of_802_11():
    # That of length 0 is the padding delimiter of 802.11n.
    assert delimiter(0).hex() == "0000144e"
    assert delimiter(7995)[:2] == (7995 << 3).to_bytes(2, "little")


def test_a_frame_comes_with_its_mode_and_an_ampdu_with_delimiters_and_padding(tmp_path):
    path = capture(tmp_path / "air.pcapng", 0)
    assert captured_psdu(path, 1, whole_ampdu=False) == CapturedPsdu(ACK, "0", 3)
    assert captured_psdu(path, 3, whole_ampdu=False) == CapturedPsdu(LONG, "9.1", 0)
    whole = delimiter(41) + SHORT + bytes(3) + delimiter(202) + LONG + bytes(2) + delimiter(41) + SHORT
    assert {captured_psdu(path, number, whole_ampdu=True).octets for number in (2, 3, 4)} == {whole}


@pytest.mark.parametrize(
    ("number", "whole_ampdu", "message"),
    [
        (7, False, "frame 7: there is no such 802.11 frame. Use 1 to 6"),
        (1, True, "part of an A-MPDU"),
        (2, True, "frame 3: the capture keeps only 128 of its 202 octets.*snap_bytes=0"),
    ],
)
def test_what_the_capture_does_not_hold_is_refused(number, whole_ampdu, message, tmp_path):
    with pytest.raises(InputError, match=message):
        captured_psdu(capture(tmp_path / "air.pcapng", 128), number, whole_ampdu)
