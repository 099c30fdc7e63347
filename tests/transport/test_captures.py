"""What Wireshark makes of a connection."""

from collections import Counter

import pytest

from sixtyhop.mac.compliance.report import check_capture
from tests.mac.agreement import bundled
from tests.mac.captures import capture, dissect
from tests.transport.agreement import result_of

SIZE = 400_000
FIELDS = ("ip.src", "tcp.stream", "tcp.flags", "tcp.seq", "tcp.len", "tcp.ack", "tcp.window_size")
CHECKS = ("-oip.check_checksum:TRUE", "-otcp.check_checksum:TRUE")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Two uploads that lose segments beyond the air, so that the capture has each once for each sending."""
    traffic = {
        "kind": "transfer",
        "size_bytes": SIZE,
        "transfers": 2,
        "segment_loss": 0.03,
        "server_delay_ms": 2,
    }
    settings = {f"traffic.{key}": value for key, value in traffic.items()} | {"traffic.start_s": 0.01}
    path = tmp_path_factory.mktemp("tcp") / "air.pcapng"
    source = bundled("single-link", settings, 6, 0)
    return path, capture(source, path).result(), source


def packets(tshark, path, *fields, options=()):
    """A row for each packet. Those of an A-MSDU share a frame."""
    rows = dissect(tshark, path, "tcp && wlan.fc.retry == 0", *fields, options=options)
    return [packet for row in rows for packet in zip(*(each.split(",") for each in row), strict=True)]


def test_every_header_is_sound(tshark, run):
    path = run[0]
    assert dissect(tshark, path, '_ws.malformed || _ws.expert.severity >= "Error"', "frame.number") == []
    assert set(packets(tshark, path, "ip.checksum.status", "tcp.checksum.status", options=CHECKS)) == {
        ("1", "1")
    }
    options = ("tcp.options.mss_val", "tcp.options.wscale.multiplier", "tcp.options.sack_perm")
    assert dissect(tshark, path, "tcp.flags.syn == 1", *options) == [["1460", "128", "0402"]] * 4
    assert not check_capture(path).violations


def test_it_follows_both_streams_to_their_ends(tshark, run):
    path, result, _ = run
    rows = packets(tshark, path, *FIELDS)
    assert len(result.transfers) == 2
    assert {row[:2] for row in rows} == {
        (host, stream) for host in ("10.0.0.1", "10.1.0.2") for stream in "01"
    }
    for stream in "01":
        data = {(int(row[3]), int(row[4])) for row in rows if row[:2] == ("10.1.0.2", stream)}
        assert sum(octets for _, octets in data) == SIZE
        # With the SYN and the FIN, and from 1.
        assert max(int(row[5]) for row in rows if row[:2] == ("10.0.0.1", stream)) == SIZE + 2
    assert Counter(row[6] for row in rows).most_common(1)[0][0] == str(4 << 20)


def test_it_counts_the_retransmissions_that_the_results_do(tshark, run):
    path, result, _ = run
    flow = result.flows[0]
    kinds = ("tcp.analysis.retransmission", "tcp.analysis.out_of_order")
    marks = dissect(tshark, path, " || ".join(kinds), *kinds)
    assert sum(len(each.split(",")) for row in marks for each in row if each) == flow["retransmissions"] > 3
    sent = [row for row in packets(tshark, path, *FIELDS) if row[0] == "10.1.0.2"]
    assert sum(int(row[4]) > 0 or int(row[2], 16) & 3 > 0 for row in sent) == flow["segments_sent"]
    assert (
        dissect(tshark, path, "tcp.analysis.lost_segment || tcp.analysis.ack_lost_segment", "frame.number")
        == []
    )
    assert dissect(tshark, path, "tcp.options.sack_le", "frame.number")


def test_a_capture_changes_nothing(run):
    _, result, source = run
    assert result_of(source).summary["fingerprint"] == result.summary["fingerprint"]
