"""One saturated flow in each way of getting its feedback back. A benchmark uses it too."""

from tests.mac.harness import Run, ring, scenario

_CBAP = {"mac.access": "cbap"}
_TXOP = _CBAP | {"mac.txop_limit_us": 2000}
MODES = {
    "SPs, no reverse direction": {"mac.reverse_direction": False},
    "SPs": {},
    "CBAP": _CBAP,
    "CBAP, TXOPs of 2 ms": _TXOP,
    "The same, with reverse direction": _TXOP | {"mac.reverse_direction": True},
}


def goodput_mbps(mode, transport, direction, amsdu_bytes=7935, intervals=11):
    """Of one station 2 m from its AP, after the first interval."""
    settings = {
        "traffic.transport": transport,
        "traffic.direction": direction,
        "mac.amsdu_bytes": amsdu_bytes,
    }
    return Run(scenario(ring(1, 2), MODES[mode] | settings, intervals=intervals)).total_mbps
