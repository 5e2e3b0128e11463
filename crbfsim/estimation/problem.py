"""The problem that is estimated: the mean loss f(z) of one decoder at one point.

    y = the channel's own kernel, of the codeword and the inputs z
    f = the decoder's errors on y, on all bits and on the information bits

Both are black boxes. A frame is its inputs, its codeword, and the number that fixes the decoder's random draws.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from crbfsim.channel.frames import Batch, Source, generator_key, random_codewords
from crbfsim.channel.model import Faults, Symbols
from crbfsim.codes.code import Code
from crbfsim.decoding.contract import Setting
from crbfsim.estimation import kernels
from crbfsim.native.job import padded_length
from crbfsim.native.kernel import Call
from crbfsim.native.launch import Cancel
from crbfsim.native.memory import aligned
from crbfsim.native.simd import BLOCK

_VALUES_AT_ONCE = 1 << 20  # of inputs in one batch, which bounds its memory
_LEAST_BATCH = 128  # frames

UNREPEATABLE = (
    "{} cannot be estimated, since it gives different answers for the same frame; draw all its random numbers "
    "from each frame's own `seed`, and keep nothing from one call to the next"
)


class Cancelled(Exception):
    """The work is no longer wanted."""


def frame_numbers(key: int, first: int, frames: int) -> np.ndarray:
    """Each key has a stretch of its own, so no two frames share the decoder's random draws."""
    return key % 2**62 + first + np.arange(frames)


def new_inputs(frames: int, count: int, allocate: Callable[..., np.ndarray] = aligned) -> np.ndarray:
    return allocate((-(-frames // BLOCK), padded_length(count), BLOCK), np.float32)


def take_inputs(inputs: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """A new array of inputs that holds just these frames."""
    taken = new_inputs(len(frames), inputs.shape[1])
    kernels.copy_inputs(inputs, frames, taken, np.arange(len(frames)))
    return taken


def take_words(rows: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """The same for an array of bits."""
    taken = np.zeros((-(-len(frames) // BLOCK), rows.shape[1]), np.uint16)
    kernels.copy_words(rows, frames, taken, np.arange(len(frames)))
    return taken


def bits_of(rows: np.ndarray, frames: np.ndarray, n: int) -> np.ndarray:
    """Some frames of an array of bits, as uint8 (frame, n)."""
    lanes = (frames % BLOCK).astype(np.uint16)[:, None]
    return (rows[frames // BLOCK, :n] >> lanes & 1).astype(np.uint8)


class DecodedBatch(NamedTuple):
    batch: Batch
    inputs: np.ndarray  # z, laid out as `kernels` says
    sent: np.ndarray  # an array of bits
    decided: np.ndarray  # another
    failed: np.ndarray  # the places of the frames that fail

    def losses(self) -> np.ndarray:
        """f: a row for each failure, and a column for each of `store.estimates.RATES`."""
        code = self.batch.code
        info_errors, code_errors = (errors[self.failed] for errors in self.batch.errors(self.decided))
        return np.stack([code_errors > 0, code_errors / code.n, info_errors > 0, info_errors / code.k], axis=1)

    def wrong(self, frames: np.ndarray) -> np.ndarray:
        return bits_of(self.decided ^ self.sent, frames, self.batch.code.n)


@dataclass(frozen=True)
class Problem:
    """One decoder at one point, under one seed.

    Whatever inputs are drawn, the receiver is told the noise of the point. So the frames on which it fails are one
    fixed set, even if it reads sigma or LLRs. The strings in all keys are hashed into every estimate.
    """

    source: Source
    setting: Setting
    on_information: bool = False  # a frame fails only if an information bit is wrong, and not if any bit is
    threads: int = 1
    cancel: Cancel = field(default_factory=Cancel)

    @property
    def code(self) -> Code:
        return self.source.code

    @cached_property
    def inputs(self) -> Faults | Symbols:
        return self.source.channel.inputs(self.code, hard_decisions=self.setting.decoder.hard_input)

    @cached_property
    def _channel(self) -> Source:
        return Source(self.code, self.inputs.channel, self.source.seed)

    @cached_property
    def _watched(self) -> np.ndarray:
        """A row of an array of bits, which is set in the columns where a wrong bit makes a frame fail."""
        row = np.zeros(self.code.n, np.uint16)
        row[self.code.info_bits if self.on_information else slice(None)] = np.iinfo(np.uint16).max
        return row

    @cached_property
    def failure_set(self) -> tuple[object, ...]:
        """Points that agree in this fail on the same inputs, so they can share their work."""
        is_told_the_noise = self.setting.decoder.needs(self.setting.all_params)
        told = float(self.source.noise.llr_scale or 0) if is_told_the_noise else None
        return self.inputs.channel.kind, float(self.inputs.channel.value), told, self.on_information

    @property
    def words_matter(self) -> bool:
        """Whether the same noise may fail with one codeword or one draw of the decoder's, and not with another."""
        decoder = self.setting.decoder
        is_symmetric = not (self.source.channel.against_zero_word or len(self.code.punctured) or decoder.is_custom)
        return decoder.draws(self.setting.all_params) or not is_symmetric

    def shared_key(self, *parts: object) -> int:
        """A key of the generator that is the same at all points with this `failure_set`."""
        return generator_key(int(self.source.seed), self.code.digest, self.failure_set, *parts)

    def key(self, *parts: object) -> int:
        """The key of whatever is sampled for this point. Strata of faults serve every point that shares them."""
        point = None if isinstance(self.inputs, Faults) else float(self.source.channel.value)
        return self.shared_key(point, *parts)

    @cached_property
    def decoder_key(self) -> int:
        return self.shared_key("the decoder's draws")

    @property
    def batch_frames(self) -> int:
        """A power of two."""
        return max(_LEAST_BATCH, 1 << (_VALUES_AT_ONCE // len(self.code.sent_bits)).bit_length())

    def codewords(self, key: int, first: int, frames: int) -> np.ndarray:
        if self.source.codewords == "zero":
            return np.zeros((frames // BLOCK, padded_length(self.code.n)), np.uint16)
        return random_codewords(self.code, key, first, first + frames, threads=self.threads, cancel=self.cancel)

    def send(
        self, inputs: np.ndarray, sent: np.ndarray, numbers: np.ndarray, write_inputs: Call | None = None
    ) -> Batch:
        """The words `sent` under the `inputs`, which a kernel may write block by block."""
        source = self._channel.with_inputs(sent, inputs)
        if write_inputs is not None:
            source = kernels.in_turn.bind(kernels.TwoSources(write_inputs, source), leading=2)
        return Batch(
            code=self.code,
            noise=self.source.noise,
            source=source,
            key=self.decoder_key,
            numbers=np.append(numbers, np.zeros(-len(numbers) % BLOCK, numbers.dtype)),
            wanted=slice(0, len(numbers)),
            sent_rows=sent,
            threads=self.threads,
            cancel=self.cancel,
        )

    def decode(
        self, inputs: np.ndarray, sent: np.ndarray, numbers: np.ndarray, write_inputs: Call | None = None
    ) -> DecodedBatch:
        batch = self.send(inputs, sent, numbers, write_inputs)
        decided = self.setting.decode(batch).decided
        if self.cancel.is_set():
            raise Cancelled
        failed = kernels.failed_frames(decided, sent, self._watched, len(numbers))
        return DecodedBatch(batch, inputs, sent, decided, failed)
