import os
import subprocess
import sys
from collections import Counter

from sixtyhop.core.random import Streams


def test_each_part_of_the_name_gives_another_stream():
    names = [
        (1, 1, "a", "b"),
        (2, 1, "a", "b"),
        (1, 2, "a", "b"),
        (1, 1, "b", "a"),
        (1, 1, "ab", ""),
        (1, 1, "", "ab"),
    ]
    firsts = {Streams(seed, run).generator(node, purpose).random() for seed, run, node, purpose in names}
    assert len(firsts) == len(names)


def test_drawing_from_one_stream_leaves_another_alone():
    alone = Streams().draws("c1", "backoff")
    expected = [alone.uniform() for _ in range(200)]
    streams = Streams()
    first, other = streams.draws("c1", "backoff"), streams.draws("c2", "backoff")
    assert [(other.uniform(), first.uniform())[1] for _ in range(200)] == expected


def test_a_stream_is_the_same_in_another_process():
    code = (
        "from sixtyhop.core.random import Streams; print(Streams(3, 4).generator('Küche', 'walk').random())"
    )
    environment = {**os.environ, "PYTHONHASHSEED": "99"}
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, env=environment, check=True)
    assert float(printed.stdout) == Streams(3, 4).generator("Küche", "walk").random()


def test_whole_draws_cover_their_range_evenly():
    draws = Streams().draws("", "slots")
    counts = Counter(draws.below(8) for _ in range(16_000))
    assert sorted(counts) == list(range(8))
    assert all(abs(count - 2000) < 170 for count in counts.values())  # four standard deviations
