"""The kernels on either side of a decoder: codewords, the parts of a channel, and the count of errors.

Frames come in blocks of 16. An array of bits has the shape (block, padded(n)) and the type uint16: bit l of an entry
belongs to frame 16 * block + l. A *source* is a kernel `(block, target)` that writes a block's received values to
`target`, one vector for each bit. `target` has room for twice padded(n), and the second half is the source's scratch.
A *frame source* is a kernel `(frame, target)` that writes one frame's values, one after another.
"""

from typing import NamedTuple

import numpy as np

from crbfsim.channel.philox import MESSAGE, NOISE, consecutive, philox
from crbfsim.codes.encoder import GROUP, encode_group, gap_of, info_bits_of
from crbfsim.codes.graph import Graph
from crbfsim.native.jit import inline
from crbfsim.native.job import RUN, Job, claim, new_vectors, padded
from crbfsim.native.kernel import Call, Kernel
from crbfsim.native.pointers import Pointer, align_stack, runs, scalars, transpose, vectors
from crbfsim.native.records import Bytes, Floats, Indices, Int32s, Int64s, Masks, invoke
from crbfsim.native.simd import BLOCK, Mask, Vec, lane_numbers, splat

_GROUP_BLOCKS = GROUP // BLOCK  # the blocks that the encoder takes at once
_WORD_BITS = 32  # of a word of Philox


class Encoding(NamedTuple):
    """What it takes to fill `sent` with random codewords."""

    graph: Graph
    plan: Int32s
    key: int  # of the generator
    first_frame: int
    sent: Masks


class GivenInputs(NamedTuple):
    """A channel's random inputs, where an estimator chooses them. `model.Faults` and `model.Symbols` lay them out."""

    length: int  # of a frame's; 0 where the channel draws its own
    values: Floats  # (block, padded(length), lane)
    of_column: Indices  # for a channel that sends each column by itself: which input is that column's


OWN_INPUTS = GivenInputs(0, np.zeros(0, np.float32), np.zeros(0, np.int32))


class Sending(NamedTuple):
    """What every channel's source is given."""

    n: int
    key: int
    first_frame: int
    sent: Masks
    punctured_count: int
    punctured: Indices
    given: GivenInputs = OWN_INPUTS


class Frames(NamedTuple):
    """A batch as a decoder's kernel takes it."""

    n: int
    source: Call
    key: int  # with a frame's number, it fixes a decoder's random draws
    numbers: Int64s
    sigma: float  # 0 where it is not known
    llr_scale: float


class FrameSource(NamedTuple):
    """It must be asked for the frames of a block in order, with one `target`."""

    kernel: Call
    room: int  # the vectors that `target` must have


class Values(NamedTuple):
    """Received values as Python holds them, with a row for each frame."""

    n: int
    received: Floats  # (frames, padded(n))


class Sum(NamedTuple):
    """Two sources whose values add."""

    n: int
    earlier: Call
    last: Call  # needs no scratch


class Counting(NamedTuple):
    """The two arrays of bits that `count_errors` compares, and the array for its counts."""

    n: int
    sent: Masks
    decided: Masks
    is_info: Bytes
    errors: Int32s  # (block, 2, lane): wrong information bits, and wrong code bits


@inline
def bit_row(bits: Pointer, n: int, block: int) -> Pointer:
    """One block's row in an array of bits."""
    return bits + block * padded(n)


@Kernel
def random_codewords(job: Job, encoding: Encoding) -> None:
    """Fill `sent`. The frames start and end on multiples of 512, and 32 of them share a word of Philox."""
    g = encoding.graph
    plan = encoding.plan
    key = encoding.key
    info_bits, k = info_bits_of(plan)
    words = new_vectors(job, padded(g.n), np.uint32)
    scratch = new_vectors(job, gap_of(plan), np.uint32)
    while claim(job, _GROUP_BLOCKS):
        block = job.claimed
        word_numbers = consecutive((encoding.first_frame + BLOCK * block) // _WORD_BITS)
        for t in range(0, k, 4):
            drawn = philox(key, t // 4, MESSAGE, word_numbers)
            for r in range(min(4, k - t)):
                words[info_bits[t + r]] = drawn[r]
        encode_group(g.row_start, g.row_bits, plan, words, scratch)
        # The encoder has one vector for each bit, where `sent` has one row for each block.
        rows = runs(bit_row(encoding.sent, g.n, block), RUN)
        length = padded(g.n) // RUN
        for v in range(length):
            transpose(runs(scalars(words + v * RUN, np.uint16), RUN), rows + v, length)


@inline
def given_inputs(sending: Sending, block: int) -> Pointer:
    return vectors(sending.given.values, np.float32) + block * padded(sending.given.length)


@inline
def draw_noise_words(key: int, frames: Vec, count: int, words: Pointer) -> None:
    """The first words of these frames' noise stream. `count` is rounded up to a multiple of 8."""
    align_stack()
    for i in range(0, count, 8):  # two counters at a time, since each round waits for the one before
        first = philox(key, i >> 2, NOISE, frames)
        second = philox(key, (i >> 2) + 1, NOISE, frames)
        words[i], words[i + 1], words[i + 2], words[i + 3] = first
        words[i + 4], words[i + 5], words[i + 6], words[i + 7] = second


@inline
def draw_words(sending: Sending, block: int, target: Pointer) -> Pointer:
    """Put a random word for each bit of this block in `target`, or the bits of its given input."""
    words = vectors(target, np.uint32)
    if sending.given.length:
        inputs = vectors(given_inputs(sending, block), np.uint32)
        for i in range(sending.n):
            words[i] = inputs[sending.given.of_column[i]]
        return words
    frames = consecutive(0) | (sending.first_frame + BLOCK * block)  # not `+`, so LLVM sees one high half in all lanes
    draw_noise_words(sending.key, frames, sending.n, words)
    return words


@inline
def is_fault(is_given: bool, word: Vec, below: int) -> Mask:
    """The lanes in which a bit is flipped or erased: those whose random word is `below` a threshold."""
    return word > 0 if is_given else word < below


@inline
def puncture(sending: Sending, y: Pointer) -> None:
    punctured = sending.punctured
    for t in range(sending.punctured_count):
        y[punctured[t]] = 0.0


@Kernel
def given(block: int, target: Floats, values: Values) -> None:
    """The source of the caller's own values."""
    y = vectors(target, np.float32)
    length = padded(values.n) // BLOCK
    received = vectors(values.received, np.float32) + block * BLOCK * length
    for v in range(length):
        for lane in range(BLOCK):
            y[v * BLOCK + lane] = received[lane * length + v]
        transpose(y + v * BLOCK, y + v * BLOCK, 1)


@inline
def new_target(job: Job, n: int) -> Pointer:
    return new_vectors(job, 2 * padded(n), np.float32)


@inline
def receive(source: Call, block: int, target: Pointer) -> None:
    invoke(source, (block, target))


@Kernel
def repeated(block: int, target: Floats, both: Sum) -> None:
    """The source that adds up two others: the values of a bit that is sent again add, as its LLRs do."""
    y = vectors(target, np.float32)
    again = y + padded(both.n)
    receive(both.earlier, block, y)
    receive(both.last, block, again)
    for i in range(both.n):
        y[i] += again[i]


@Kernel
def from_blocks(frame: int, target: Floats, frames: Frames) -> None:
    """The frame source that any source gives. It keeps the block behind the frame, in transposed squares."""
    length = padded(frames.n) // BLOCK
    y = vectors(target, np.float32)
    squares = y + length
    if frame % BLOCK == 0:
        receive(frames.source, frame // BLOCK, squares)
        for v in range(length):
            transpose(squares + v * BLOCK, squares + v * BLOCK, 1)
    for v in range(length):
        y[v] = squares[v * BLOCK + frame % BLOCK]


@Kernel
def export(job: Job, frames: Frames, values: Values) -> None:
    """Write the source's values to `received`."""
    length = padded(frames.n) // BLOCK
    y = new_target(job, frames.n)
    while claim(job, 1):
        block = job.claimed
        receive(frames.source, block, y)
        for v in range(length):
            transpose(y + v * BLOCK, vectors(values.received, np.float32) + (block * BLOCK * length + v), length)


@Kernel
def count_errors(job: Job, counting: Counting) -> None:
    """Most bits are right in all frames, so a run of bits is looked into only if it holds an error."""
    n = counting.n
    is_info = counting.is_info
    errors = vectors(counting.errors, np.int32)
    while claim(job, _GROUP_BLOCKS):
        for block in range(job.claimed, min(job.claimed + _GROUP_BLOCKS, job.blocks)):
            sent = bit_row(counting.sent, n, block)
            decided = bit_row(counting.decided, n, block)
            info = total = splat(0, errors)
            for v in range(padded(n) // RUN):
                if (runs(sent, RUN)[v] ^ runs(decided, RUN)[v]) > 0:
                    for i in range(v * RUN, (v + 1) * RUN):
                        wrong = (splat(sent[i] ^ decided[i], errors) >> lane_numbers()) & 1
                        total += wrong
                        info += wrong & is_info[i]
            errors[2 * block] = info
            errors[2 * block + 1] = total
