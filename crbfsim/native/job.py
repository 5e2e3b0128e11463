"""What a thread knows of its work: which blocks it may claim, and the memory in which it works.

A kernel that is launched takes a `Job` first, and then the records of the layers that it serves.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from crbfsim.native.jit import inline
from crbfsim.native.lowering import VECTOR_BYTES
from crbfsim.native.pointers import Pointer, align_stack, fetch_add, masks, peek, scalars, vectors
from crbfsim.native.records import Int64s, Mutable
from crbfsim.native.simd import lane_count

RUN = 32  # masks that are handled as one vector
_SPARE_VECTORS = 3  # after each array; they stagger arrays whose size is a power of two
_CHUNKS_PER_THREAD = (
    4  # into which the blocks that are left would divide; only a thread this much slower delays the end
)


@dataclass
class Job(Mutable):
    blocks: int  # the units of work, which all threads share out
    threads: int
    next_block: Int64s  # shared: the first that is in no thread's chunk
    cancel: Int64s  # shared: a flag
    arena: int  # the address of this thread's free memory, and of its end
    arena_end: int
    claimed: int = 0  # the first block of this thread's last claim
    chunk_end: int = 0  # the blocks from there up to this one are its own


def padded_length(count: int) -> int:
    return (count + RUN - 1) // RUN * RUN


padded = inline(padded_length)


@inline
def reserve(job: Job, size: int) -> int:
    """Take zeroed bytes from this thread's arena. They last until the kernel returns."""
    count = size // VECTOR_BYTES + _SPARE_VECTORS
    start = job.arena
    job.arena += count * VECTOR_BYTES
    if job.arena > job.arena_end:
        raise MemoryError
    memory = vectors(start, np.int32)
    for v in range(count):
        memory[v] = 0
    return start


@inline
def new_vectors(job: Job, count: int, element: Any) -> Pointer:
    """`element` is a NumPy type, or a vector or a pointer that has it."""
    return vectors(reserve(job, count * VECTOR_BYTES), element)


@inline
def new_scalars(job: Job, count: int, element: Any) -> Pointer:
    return scalars(reserve(job, count * VECTOR_BYTES // lane_count(element)), element)


@inline
def new_masks(job: Job, count: int, element: Any) -> Pointer:
    return masks(reserve(job, padded(count) * lane_count(element) // 8), element)


@inline
def cancelled(job: Job) -> bool:
    return peek(job.cancel) != 0


@inline
def claim(job: Job, count: int) -> bool:
    """Take `count` blocks that no other thread has, from `job.claimed` on. False if none is left.

    A kernel must give the same `count` each time. Blocks come from the shared counter in chunks that shrink towards
    the end (guided self-scheduling), so threads seldom meet at the counter, or in a cache line or page of the output.
    """
    align_stack()
    job.claimed += count
    if job.claimed >= job.chunk_end:
        left = job.blocks - peek(job.next_block)
        chunk = count * max(1, left // (count * job.threads * _CHUNKS_PER_THREAD))
        job.claimed = fetch_add(job.next_block, chunk)
        job.chunk_end = job.claimed + chunk
    if cancelled(job):
        job.claimed = job.blocks
    return job.claimed < job.blocks
