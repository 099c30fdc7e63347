"""Every call to Sionna PHY and TensorFlow: soft demapping and LDPC decoding, compiled by XLA.

XLA compiles once for each shape, so work goes through in batches of one fixed size.
"""

import os
from collections.abc import Callable
from fractions import Fraction
from typing import Any, Final

import numpy as np
import scipy.sparse

from sixtyhop.core.errors import MissingComponentError
from sixtyhop.phy.link import ldpc
from sixtyhop.phy.link.availability import require_link_simulation
from sixtyhop.phy.link.coding import Llrs
from sixtyhop.phy.link.ldpc import MAX_ITERATIONS, Bits
from sixtyhop.phy.link.waveform import Levels
from sixtyhop.phy.mcs import CODEWORD_BITS

require_link_simulation()
os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")
try:
    import tensorflow as tf
    from sionna.phy.fec.ldpc import LDPCBPDecoder
    from sionna.phy.mapping import Constellation, Demapper
except ImportError as error:
    raise MissingComponentError(
        f"the link simulation needs Sionna and TensorFlow, which do not load: {error}",
        "Install sixtyhop again, with pip and into a new environment",
    ) from error

_ITERATIONS_PER_STAGE: Final = 4
_DEMAPPER_BATCH: Final = 1 << 17
_CPU_DECODER_BATCH: Final = 128
_GPU_DECODER_BATCH: Final = 1024


def _compiled(function: Callable[..., Any], *shapes: tuple[int, ...]) -> Any:
    specs = (tf.TensorSpec(shape, tf.float32) for shape in shapes)
    return tf.function(function, jit_compile=True).get_concrete_function(*specs)


class AxisDemapper:
    """Exact bit likelihoods for one axis of a square constellation."""

    def __init__(self, levels: Levels) -> None:
        points = Constellation("custom", len(levels).bit_length() - 1, points=levels.astype(np.complex64))
        demapper = Demapper("app", constellation=points)
        self._demap = _compiled(
            lambda amplitudes, noise_power: demapper(tf.complex(amplitudes, 0.0), noise_power),
            (_DEMAPPER_BATCH,),
            (_DEMAPPER_BATCH,),
        )

    def __call__(self, amplitudes: Levels, noise_power: Levels) -> Llrs:
        """`noise_power` is that of both axes together, for each amplitude of a block."""
        flat = np.pad(amplitudes.ravel(), (0, -amplitudes.size % _DEMAPPER_BATCH))
        noise = np.tile(noise_power, -(-len(flat) // len(noise_power)))[: len(flat)]
        parts = zip(flat.reshape(-1, _DEMAPPER_BATCH), noise.reshape(-1, _DEMAPPER_BATCH), strict=True)
        batches = [self._demap(*map(tf.constant, part)) for part in parts]
        llrs: Llrs = np.concatenate(batches).reshape(len(flat), -1)[: amplitudes.size]
        return llrs.reshape(len(amplitudes), -1)


class Decoder:
    """Flooding sum-product decoding, in stages. A codeword that meets every parity check leaves."""

    def __init__(self, rate: Fraction, codeword_bits: int = CODEWORD_BITS) -> None:
        self._checks = scipy.sparse.csr_matrix(ldpc.parity_check_matrix(rate, codeword_bits))
        self._batch = _GPU_DECODER_BATCH if tf.config.list_physical_devices("GPU") else _CPU_DECODER_BATCH
        decoder = LDPCBPDecoder(
            self._checks, cn_update="boxplus", num_iter=_ITERATIONS_PER_STAGE, return_state=True
        )

        def iterate(llrs: tf.Tensor, messages: tf.Tensor = None) -> tuple[tf.Tensor, tf.Tensor]:
            bits, by_edge = decoder(llrs, msg_v2c=None if messages is None else tf.transpose(messages))
            return tf.cast(bits, tf.uint8), tf.transpose(by_edge)

        llr_shape = (self._batch, codeword_bits)
        self._start = _compiled(lambda llrs: iterate(llrs), llr_shape)
        self._resume = _compiled(iterate, llr_shape, (self._batch, self._checks.nnz))

    def __call__(self, llrs: Llrs) -> Bits:
        """(..., n) likelihoods to (..., n) bits."""
        rows = llrs.reshape(-1, llrs.shape[-1])
        bits = (rows > 0).astype(np.uint8)
        pending = np.arange(len(rows))
        messages = None
        for _ in range(MAX_ITERATIONS // _ITERATIONS_PER_STAGE):
            is_failing = (self._checks @ bits[pending].T & 1).any(axis=0)
            if not is_failing.any():
                break
            pending = pending[is_failing]
            if messages is None:
                bits[pending], messages = self._in_batches(self._start, rows[pending])
            else:
                bits[pending], messages = self._in_batches(self._resume, rows[pending], messages[is_failing])
        return bits.reshape(llrs.shape)

    def _in_batches(self, stage: Any, *arrays: Llrs) -> tuple[Bits, Llrs]:
        count = len(arrays[0])
        results = []
        for start in range(0, count, self._batch):
            rows = np.arange(start, start + self._batch) % count
            results.append(stage(*(tf.constant(array[rows]) for array in arrays)))
        bits, messages = (np.concatenate(parts)[:count] for parts in zip(*results, strict=True))
        return bits, messages
