"""The kernels on either side of a decoder: codewords, received values, and the count of errors."""

import numpy as np

from crbfsim.channel.philox import MESSAGE, NOISE, consecutive, gaussian_pair, philox
from crbfsim.codes.encoder import GROUP, encode_group, info_bits_of
from crbfsim.native.jit import inline
from crbfsim.native.job import RUN, Job, Kernel, bit_row, claim, graph_of, new_vectors, padded
from crbfsim.native.pointers import Pointer, address, call, runs, scalars, transpose, vectors
from crbfsim.native.simd import BLOCK, fma, lane_numbers, select, splat

_GROUP_BLOCKS = GROUP // BLOCK


@Kernel
def random_codewords(job: Job) -> None:
    """Fill `sent`. The frames start and end on multiples of 512, and 32 of them share a word of Philox."""
    g, plan = graph_of(job), scalars(job.plan, np.int32)
    info_bits, k = info_bits_of(plan)
    words, scratch = new_vectors(job, padded(g.n), np.uint32), new_vectors(job, g.m, np.uint32)
    while claim(job, _GROUP_BLOCKS):
        block = job.claimed
        owners = consecutive((job.first_frame + BLOCK * block) // 32)
        for t in range(0, k, 4):
            drawn = philox(job.key, t // 4, MESSAGE, owners)
            for r in range(min(4, k - t)):
                words[info_bits[t + r]] = drawn[r]
        encode_group(g.row_start, g.row_bits, plan, words, scratch)
        rows, length = runs(bit_row(job, job.sent, block), RUN), padded(g.n) // RUN
        for v in range(length):
            transpose(runs(scalars(words + v * RUN, np.uint16), RUN), rows + v, length)


@inline
def _draw(job: Job) -> Pointer:
    """Put a random word for each bit of this block in `target`, which has room for `padded(n)`."""
    words, key = vectors(job.target, np.uint32), job.key
    frames = consecutive(job.first_frame + BLOCK * job.block)
    for i in range(0, job.n, 4):
        words[i], words[i + 1], words[i + 2], words[i + 3] = philox(key, i >> 2, NOISE, frames)
    return words


@inline
def _puncture(job: Job) -> None:
    y, punctured = vectors(job.target, np.float32), scalars(job.punctured, np.int32)
    for t in range(punctured[0]):
        y[punctured[t + 1]] = 0.0


@Kernel
def awgn(job: Job) -> None:
    words, y, sent = _draw(job), vectors(job.target, np.float32), bit_row(job, job.sent, job.block)
    one, sigma = splat(1.0, y), job.sigma
    for i in range(0, job.n, 2):
        a, b = gaussian_pair(words[i], words[i + 1])
        y[i] = fma(a, sigma, select(sent[i], -one, one))
        y[i + 1] = fma(b, sigma, select(sent[i + 1], -one, one))
    _puncture(job)


@Kernel
def bsc(job: Job) -> None:
    words, y, sent = _draw(job), vectors(job.target, np.float32), bit_row(job, job.sent, job.block)
    one, threshold = splat(1.0, y), job.flip_below
    for i in range(job.n):
        y[i] = select(sent[i] ^ (words[i] < threshold), -one, one)
    _puncture(job)


@Kernel
def given(job: Job) -> None:
    """The caller's own values, from `received`: float32 of the shape (frames, padded(n))."""
    y, length = vectors(job.target, np.float32), padded(job.n) // BLOCK
    received = vectors(job.received, np.float32) + job.block * BLOCK * length
    for v in range(length):
        for lane in range(BLOCK):
            y[v * BLOCK + lane] = received[lane * length + v]
        transpose(y + v * BLOCK, y + v * BLOCK, 1)


@inline
def receive(job: Job, block: int, target: int) -> None:
    """Have the job's source write a block of received values at the address `target`."""
    job.block, job.target = block, target
    call(job.source, job)


@Kernel
def export(job: Job) -> None:
    """Write the source's values to `received`, laid out as `given` reads them."""
    length = padded(job.n) // BLOCK
    y = new_vectors(job, padded(job.n), np.float32)
    while claim(job, 1):
        block = job.claimed
        receive(job, block, address(y))
        for v in range(length):
            transpose(y + v * BLOCK, vectors(job.received, np.float32) + (block * BLOCK * length + v), length)


@Kernel
def count_errors(job: Job) -> None:
    """Fill `errors`, int32 of the shape (block, 2, lane): wrong information bits, and wrong code bits."""
    is_info, errors = scalars(job.is_info, np.uint8), vectors(job.errors, np.int32)
    while claim(job, _GROUP_BLOCKS):
        for block in range(job.claimed, min(job.claimed + _GROUP_BLOCKS, job.blocks)):
            sent, decided = bit_row(job, job.sent, block), bit_row(job, job.decided, block)
            info = total = splat(0, errors)
            for v in range(padded(job.n) // RUN):
                if (runs(sent, RUN)[v] ^ runs(decided, RUN)[v]) > 0:
                    for i in range(v * RUN, (v + 1) * RUN):
                        wrong = (splat(sent[i] ^ decided[i], errors) >> lane_numbers()) & 1
                        total += wrong
                        info += wrong & is_info[i]
            errors[2 * block], errors[2 * block + 1] = info, total
