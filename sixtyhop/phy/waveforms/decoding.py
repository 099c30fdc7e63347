"""Soft demapping and LDPC decoding in NumPy. They do what Sionna's do in `link.backend`, and load at once."""

import functools
from fractions import Fraction
from typing import Final

import numpy as np
import scipy.sparse

from sixtyhop.core.arrays import BoolArray
from sixtyhop.phy.link import ldpc
from sixtyhop.phy.link.coding import Llrs
from sixtyhop.phy.link.ldpc import MAX_ITERATIONS, Bits
from sixtyhop.phy.link.waveform import Levels, axis_levels
from sixtyhop.phy.mcs import CODEWORD_BITS

_BATCH_CODEWORDS: Final = 64
_SUREST_LLR: Final = 20.0
_SUREST_TANH: Final = np.float32(1 - 1e-7)
#: Stands for a likelihood ratio of 0, so that a check's product can be divided by it.
_LEAST_TANH: Final = np.float32(1e-6)


def demap(amplitudes: Levels, bits_per_symbol: int, noise_power: float) -> Llrs:
    """Exact bit likelihoods. `noise_power` is that of both axes together."""
    levels = axis_levels(bits_per_symbol)
    fits = -((amplitudes - levels[:, None]) ** 2) / np.float32(noise_power)
    labels = np.arange(len(levels))
    ones = [labels >> place & 1 == 1 for place in reversed(range(len(levels).bit_length() - 1))]
    llrs = [np.logaddexp.reduce(fits[is_one]) - np.logaddexp.reduce(fits[~is_one]) for is_one in ones]
    return np.stack(llrs, axis=1).ravel()


class _Graph:
    """A code's edges, check by check. Arrays of messages have a row for each edge and a column for each codeword."""

    def __init__(self, rate: Fraction) -> None:
        self.checks = scipy.sparse.csr_matrix(ldpc.parity_check_matrix(rate))
        self.bit_of_edge = self.checks.indices
        self.sum_by_bit = scipy.sparse.identity(CODEWORD_BITS, np.float32, "csc")[:, self.bit_of_edge].tocsr()
        # The checks of one row of blocks have equally many edges.
        self._row_ends = self.checks.indptr[ldpc.BLOCK_BITS : -1 : ldpc.BLOCK_BITS]

    def check_messages(self, from_bits: Llrs) -> Llrs:
        """The tanh rule, for ratios that are positive for a 1."""
        factors = np.tanh(from_bits * np.float32(-0.5))
        factors[np.abs(factors) < _LEAST_TANH] = _LEAST_TANH
        for row in np.split(factors, self._row_ends):
            by_check = row.reshape(ldpc.BLOCK_BITS, -1, row.shape[1])
            np.divide(by_check.prod(axis=1, keepdims=True), by_check, out=by_check)
        messages: Llrs = np.arctanh(factors.clip(-_SUREST_TANH, _SUREST_TANH)) * np.float32(-2)
        return messages


_graph = functools.cache(_Graph)


def decode(llrs: Llrs, rate: Fraction) -> tuple[Bits, BoolArray]:
    """Flooding sum-product decoding of (codewords, 672). Also says which codewords meet every parity check."""
    batches = [
        _decode_batch(llrs[first : first + _BATCH_CODEWORDS], _graph(rate))
        for first in range(0, len(llrs), _BATCH_CODEWORDS)
    ]
    return np.concatenate([words for words, _ in batches]), np.concatenate([sound for _, sound in batches])


def _decode_batch(llrs: Llrs, graph: _Graph) -> tuple[Bits, BoolArray]:
    words = np.empty(llrs.shape, dtype=np.uint8)
    pending = np.arange(len(llrs))
    beliefs = heard = np.ascontiguousarray(llrs.T).clip(-_SUREST_LLR, _SUREST_LLR)
    messages = np.zeros((graph.checks.nnz, len(llrs)), dtype=np.float32)
    for iteration in range(MAX_ITERATIONS + 1):
        bits = (beliefs > 0).view(np.uint8)
        words[pending] = bits.T
        is_failing = (graph.checks @ bits & 1).any(axis=0)
        pending = pending[is_failing]
        if iteration == MAX_ITERATIONS or not len(pending):
            break
        if not is_failing.all():
            heard, beliefs, messages = (
                each.compress(is_failing, axis=1) for each in (heard, beliefs, messages)
            )
        messages = graph.check_messages(beliefs[graph.bit_of_edge] - messages)
        beliefs = heard + graph.sum_by_bit @ messages
    return words, ~np.isin(np.arange(len(llrs)), pending)
