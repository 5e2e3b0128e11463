"""Bit-slicing, for decoders whose every value is one bit: a vector then holds that bit of 512 frames.

Such a decoder needs only the syndrome of the hard decisions, and finds the bits to flip. A vector has 32 *slots*, each
for a block of 16 frames. When the last frame of a block ends, the next block takes its slot:

    slices = open_slices(job, decoding)
    while refill(slices):           # `fresh` marks the slots that have just started
        ...                         # one iteration, which updates `flips` in the `running` frames, and sets `failing`
        retire(slices)
"""

from typing import NamedTuple

import numpy as np

from crbfsim.channel.kernels import new_target, receive
from crbfsim.codes.encoder import GROUP
from crbfsim.decoding.contract import Decoding
from crbfsim.decoding.lanes import decided_row, report, report_block, syndrome, unfinished
from crbfsim.native.jit import inline
from crbfsim.native.job import Job, cancelled, claim, new_scalars, new_vectors
from crbfsim.native.pointers import Pointer, scalars
from crbfsim.native.simd import BLOCK, Mask, Vec, lowest, opaque, splat

_SLOTS = GROUP // BLOCK
ALL_ONES = -1  # vectors have no `~`, so `bits ^ ALL_ONES` is the complement


class Slices(NamedTuple):
    job: Job
    decoding: Decoding
    y: Pointer  # the block that the source wrote last
    incoming_s: Pointer  # and its syndrome, as masks
    syndrome: Pointer  # of the hard decisions
    flips: Pointer  # where the decisions differ from those
    running: Pointer  # one vector: the frames that have not ended
    fresh: Pointer  # one vector: all ones in the slots that the last `refill` filled
    failing: Pointer  # one vector: the frames in which some check fails
    block: Pointer  # of each slot
    iterations: Pointer  # that each slot has finished


@inline
def new_bits(job: Job, count: int) -> Pointer:
    return new_vectors(job, count, np.uint16)


@inline
def _by_slot(bits: Pointer) -> Pointer:
    return scalars(bits, np.uint16)


@inline
def open_slices(job: Job, decoding: Decoding) -> Slices:
    g = decoding.graph
    return Slices(
        job=job,
        decoding=decoding,
        y=new_target(job, g.n),
        incoming_s=new_scalars(job, g.m, np.uint16),
        syndrome=new_bits(job, g.m),
        flips=new_bits(job, g.n),
        running=new_bits(job, 1),
        fresh=new_bits(job, 1),
        failing=new_bits(job, 1),
        block=new_scalars(job, _SLOTS, np.int64),
        iterations=new_scalars(job, _SLOTS, np.int64),
    )


@inline
def _take_in(slices: Slices, block: int) -> Mask:
    """Receive a block and output its hard decisions. Returns the frames that need an iteration."""
    decoding = slices.decoding
    receive(decoding.frames.source, block, slices.y)
    z = decided_row(decoding, block)
    for i in range(decoding.graph.n):
        z[i] = slices.y[i] < 0.0
    failing = syndrome(decoding.graph, z, slices.incoming_s)
    report_block(decoding, block, failing)
    return unfinished(decoding, failing)


@inline
def refill(slices: Slices) -> bool:
    """Start new blocks in the idle slots. Returns False when all work is done."""
    job = slices.job
    idle = slices.running[0] == 0
    slices.fresh[0] = 0
    while idle and claim(job, 1):
        waiting = _take_in(slices, job.claimed)
        if waiting:
            slot = lowest(idle)
            idle &= idle - 1
            _by_slot(slices.running)[slot] = waiting
            _by_slot(slices.fresh)[slot] = ALL_ONES
            slices.block[slot] = job.claimed
            slices.iterations[slot] = 0
            of_slot = _by_slot(slices.syndrome) + slot
            for j in range(slices.decoding.graph.m):
                of_slot[opaque(j * _SLOTS)] = slices.incoming_s[j]
    busy = slices.running[0] > 0
    return busy != 0 and not cancelled(job)


@inline
def retire(slices: Slices) -> None:
    """End an iteration: report the frames that are not `failing` or are at the limit, and output finished blocks."""
    decoding = slices.decoding
    running = _by_slot(slices.running)
    busy = slices.running[0] > 0
    while busy:
        slot = lowest(busy)
        busy &= busy - 1
        slices.iterations[slot] += 1
        iterations = slices.iterations[slot]
        block = slices.block[slot]
        failed = _by_slot(slices.failing)[slot]
        ended = running[slot]
        if iterations < decoding.max_iterations:
            ended &= ~failed if decoding.early_stop else 0
        running[slot] &= ~ended
        while ended:
            place = lowest(ended)
            ended &= ended - 1
            report(decoding, BLOCK * block + place, iterations, converged=not (failed >> place) & 1)
        if not running[slot]:
            decided = decided_row(decoding, block)
            flips = _by_slot(slices.flips) + slot
            for i in range(decoding.graph.n):
                decided[i] ^= flips[opaque(i * _SLOTS)]


@inline
def count_in(digits: Pointer, width: int, bit: Vec) -> None:
    """Add a bit to a count whose binary digits are `digits[:width]`, the lowest first."""
    carry = bit
    for digit in range(width):
        before = digits[digit]
        digits[digit] = before ^ carry
        carry = before & carry


@inline
def exceeds(digits: Pointer, width: int, number: int) -> Vec:
    """The frames whose count is above a number that has no more digits."""
    above = splat(0, digits)
    for digit in range(width):
        above = above & digits[digit] if (number >> digit) & 1 else above | digits[digit]
    return above
