import pytest

from sixtyhop.core.errors import InputError
from sixtyhop.scenarios.traffic import TrafficSettings


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"kind": "cbr"}, "rate_mbps: traffic of kind 'cbr' needs this key"),
        ({"kind": "trace"}, "file: traffic of kind 'trace' needs this key"),
        ({"rate_mbps": 30}, "rate_mbps: traffic of kind 'saturated' would ignore this key.*set kind to cbr"),
        ({"queue_packets": 10}, "queue_packets: traffic of kind 'saturated' would ignore"),
        ({"kind": "Poisson", "rate_mbps": 1, "on_ms": 5}, "on_ms: .*would ignore"),
        ({"kind": "cbr", "rate_mbps": 1, "params": {"a": 1}}, "params: .*would ignore"),
        ({"kind": "cbr", "rate_mbps": 0}, "rate_mbps: 0 is out of range"),
        ({"kind": "cbr", "rate_mbps": 1, "start_s": 2, "stop_s": 1}, "stop_s: .*before it starts"),
        ({"kind": "cbr", "rate_mbps": 1000, "payload_bytes": 1}, "million packets a second"),
    ],
)
def test_a_key_that_is_missing_or_would_be_ignored_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        TrafficSettings.from_table(table)


def test_a_new_kind_inherits_only_what_it_reads():
    video = TrafficSettings(kind="video", rate_mbps=80, deadline_ms=5, payload_bytes=1000)
    assert video.overridden({"kind": "cbr"}) == TrafficSettings(kind="cbr", rate_mbps=80, payload_bytes=1000)
    assert video.overridden({"KIND": "Saturated"}) == TrafficSettings(payload_bytes=1000)
    with pytest.raises(InputError, match="would ignore"):
        video.overridden({"kind": "cbr", "deadline_ms": 5})


def test_directions():
    assert TrafficSettings(direction="both").directions == ("uplink", "downlink")
    assert TrafficSettings(direction="downlink").directions == ("downlink",)
    assert TrafficSettings(kind="none").directions == ()
