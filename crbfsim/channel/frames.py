"""Runs of frames, drawn from a channel or handed in, in the form that kernels take."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial, reduce
from typing import Any, NamedTuple

import numpy as np

from crbfsim.channel import kernels
from crbfsim.channel.model import Channel, Noise
from crbfsim.codes.code import Code, encoder_graph_of, encoding_plan_of
from crbfsim.codes.encoder import GROUP
from crbfsim.codes.graph import scratch_vectors
from crbfsim.native.job import padded_length
from crbfsim.native.kernel import Call, Kernel
from crbfsim.native.launch import Cancel, launch
from crbfsim.native.memory import recycled
from crbfsim.native.simd import BLOCK

MAX_FRAMES = 10**15
_FRAME_GRAIN = 8 * BLOCK  # the values that a frame source makes of two vectors of counters


def _round_up(count: int, unit: int) -> int:
    return count + -count % unit


def generator_key(*parts: object) -> int:
    """A 64-bit key for Philox, hashed from all that its draws shall depend on."""
    return int.from_bytes(hashlib.sha256(repr(parts).encode()).digest()[:8], "little", signed=True)


def unpack_bits(rows: np.ndarray, n: int) -> np.ndarray:
    """An array of bits (block, node) as uint8 (frame, n)."""
    lanes = np.arange(BLOCK, dtype=np.uint16)[:, None]
    bits = (rows[:, None, :n] >> lanes) & 1  # (block, lane, node)
    return bits.astype(np.uint8).reshape(-1, n)


def pack_bits(bits: np.ndarray) -> np.ndarray:
    """The inverse of `unpack_bits`, for a whole number of blocks."""
    frames, n = bits.shape
    rows = np.zeros((frames // BLOCK, padded_length(n)), np.uint16)
    for lane in range(BLOCK):
        rows[:, :n] |= bits[lane::BLOCK].astype(np.uint16) << lane
    return rows


@dataclass
class Batch:
    """Whole blocks of frames, ready for a decoder. Of their frames, the caller asked for those in `wanted`."""

    code: Code
    noise: Noise
    source: Call  # see `kernels`
    key: int  # with the frames' `numbers`, it seeds a decoder's own random draws
    numbers: np.ndarray
    wanted: slice
    sent_rows: np.ndarray | None = None  # the codewords as an array of bits, where they are known
    threads: int = 1
    cancel: Cancel = field(default_factory=Cancel)
    wants_soft: bool = False  # whether the decoder is to give its soft output too
    by_frame: Callable[[], Call | None] = lambda: None  # the channel's own frame source, if it has one

    @property
    def frames(self) -> int:
        return len(self.numbers)

    @property
    def blocks(self) -> int:
        return self.frames // BLOCK

    def record(self) -> kernels.Frames:
        return kernels.Frames(
            n=self.code.n,
            source=self.source,
            key=self.key,
            numbers=self.numbers,
            sigma=self.noise.sigma or 0,
            llr_scale=self.noise.llr_scale or 0,
        )

    def frame_source(self) -> kernels.FrameSource:
        """The same values as `source` gives, one frame at a time."""
        length = _round_up(self.code.n, _FRAME_GRAIN)
        if (own := self.by_frame()) is not None:
            return kernels.FrameSource(own, room=length // BLOCK)
        from_blocks = kernels.from_blocks.bind(self.record(), leading=2)
        return kernels.FrameSource(from_blocks, room=length // BLOCK + 2 * length)

    def launch(self, kernel: Kernel, *records: Any, more_scratch: int = 0) -> None:
        scratch = scratch_vectors(self.code.graph) + more_scratch
        launch(kernel, *records, blocks=self.blocks, scratch_vectors=scratch, threads=self.threads, cancel=self.cancel)

    def received(self) -> np.ndarray:
        """The values that a decoder gets: float32 (frames, n)."""
        values = np.empty((self.frames, padded_length(self.code.n)), np.float32)
        self.launch(kernels.export, self.record(), kernels.Values(self.code.n, values))
        return np.ascontiguousarray(values[:, : self.code.n])

    def sent(self) -> np.ndarray:
        assert self.sent_rows is not None
        return unpack_bits(self.sent_rows, self.code.n)

    def errors(self, decided: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The wrong information bits, and the wrong code bits, of each frame."""
        is_info = np.zeros(padded_length(self.code.n), np.uint8)
        is_info[self.code.info_bits] = 1
        errors = np.empty((self.blocks, 2, BLOCK), np.int32)
        self.launch(kernels.count_errors, kernels.Counting(self.code.n, self.sent_rows, decided, is_info, errors))
        return errors[:, 0].ravel(), errors[:, 1].ravel()


def given_batch(code: Code, y: np.ndarray, noise: Noise, key: int, numbers: np.ndarray, threads: int) -> Batch:
    """The caller's own frames `y`."""
    received = np.ones((_round_up(len(y), BLOCK), padded_length(code.n)), np.float32)
    received[: len(y), : code.n] = y
    return Batch(
        code=code,
        noise=noise,
        source=kernels.given.bind(kernels.Values(code.n, received), leading=2),
        key=key,
        numbers=np.pad(numbers.astype(np.int64), (0, len(received) - len(y))),
        wanted=slice(0, len(y)),
        threads=threads,
    )


def random_codewords(code: Code, key: int, start: int, stop: int, threads: int, cancel: Cancel | None) -> np.ndarray:
    """The codewords of the blocks that hold frames `start` to `stop`, as an array of bits."""
    first = start - start % GROUP  # the encoder takes whole groups of frames
    blocks = (_round_up(stop, GROUP) - first) // BLOCK
    sent = recycled("sent", (blocks, padded_length(code.n)), np.uint16)
    encoding = kernels.Encoding(encoder_graph_of(code), encoding_plan_of(code), key, first, sent)
    scratch = scratch_vectors(code.graph)
    launch(kernels.random_codewords, encoding, blocks=blocks, scratch_vectors=scratch, threads=threads, cancel=cancel)
    return sent[(start - first) // BLOCK : _round_up(stop - first, BLOCK) // BLOCK]


class _Round(NamedTuple):
    """One pass over the columns. A column that is sent r times takes part in the first r rounds."""

    key: int  # of its noise
    left_out: np.ndarray  # the columns that it does not send


@dataclass(frozen=True)
class Source:
    """The endless, numbered sequence of frames of one code, channel point and seed."""

    code: Code
    channel: Channel
    seed: int
    codewords: str = "random"

    @cached_property
    def key(self) -> int:
        return generator_key(int(self.seed), self.code.digest, self.channel.kind, float(self.channel.value))

    @property
    def noise(self) -> Noise:
        return self.channel.noise(self.code.rate)

    @cached_property
    def _rounds(self) -> list[_Round]:
        copies = np.bincount(self.code.sent_bits, minlength=self.code.n)
        count = 1 if self.channel.by_symbol else copies.max()  # a modem repeats bits by itself
        keys = [self.key, *(generator_key(self.key, turn) for turn in range(1, count))]
        return [_Round(key, np.flatnonzero(copies <= turn).astype(np.int32)) for turn, key in enumerate(keys)]

    @cached_property
    def _inputs_of_columns(self) -> np.ndarray:
        """For each round and column, that bit's place among the bits sent, or 0 where the round leaves it out."""
        sent_bits = self.code.sent_bits
        by_column = np.argsort(sent_bits, kind="stable")
        columns = sent_bits[by_column]
        turn = np.arange(len(columns)) - np.searchsorted(columns, columns)
        places = np.zeros((turn.max() + 1, self.code.n), np.int32)
        places[turn, columns] = by_column
        return places

    def _sending(self, turn: int, first: int, sent: np.ndarray) -> kernels.Sending:
        key, left_out = self._rounds[turn]
        return kernels.Sending(
            n=self.code.n, key=key, first_frame=first, sent=sent, punctured_count=len(left_out), punctured=left_out
        )

    def _source(self, first: int, sent: np.ndarray, given: kernels.GivenInputs = kernels.OWN_INPUTS) -> Call:
        """The kernel that writes the received values, summed over the rounds."""
        n = self.code.n
        sources = []
        for turn in range(len(self._rounds)):
            sending = self._sending(turn, first, sent)
            if given.length:
                sending = sending._replace(given=given._replace(of_column=self._inputs_of_columns[turn]))
            sources.append(self.channel.source(self.code, sending))
        return reduce(lambda earlier, last: kernels.repeated.bind(kernels.Sum(n, earlier, last), leading=2), sources)

    def _by_frame(self, first: int, sent: np.ndarray) -> Call | None:
        if len(self._rounds) > 1:
            return None
        return self.channel.frame_source(self.code, self._sending(0, first, sent))

    def with_inputs(self, sent: np.ndarray, inputs: np.ndarray) -> Call:
        """The source of the words `sent` under these inputs of the channel: float32 (block, padded(count), lane)."""
        return self._source(0, sent, kernels.OWN_INPUTS._replace(length=inputs.shape[1], values=inputs))

    def batch(self, start: int, stop: int, threads: int = 1, cancel: Cancel | None = None) -> Batch:
        """Frames `start` to `stop`, with their codewords encoded. Noise is drawn as the decoder asks for it."""
        first = start - start % BLOCK
        numbers = np.arange(first, _round_up(stop, BLOCK), dtype=np.int64)
        if self.codewords == "zero":
            sent = np.zeros((len(numbers) // BLOCK, padded_length(self.code.n)), np.uint16)
        else:
            sent = random_codewords(self.code, self.key, start, stop, threads=threads, cancel=cancel)
        return Batch(
            code=self.code,
            source=self._source(first, sent),
            noise=self.noise,
            key=self.key,
            numbers=numbers,
            wanted=slice(start - first, stop - first),
            sent_rows=sent,
            threads=threads,
            cancel=cancel or Cancel(),
            by_frame=partial(self._by_frame, first, sent),
        )

    def frames(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sent words and the received values of the frames with these numbers."""
        sent = np.empty((len(numbers), self.code.n), np.uint8)
        received = np.empty(sent.shape, np.float32)
        for row, number in enumerate(numbers.tolist()):
            batch = self.batch(number, number + 1)
            sent[row] = batch.sent()[batch.wanted]
            received[row] = batch.received()[batch.wanted]
        return sent, received
