"""Named random streams: a draw depends on (seed, run, node, purpose) and on nothing else."""

import hashlib

import attrs
import numpy as np


@attrs.frozen
class Streams:
    """The streams of one run. `run` is ns-3's RngRun."""

    seed: int = 1
    run: int = 1

    def key(self, node: str, purpose: str) -> int:
        """A 128-bit number that identifies the stream, the same in every process."""
        name = repr((self.seed, self.run, node, purpose)).encode()
        return int.from_bytes(hashlib.blake2b(name, digest_size=16).digest(), "little")

    def generator(self, node: str, purpose: str) -> np.random.Generator:
        """A new generator at the start of the stream. Pass "" where no node is concerned."""
        return np.random.Generator(np.random.PCG64(self.key(node, purpose)))

    def draws(self, node: str, purpose: str) -> "Draws":
        return Draws(self, node, purpose)


class Draws:
    """Uniform draws as plain floats, made in batches because a NumPy call per frame is slow."""

    __slots__ = ("_batch", "_generator", "_name", "_streams")

    def __init__(self, streams: Streams, node: str, purpose: str) -> None:
        self._streams = streams
        self._name = (node, purpose)
        self._generator: np.random.Generator | None = None
        self._batch: list[float] = []

    def uniform(self) -> float:
        """A number in [0, 1)."""
        if not self._batch:
            if self._generator is None:
                self._generator = self._streams.generator(*self._name)
            self._batch = self._generator.random(64).tolist()
        return self._batch.pop()

    def below(self, count: int) -> int:
        """One of 0 ... count - 1."""
        return int(self.uniform() * count)
