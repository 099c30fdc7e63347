import json

import numpy as np
import pytest

from sixtyhop.phy.edmg import edmg_mcs, edmg_modes
from sixtyhop.phy.mcs import MAX_PPDU_CHIPS

AY = "--standard ay"


@pytest.mark.parametrize(
    ("options", "codewords", "blocks", "chips", "duration_us"),
    [
        (f"{AY} --bytes 1500 --mcs 1", 72, 108, 60736, "34.5091"),
        (f"{AY} --bytes 1500 --mcs 11 --guard-interval long", 22, 18, 14720, "8.3636"),
        (f"{AY} --bytes 1500 --mcs 14 --bonded-channels 2", 24, 5, 11648, "6.6182"),
        (f"{AY} --bytes 65535 --mcs 21 --bonded-channels 4 --guard-interval short", 961, 53, 36192, "20.5636"),
        (f"{AY} --bytes 262143 --mcs 9 --bonded-channels 2 --streams 2 --long-codewords",
         2081, 781, 408960, "232.3636"),
        (f"{AY} --bytes 4194303 --mcs 21 --bonded-channels 4 --streams 2", 61455, 1784, 922496, "524.1455"),
        (f"{AY} --bytes 26 --mcs 0", 3, None, 33920, "19.2727"),
        ("--bytes 20 --mcs 0 --control-trailer", 3, None, 34688, "19.7091"),
        ("--bytes 6 --mcs 0", 1, None, 15744, "8.9455"),
        ("--bytes 26 --mcs 0", 2, None, 26240, "14.9091"),
        ("--bytes 1500 --mcs 12", 24, 9, 9024, "5.1273"),
    ],
)  # fmt: skip
def test_known_durations(cli, options, codewords, blocks, chips, duration_us):
    assert json.loads(cli("link", "txtime", *options.split(), "--json").out) == {
        "codewords": codewords,
        "blocks": blocks,
        "chips": chips,
        "duration_us": chips / 1760,
    }
    outcome = cli("link", "txtime", *options.split())
    assert outcome.out.split()[4:] == [str(codewords), str(blocks or "-"), str(chips), duration_us]
    assert outcome.err == ""


def test_a_ppdu_that_is_too_long_draws_a_warning(cli):
    assert "2 ms at most" in cli("link", "txtime", "--mcs", 1, "--bytes", 100_000).err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--mcs 13 --bytes 100", "--mcs: there is no MCS 13"),
        (f"{AY} --mcs 9.1 --bytes 100", "--mcs: 802.11ay has no single-carrier MCS 9.1"),
        ("--mcs 1 --bytes 262144", "--bytes: MCS 1 cannot carry"),
        (f"{AY} --mcs 1 --bytes 4194304", "Use 1 to 4194303"),
        ("--mcs 0 --bytes 7", "Use 14 to 1023"),
        (f"{AY} --mcs 0 --bytes 6", "Use 14 to 1023"),
        ("--mcs 1 --bytes 100 --streams 2", "--streams: 802.11ad has no such choice. Add --standard ay"),
        (f"{AY} --mcs 1 --bytes 100 --streams 3", "--streams: 3 is out of range"),
        (f"{AY} --mcs 1 --bytes 100 --bonded-channels 0", "--bonded-channels: 0 is out of range"),
        (f"{AY} --mcs 0 --bytes 20 --long-codewords", "--long-codewords: this does not change"),
        (f"{AY} --mcs 0 --bytes 20 --control-trailer", "--control-trailer"),
        ("--mcs 1 --bytes 20 --control-trailer", "--control-trailer"),
        ("--mcs 0 --bytes 6 --control-trailer", "--control-trailer"),
    ],
)
def test_bad_arguments(cli, options, message):
    outcome = cli("link", "txtime", *options.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


def test_bytes_within_is_the_longest_psdu_that_a_search_finds():
    for mode in [*edmg_modes()[::11], edmg_mcs(11, 3, "short", long_codewords=True, streams=2)]:
        durations = np.array([mode.txtime(psdu_bytes) for psdu_bytes in range(1, 4000)])
        for chips in {
            edge + step for edge in set(durations[durations < durations[-1]]) for step in (-1, 0, 1)
        }:
            assert mode.bytes_within(int(chips)) == (durations <= chips).sum(), mode


def test_bytes_within_keeps_to_the_longest_ppdu_and_psdu():
    for mode in edmg_modes():
        longest = mode.bytes_within(2 * MAX_PPDU_CHIPS)
        assert mode.txtime(longest) <= MAX_PPDU_CHIPS
        assert longest == 4194303 or (longest < 4194303 and mode.txtime(longest + 1) > MAX_PPDU_CHIPS)
